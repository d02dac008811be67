#pragma once

// Vectors of the native width, for sources listed in stationary_simd_sources().
//
// Such a source must not instantiate anything that another source could share, a standard
// container for example: the linker might keep the AVX-512 copy for everyone.

#include <cstddef>
#include <cstdint>

#if defined(__x86_64__)
// GCC 12 warns about its own AVX-512 intrinsics.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#pragma GCC diagnostic pop
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include "support/isa.hpp"

// The x86 intrinsic of this name for the native width.
#if defined(STATIONARY_AVX512)
#define STATIONARY_X86(name) _mm512_##name
#elif defined(STATIONARY_AVX2)
#define STATIONARY_X86(name) _mm256_##name
#else
#define STATIONARY_X86(name) _mm_##name
#endif

#define STATIONARY_INLINE [[gnu::always_inline]] inline

namespace stationary::simd {
inline namespace STATIONARY_ISA {

inline constexpr Isa kIsa = Isa::STATIONARY_ISA;
inline constexpr int kBytes = kIsa == Isa::avx512 ? 64 : kIsa == Isa::avx2 ? 32 : 16;
inline constexpr int kDoubles = kBytes / 8;
inline constexpr int kFloats = kBytes / 4;

using Doubles = double __attribute__((vector_size(kBytes)));
using Bits64 = std::uint64_t __attribute__((vector_size(kBytes)));
using Floats = float __attribute__((vector_size(kBytes)));
using Bits32 = std::uint32_t __attribute__((vector_size(kBytes)));
using Ints32 = std::int32_t __attribute__((vector_size(kBytes)));
using Mask = decltype(Doubles{} < Doubles{});

// The same bits as another type.
template <typename To, typename From>
STATIONARY_INLINE To as(From value) {
  return __builtin_bit_cast(To, value);
}

template <typename Vector, typename T>
STATIONARY_INLINE Vector load(const T* source) {
  Vector vector;
  __builtin_memcpy(&vector, source, sizeof vector);
  return vector;
}

template <typename Vector, typename T>
STATIONARY_INLINE void store(T* target, Vector vector) {
  __builtin_memcpy(target, &vector, sizeof vector);
}

STATIONARY_INLINE Doubles broadcast(double value) { return value - Doubles{}; }

// Both give b if either argument is NaN.
STATIONARY_INLINE Doubles lesser(Doubles a, Doubles b) {
#ifdef __x86_64__
  return STATIONARY_X86(min_pd)(a, b);
#else
  return a < b ? a : b;
#endif
}

STATIONARY_INLINE Doubles greater(Doubles a, Doubles b) {
#ifdef __x86_64__
  return STATIONARY_X86(max_pd)(a, b);
#else
  return a > b ? a : b;
#endif
}

// NaN stays NaN.
STATIONARY_INLINE Doubles clamp(Doubles x, double lower, double upper) {
  return lesser(broadcast(upper), greater(broadcast(lower), x));
}

STATIONARY_INLINE bool any(Mask mask) {
#if defined(STATIONARY_AVX512)
  return _mm512_movepi64_mask(as<__m512i>(mask)) != 0;
#elif defined(__x86_64__)
  return STATIONARY_X86(movemask_pd)(as<Doubles>(mask)) != 0;
#else
  return (mask[0] | mask[1]) != 0;
#endif
}

// any(a < b), without the detour of AVX-512's masks through a vector.
STATIONARY_INLINE bool any_less(Doubles a, Doubles b) {
#ifdef STATIONARY_AVX512
  return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ) != 0;
#else
  return any(a < b);
#endif
}

STATIONARY_INLINE Doubles sqrt(Doubles x) {
#if defined(__x86_64__)
  return STATIONARY_X86(sqrt_pd)(x);
#elif defined(__aarch64__)
  return as<Doubles>(vsqrtq_f64(as<float64x2_t>(x)));
#else
  for (int i = 0; i < kDoubles; ++i) x[i] = __builtin_sqrt(x[i]);
  return x;
#endif
}

STATIONARY_INLINE Floats sqrt(Floats x) {
#if defined(__x86_64__)
  return STATIONARY_X86(sqrt_ps)(x);
#elif defined(__aarch64__)
  return as<Floats>(vsqrtq_f32(as<float32x4_t>(x)));
#else
  for (int i = 0; i < kFloats; ++i) x[i] = __builtin_sqrtf(x[i]);
  return x;
#endif
}

STATIONARY_INLINE double lane_sum(Doubles x) {
#ifdef STATIONARY_AVX512
  return _mm512_reduce_add_pd(x);
#else
  double sum = x[0];
  for (int i = 1; i < kDoubles; ++i) sum += x[i];
  return sum;
#endif
}

// Lane i comes from address(i).
template <typename Address>
STATIONARY_INLINE Doubles load_lanes(Address address) {
  Doubles lanes{};
#pragma GCC unroll 8
  for (int i = 0; i < kDoubles; ++i) lanes[i] = *address(i);
  return lanes;
}

// The same, but quicker, where each odd lane follows the even one in memory.
template <typename Address>
STATIONARY_INLINE Doubles load_pairs(Address address) {
#if defined(STATIONARY_AVX512)
  return _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu2_m128d(address(2), address(0))),
                            _mm256_loadu2_m128d(address(6), address(4)), 1);
#elif defined(STATIONARY_AVX2)
  return _mm256_loadu2_m128d(address(2), address(0));
#else
  return load<Doubles>(address(0));
#endif
}

// Loads kDoubles floats.
STATIONARY_INLINE Doubles widen(const float* source) {
#if defined(STATIONARY_AVX512)
  return _mm512_cvtps_pd(_mm256_loadu_ps(source));
#elif defined(STATIONARY_AVX2)
  return _mm256_cvtps_pd(_mm_loadu_ps(source));
#elif defined(__x86_64__)
  return _mm_cvtps_pd(as<__m128>(Doubles{load<double>(source), 0}));
#else
  using Half = float __attribute__((vector_size(kBytes / 2)));
  return __builtin_convertvector(load<Half>(source), Doubles);
#endif
}

// c[0] + c[1] x + c[2] x^2 + ...
template <typename Vector, typename T, std::size_t N>
STATIONARY_INLINE Vector polynomial(Vector x, const T (&c)[N]) {
  Vector sum = c[N - 1] - Vector{};
#pragma GCC unroll 32
  for (std::size_t i = 2; i <= N; ++i) sum = sum * x + c[N - i];
  return sum;
}

}  // namespace STATIONARY_ISA
}  // namespace stationary::simd
