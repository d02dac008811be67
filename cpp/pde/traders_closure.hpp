#pragma once

#include <span>

#include "support/parallel.hpp"

namespace stationary::pde {

struct TradersClosure {
  double gamma, jump_up, jump_down, base_rate, gain;
  double dt;  // split where it would be unstable
};

// Advances the diffusion closure of the traders' jump process on (-1, 1), by second-order finite
// volumes and explicit Euler. If the rates run away, the density is filled with NaN.
void advance(const TradersClosure& model, std::span<double> density, double horizon,
             const Poll& poll);

}  // namespace stationary::pde
