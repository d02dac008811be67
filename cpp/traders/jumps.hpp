#pragma once

#include "random/normals.hpp"

namespace stationary::traders {

// A Poisson count, as the number of these rising levels that a standard normal exceeds.
struct Levels {
  static constexpr int kCount = 64;
  float z[kCount];
};

struct Rules {
  Levels ups, downs;
  float jump_up, jump_down, decay;
};

// The traders that share one batch of normals.
struct alignas(64) Batch {
  static constexpr int kSize = random::kBatch;
  // In: independent standard normals, for the difference and the sum of the two counts.
  float leaning[kSize], activity[kSize];
  // In: the position that decay alone would give at the middle of the period.
  float start[kSize];
  // Out: the sum of the jumps since the last trade, likewise decayed or grown, and the trades.
  float jumps[kSize], buys[kSize], sells[kSize];
};

using Kernel = void (*)(const Rules& rules, random::Stream& stream, Batch& batch);

template <Isa>
Kernel kernel_for();

}  // namespace stationary::traders
