#pragma once

// Elementary functions on vectors of doubles. docs/sde.md gives their accuracy.

#include "support/simd.hpp"

namespace stationary::simd {
inline namespace STATIONARY_ISA {

inline constexpr double kInfinity = __builtin_inf();
inline constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63;
// Adding this rounds to a whole number, and leaves it in the low bits of the sum.
inline constexpr double kRounder = 0x1.8p52;
inline constexpr double kBias = kRounder + 1023;  // Likewise, with the bias of an exponent.
inline constexpr double kLog2E = 1.4426950408889634;
inline constexpr double kLn2 = 0.6931471805599453;
// The same in two parts. The first ends in zeros, so that small multiples of it are exact.
inline constexpr double kLn2High = 0x1.62e42feep-1;
inline constexpr double kLn2Low = 0x1.a39ef35793c76p-33;

// The C library, lane by lane: for rare functions, and for rare arguments of the others.
template <typename Function, typename... Vectors>
STATIONARY_INLINE Doubles by_lane(Function function, Vectors... x) {
  Doubles result{};
  for (int i = 0; i < kDoubles; ++i) result[i] = function(x[i]...);
  return result;
}

// Out of line, to keep the loops that call it small.
[[gnu::noinline, gnu::cold]] inline Doubles repair(Doubles result, Mask rare, Doubles x,
                                                   double (*function)(double)) {
  return rare ? by_lane(function, x) : result;
}

STATIONARY_INLINE Doubles abs(Doubles x) { return as<Doubles>(as<Bits64>(x) & ~kSignBit); }

// 2^k, from k + kBias.
STATIONARY_INLINE Doubles power_of_two(Doubles biased) {
  return as<Doubles>(as<Bits64>(biased) << 52);
}

// a / b, for b and 1 / b in the normal range. AVX-512 divides more slowly than it refines a guess.
STATIONARY_INLINE Doubles quotient(Doubles a, Doubles b) {
#ifdef STATIONARY_AVX512
  const Doubles guess = _mm512_rcp14_pd(b);
  const Doubles inverse = guess + guess * (1.0 - b * guess);
  const Doubles rough = a * inverse;
  return rough + inverse * (a - b * rough);
#else
  return a / b;
#endif
}

STATIONARY_INLINE Doubles inverse_sqrt(Doubles x) {
#ifdef STATIONARY_AVX512
  constexpr double kSeries[] = {1.0 / 2, 3.0 / 8, 5.0 / 16};
  const Doubles guess = _mm512_rsqrt14_pd(x);
  const Doubles error = 1.0 - (x * guess) * guess;
  const Doubles result = guess + (guess * error) * polynomial(error, kSeries);
  return result == result ? result : guess;  // The guess is exact for zero and infinity.
#else
  return 1.0 / sqrt(x);
#endif
}

STATIONARY_INLINE Doubles exp(Doubles x) {
  constexpr double kTaylor[] = {1.0,
                                1.0,
                                1.0 / 2,
                                1.0 / 6,
                                1.0 / 24,
                                1.0 / 120,
                                1.0 / 720,
                                1.0 / 5040,
                                1.0 / 40320,
                                1.0 / 362880,
                                1.0 / 3628800,
                                1.0 / 39916800,
                                1.0 / 479001600};
  x = clamp(x, -750, 710);
  const Doubles k = (x * kLog2E + kRounder) - kRounder;
  const Doubles fraction = polynomial((x - k * kLn2High) - k * kLn2Low, kTaylor);
#ifdef STATIONARY_AVX512
  return _mm512_scalef_pd(fraction, k);
#else
  // In two halves, since 2^k itself may be out of range.
  const Doubles half = 0.5 * k + kBias;
  return fraction * power_of_two(half) * power_of_two((k - (half - kBias)) + kBias);
#endif
}

// For positive, finite, normal x: log(2^k m) = k log 2 + 2 atanh((m - 1) / (m + 1)).
STATIONARY_INLINE Doubles log_of_normal(Doubles x) {
  constexpr double kTaylor[] = {2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9, 2.0 / 11,
                                2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19};
  constexpr std::uint64_t kSqrtHalf = 0x3fe6a09e667f3bcd, kOne = 0x3ff0000000000000;
  const Bits64 shifted = as<Bits64>(x) + (kOne - kSqrtHalf);
  const Doubles k = as<Doubles>((shifted >> 52) | as<std::uint64_t>(kRounder)) - kBias;
  const Doubles f = as<Doubles>((shifted & 0xfffffffffffff) + kSqrtHalf) - 1.0;
  const Doubles s = quotient(f, f + 2.0);
  // 2 s = f - s f keeps the rounding of s out of the leading term.
  return k * kLn2 + (f - s * (f - (s * s) * polynomial(s * s, kTaylor)));
}

STATIONARY_INLINE Mask outside_normal_range(Doubles x) {
  return clamp(x, 0x1p-1022, 0x1.fffffffffffffp1023) != x;
}

STATIONARY_INLINE Doubles log(Doubles x) {
  const Doubles result = log_of_normal(x);
  const Mask rare = outside_normal_range(x);
  return any(rare) ? repair(result, rare, x, [](double v) { return __builtin_log(v); }) : result;
}

STATIONARY_INLINE Doubles pow(Doubles x, Doubles y) {
  const Doubles result = exp(y * log_of_normal(x));
  const Mask rare = outside_normal_range(x) | ~(abs(y) < kInfinity);
  if (!any(rare)) [[likely]]
    return result;
  return rare ? by_lane([](double a, double b) { return __builtin_pow(a, b); }, x, y) : result;
}

// With 2 |x| = k log 2 + 2 r, and tanh r = p / q from Lambert's continued fraction, the addition
// theorem needs only one division. Since p < q, rounding cannot take the result past 1.
STATIONARY_INLINE Doubles tanh(Doubles x) {
  const Doubles size = lesser(broadcast(20), abs(x));
  const Doubles biased = size * (2 * kLog2E) + (kBias - 1);
  const Doubles r = size - (biased - (kBias - 1)) * (kLn2 / 2);
  const Doubles r2 = r * r;
  const Doubles p = r * ((r2 * (1.0 / 495) + 4.0 / 33) * r2 + 1.0);
  const Doubles q = ((r2 * (1.0 / 10395) + 2.0 / 99) * r2 + 5.0 / 11) * r2 + 1.0;
  const Doubles shared = (power_of_two(biased) - 0.5) * (p + q);
  return as<Doubles>(as<Bits64>(quotient(shared + p, shared + q)) | (as<Bits64>(x) & kSignBit));
}

// erf x = tanh(x R(x^2)), where R is a minimax rational fit on [0, 6].
STATIONARY_INLINE Doubles erf(Doubles x) {
  constexpr double kAbove[] = {1.1283791670955123,    0.4874168410949235,    0.13722930716122528,
                               0.023972079387514205,  0.003017395176267134,  0.0002565137785590129,
                               1.457002295225613e-05, 4.345221776051626e-07, 2.705132629493661e-09};
  constexpr double kBelow[] = {1.0,
                               0.34088208025237554,
                               0.09075421275194981,
                               0.013565002692204495,
                               0.0015765213744862133,
                               0.00011113509796615433,
                               5.420123490329373e-06,
                               8.844087177887014e-08,
                               1.441107075650138e-10};
  x = clamp(x, -6.5, 6.5);
  return tanh(x * quotient(polynomial(x * x, kAbove), polynomial(x * x, kBelow)));
}

// sin(x - turns pi), negated where `parity` is odd. `turns` is a multiple of a half, below 2^19.
STATIONARY_INLINE Doubles reduced_sin(Doubles x, Doubles turns, Doubles parity) {
  constexpr double kTaylor[] = {
      -1.0 / 6,        1.0 / 120,        -1.0 / 5040,          1.0 / 362880,
      -1.0 / 39916800, 1.0 / 6227020800, -1.0 / 1307674368000, 1.0 / 355687428096000,
      -8.158e-18};  // Raised from -1 / 19!, so that the peak reaches 1.
  constexpr double kPi[] = {0x1.921fb544p1, 0x1.0b4611a6p-33, 0x1.3198a2e037073p-68};
  const Doubles r = ((x - turns * kPi[0]) - turns * kPi[1]) - turns * kPi[2];
  const Doubles sine = clamp(r + (r * (r * r)) * polynomial(r * r, kTaylor), -1, 1);
  return as<Doubles>(as<Bits64>(sine) ^ (as<Bits64>(parity) << 63));
}

inline constexpr double kInversePi = 0.3183098861837907;
inline constexpr double kLargestAngle = 1e6;

STATIONARY_INLINE Doubles sin(Doubles x) {
  const Doubles rounded = x * kInversePi + kRounder;
  const Doubles result = reduced_sin(x, rounded - kRounder, rounded);
  const Mask rare = abs(x) > kLargestAngle;
  return any(rare) ? repair(result, rare, x, [](double v) { return __builtin_sin(v); }) : result;
}

STATIONARY_INLINE Doubles cos(Doubles x) {
  const Doubles rounded = (x * kInversePi + 0.5) + kRounder;
  const Doubles result = reduced_sin(x, (rounded - kRounder) - 0.5, rounded);
  const Mask rare = abs(x) > kLargestAngle;
  return any(rare) ? repair(result, rare, x, [](double v) { return __builtin_cos(v); }) : result;
}

STATIONARY_INLINE Doubles floor(Doubles x) {
  const Doubles shift = as<Doubles>((as<Bits64>(x) & kSignBit) | as<std::uint64_t>(0x1p52));
  const Doubles nearest = abs(x) < 0x1p52 ? (x + shift) - shift : x;
  return nearest > x ? nearest - 1.0 : nearest;
}

}  // namespace STATIONARY_ISA
}  // namespace stationary::simd
