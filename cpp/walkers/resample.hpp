#pragma once

// A weighted ensemble (Huber and Kim, 1996). Walkers come as replicas of equal size, one after the
// other, and each walker is in a stratum. Replicas never exchange walkers.

#include <cstdint>
#include <span>
#include <vector>

#include "walkers/table.hpp"

namespace stationary::walkers {

struct Offspring {
  std::vector<std::int32_t> parents;
  std::vector<double> weights;
};

// Gives each replica `size` new walkers, in order of their strata. An occupied stratum gets one,
// and the rest go by `shares`. Within it they are drawn systematically in order of `keys`, and
// divide its weight equally, so every weighted average keeps its expectation. `uniforms` is
// (replicas, strata + 1), in [0, 1). Walkers without weight leave no offspring.
Offspring resample(std::span<const std::int32_t> strata, std::span<const double> weights,
                   std::span<const double> keys, std::span<const double> shares,
                   const Table& uniforms, std::size_t size);

// Copies the rows `chosen` of `source` to `out`.
void gather(const Table& source, std::span<const std::int32_t> chosen, std::span<double> out);

// Adds each walker's weight to flux[replica, start, end].
void tally(std::span<const std::int32_t> start, std::span<const std::int32_t> end,
           std::span<const double> weights, std::size_t replicas, std::size_t strata,
           std::span<double> flux);

}  // namespace stationary::walkers
