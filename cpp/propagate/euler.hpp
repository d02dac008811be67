#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "propagate/tape.hpp"
#include "propagate/watch.hpp"
#include "support/parallel.hpp"

namespace stationary::propagate {

struct Burst {
  std::span<double> particles;  // Row by row. Overwritten.
  double step;
  std::int64_t steps;
  std::uint64_t seed;
  // The index of the first particle in the whole ensemble: a multiple of kBlock.
  std::uint64_t offset = 0;
  // For the averages. Empty for equal weights.
  std::span<const double> weights = {};
  // Per channel, each particle's W(horizon) / sqrt(horizon). Empty for free paths.
  std::vector<std::span<const double>> endpoints = {};
  // Replaces sums by their totals over all processes. Empty for a single process.
  std::function<void(std::span<double>)> all_reduce = {};
  // Independent particles stop where they meet this, and `stopped` gets their times, or infinity.
  const Condition* until = nullptr;
  std::span<double> stopped = {};
  Poll poll = {};
};

// Euler-Maruyama. A particle that blows up comes back as NaN or infinite. The result does not
// depend on the number of threads. Returns amplification() of the final particles.
std::vector<double> advance(const Tape& tape, const Burst& burst);

}  // namespace stationary::propagate
