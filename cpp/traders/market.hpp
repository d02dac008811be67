#pragma once

#include <cstdint>
#include <span>

namespace stationary::traders {

// Each block of traders has its own random stream.
inline constexpr std::size_t kBlock = 1024;
// The most that one period may hold: expected jumps per trader, and decay.
inline constexpr double kMaxJumps = 20;
inline constexpr double kMaxDecay = 0.5;

// A stretch of time with fixed rates, in which the traders are independent.
struct Period {
  double decay;       // gamma times its length
  double ups, downs;  // the expected numbers of jumps
  double jump_up, jump_down;
  std::uint64_t seed;
};

struct Crowd {
  std::span<double> positions;
  std::uint64_t offset = 0;           // of the first in the whole market: a multiple of kBlock
  std::span<const double> weights{};  // empty for ones
  // One standard normal per trader, which drives its ups less its downs. Empty to have them drawn.
  std::span<const double> leanings{};
};

struct Trades {
  double buys = 0, sells = 0;  // weighted
};

// Runs the jump process through one period. A trader's noise depends only on the seed and its
// index, and a small change of the rates leaves most traders with the very same jumps.
Trades advance(const Period& period, const Crowd& crowd);

}  // namespace stationary::traders
