#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <stdexcept>

#include "pde/stencils.hpp"
#include "support/pacer.hpp"
#include "support/pages.hpp"

namespace stationary::pde {

// The number of equal steps, none longer than dt, that make up the horizon.
inline std::int64_t step_count(double horizon, double dt) {
  if (!(horizon > 0 && dt > 0 && horizon / dt < 1e13)) {
    throw std::invalid_argument("the horizon must be positive and under 1e13 stable time steps");
  }
  return std::max<std::int64_t>(1, std::llround(std::ceil(horizon / dt * (1 - 1e-12))));
}

inline Stencils stencils() {
  return dispatch([]<Isa isa>() { return stencils_for<isa>(); });
}

// A density and room for its next step, each with an empty cell beyond both walls.
class Levels {
 public:
  explicit Levels(std::span<const double> density)
      : now_(density.size() + 2 * kMargin), next_(now_) {
    std::ranges::copy(density, now());
  }

  double* now() { return now_.data() + kMargin; }
  double* next() { return next_.data() + kMargin; }
  void advance() { now_.swap(next_); }

 private:
  static constexpr std::size_t kMargin = 8;  // The cells start on a cache line.
  Pages<double> now_, next_;
};

}  // namespace stationary::pde
