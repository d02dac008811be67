#pragma once

#include <cstdint>

#include "random/stream.hpp"
#include "support/isa.hpp"

namespace stationary::random {

// Each call draws this many numbers.
inline constexpr int kBatch = 256;

struct Normals {
  // Independent standard normals.
  void (*independent)(Stream& stream, float* out);
  // The next increments of Brownian bridges with unit time steps. `slopes` holds, for each path,
  // the distance to its end point over `steps_left`, and is kept up to date.
  void (*bridged)(Stream& stream, float* out, float* slopes, std::int64_t steps_left);
};

template <Isa>
Normals normals_for();

// Those of the active instruction set.
Normals normals();

}  // namespace stationary::random
