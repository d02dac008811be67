#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

#include "represent/kernels.hpp"

namespace stationary::represent {

using Run = std::array<double, kRun>;

// The standard normal distribution function and its inverse, as tables of cubics fitted to the C
// library's erfc. Both are good to 1e-8, and several times faster than the exact functions.
class Normal {
 public:
  static const Normal& table();

  // For p below 2^-60 from either end, the value at that distance.
  double quantile(double p) const {
    const std::uint64_t bits = tail_bits(p);
    const auto within = static_cast<std::int64_t>(bits & ((1ULL << kFractionBits) - 1));
    const double z = quantile_[bits >> kFractionBits](within * (1.0 / (1ULL << kFractionBits)));
    return std::copysign(z, p - 0.5);
  }

  // The mass beyond |z|, with relative accuracy.
  double tail(double z) const {
    const double position = std::min(kReach * kPerUnit - 1e-9, std::abs(z) * kPerUnit);
    const int piece = static_cast<int>(position);
    return tail_[piece](position - piece);
  }

  // The same two, in place, for rising arguments. These mostly share a piece, which is faster.
  void quantiles(Run& levels, const Kernels& vectorised) const;
  void tails(Run& scores, const Kernels& vectorised) const;

 private:
  struct Cubic {
    static Cubic hermite(double y0, double y1, double slope0, double slope1);
    double operator()(double t) const { return c0 + t * (c1 + t * (c2 + t * c3)); }
    double c0, c1, c2, c3;
  };

  // Each octave of p is cut into 32 pieces, indexed by the leading bits of the double.
  static constexpr int kFractionBits = 47, kOctaves = 59, kPerOctave = 32;
  static constexpr double kSmallestTail = 0x1p-60, kBelowHalf = 0.5 - 0x1p-54;
  static constexpr int kReach = 9, kPerUnit = 64;

  static std::uint64_t tail_bits(double p) {
    const double tail = std::min(std::max(kSmallestTail, std::min(p, 1 - p)), kBelowHalf);
    return std::bit_cast<std::uint64_t>(tail) - std::bit_cast<std::uint64_t>(kSmallestTail);
  }

  Normal();
  std::array<Cubic, kOctaves * kPerOctave> quantile_;
  std::array<Cubic, kReach * kPerUnit> tail_;
};

}  // namespace stationary::represent
