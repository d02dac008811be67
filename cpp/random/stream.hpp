#pragma once

#include <cstdint>

namespace stationary::random {

// Sixteen xoshiro128++ generators side by side, whatever the width of the processor's vectors.
struct alignas(64) Stream {
  static constexpr int kLanes = 16;
  std::uint32_t state[4][kLanes];
};

// The stream named by a seed and an index, such as that of a block of particles.
Stream make_stream(std::uint64_t seed, std::uint64_t index);

// A uniform number in [0, 1) that a seed and two indices name, unrelated to the seed's streams.
double uniform_at(std::uint64_t seed, std::uint64_t first, std::uint64_t second);

}  // namespace stationary::random
