#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "reactions/network.hpp"
#include "reactions/plan.hpp"
#include "support/parallel.hpp"

namespace stationary::reactions {

// A particle in the middle of its path. Its row of the burst's particles still holds its start.
struct Snapshot {
  std::size_t particle;
  std::vector<double> counts;
  double time;
  std::uint64_t events;
  // For a failure: the reaction that would take a count out of range. Negative if instead a
  // propensity is negative, or their sum is not finite.
  int reaction = -1;
};

struct Burst {
  std::span<double> particles;  // Row by row. Overwritten.
  double horizon;
  std::uint64_t seed;
  // The index of the first particle in the whole ensemble: a multiple of kPerStream.
  std::uint64_t offset = 0;
  // For each particle, the time at which it met the network's `until`, or infinity. May be empty.
  std::span<double> stopped = {};
  Update update = Update::automatic;
  Poll poll = {};
  // Is shown the busiest particle, whenever its events have grown fourfold. It may throw.
  std::function<void(const Snapshot&)> watch = {};
};

struct Outcome {
  std::uint64_t events = 0;
  std::optional<Snapshot> failure;  // The burst was then cut short.
};

// Gillespie's direct method (1977). A particle's path depends only on its start, the seed and its
// index: not on the number of threads, nor on where other particles stop.
Outcome advance(const Network& network, const Burst& burst);

// One row of propensities for each row of counts.
std::vector<double> propensities(const Network& network, std::span<const double> particles);

}  // namespace stationary::reactions
