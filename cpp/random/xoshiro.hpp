#pragma once

#include "random/stream.hpp"
#include "support/simd.hpp"

namespace stationary::simd {
inline namespace STATIONARY_ISA {

// Lanes first ... first + kFloats - 1 of a stream, held in registers (xoshiro128++, by Blackman and
// Vigna). Only for sources listed in stationary_simd_sources().
class Xoshiro {
 public:
  Xoshiro(const random::Stream& stream, int first)
      : a_(load<Bits32>(stream.state[0] + first)),
        b_(load<Bits32>(stream.state[1] + first)),
        c_(load<Bits32>(stream.state[2] + first)),
        d_(load<Bits32>(stream.state[3] + first)) {}

  void save(random::Stream& stream, int first) const {
    store(stream.state[0] + first, a_);
    store(stream.state[1] + first, b_);
    store(stream.state[2] + first, c_);
    store(stream.state[3] + first, d_);
  }

  STATIONARY_INLINE Bits32 next() {
    const Bits32 result = rotate<7>(a_ + d_) + a_;
    const Bits32 a = a_, b = b_, c = c_, bd = b_ ^ d_;
    a_ = a ^ bd;
    b_ = xor3(a, b, c);
    c_ = xor3(a, c, b << 9);
    d_ = rotate<11>(bd);
    return result;
  }

 private:
  template <int kBits>
  STATIONARY_INLINE static Bits32 rotate(Bits32 x) {
    return (x << kBits) | (x >> (32 - kBits));
  }

  STATIONARY_INLINE static Bits32 xor3(Bits32 x, Bits32 y, Bits32 z) {
#ifdef STATIONARY_AVX512
    constexpr int kParity = 0x96;
    return as<Bits32>(
        _mm512_ternarylogic_epi32(as<__m512i>(x), as<__m512i>(y), as<__m512i>(z), kParity));
#else
    return x ^ z ^ y;
#endif
  }

  Bits32 a_, b_, c_, d_;
};

}  // namespace STATIONARY_ISA
}  // namespace stationary::simd
