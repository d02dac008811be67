#include "represent/normal.hpp"

#include <numbers>

namespace stationary::represent {
namespace {

double exact_tail(double z) { return 0.5 * std::erfc(z / std::numbers::sqrt2); }

double density(double z) { return std::exp(-0.5 * z * z) / std::sqrt(2 * std::numbers::pi); }

// The z >= 0 with this tail mass, by Newton's method on its logarithm, from a nearby z.
double tail_score(double mass, double z) {
  for (int iteration = 0; iteration < 4; ++iteration) {
    const double current = exact_tail(z);
    z += std::log(current / mass) * current / density(z);
  }
  return z;
}

}  // namespace

Normal::Cubic Normal::Cubic::hermite(double y0, double y1, double slope0, double slope1) {
  const double rise = y1 - y0;
  return {y0, slope0, 3 * rise - 2 * slope0 - slope1, slope0 + slope1 - 2 * rise};
}

Normal::Normal() {
  double z0 = tail_score(kSmallestTail, 8.8);
  for (int piece = 0; piece < kOctaves * kPerOctave; ++piece) {
    const double width = std::ldexp(kSmallestTail, piece / kPerOctave) / kPerOctave;
    const double z1 = tail_score(width * (kPerOctave + piece % kPerOctave + 1), z0);
    quantile_[piece] = Cubic::hermite(z0, z1, -width / density(z0), -width / density(z1));
    z0 = z1;
  }
  const double width = 1.0 / kPerUnit;
  for (int piece = 0; piece < kReach * kPerUnit; ++piece) {
    const double a = piece * width, b = a + width;
    tail_[piece] =
        Cubic::hermite(exact_tail(a), exact_tail(b), -width * density(a), -width * density(b));
  }
}

void Normal::quantiles(Run& levels, const Kernels& vectorised) const {
  const std::uint64_t piece = tail_bits(levels.front()) >> kFractionBits;
  const auto start_of = [](std::uint64_t index) {
    return std::bit_cast<double>((index << kFractionBits) +
                                 std::bit_cast<std::uint64_t>(kSmallestTail));
  };
  const double start = start_of(piece), end = start_of(piece + 1);
  const bool left = levels.front() >= start && levels.back() < end;
  const bool right = 1 - levels.back() >= start && 1 - levels.front() < end;
  if (!left && !right) {
    for (double& level : levels) level = quantile(level);
    return;
  }
  const auto [c0, c1, c2, c3] = quantile_[piece];
  const double per_width = 1 / (end - start);
  vectorised.evaluate(left ? Polynomial{start, per_width, {-c0, -c1, -c2, -c3}}
                           : Polynomial{1 - start, -per_width, {c0, c1, c2, c3}},
                      levels.data());
}

void Normal::tails(Run& scores, const Kernels& vectorised) const {
  const double piece = std::floor(std::abs(scores.front()) * kPerUnit);
  if (piece != std::floor(std::abs(scores.back()) * kPerUnit) || !(piece < kReach * kPerUnit - 1) ||
      (scores.front() < 0) != (scores.back() < 0)) {
    for (double& score : scores) score = tail(score);
    return;
  }
  const auto [c0, c1, c2, c3] = tail_[static_cast<int>(piece)];
  const double scale = scores.front() < 0 ? -kPerUnit : kPerUnit;
  vectorised.evaluate({piece / scale, scale, {c0, c1, c2, c3}}, scores.data());
}

const Normal& Normal::table() {
  static const Normal instance;
  return instance;
}

}  // namespace stationary::represent
