// Box-Muller in single precision. The polynomials are minimax fits, good to 2e-7.

#include "random/normals.hpp"
#include "random/xoshiro.hpp"

namespace stationary::random {
namespace {

using namespace simd;

// sqrt(-2 log u), for u uniform in (0, 1]. Small u keep all 31 bits, so it reaches 6.55.
STATIONARY_INLINE Floats radius(Bits32 bits) {
  constexpr std::int32_t kSqrtHalf = 0x3f3504f3;
  constexpr float kLog[] = {-1.99999989f,  1.0000073f,   -0.66670119f,  0.499398076f,
                            -0.398002882f, 0.345017592f, -0.324455843f, 0.202140072f};
  const Floats scaled = __builtin_convertvector(as<Ints32>((bits >> 1) | 1), Floats);
  // u = 2^exponent (1 + f), with 1 + f between sqrt(1/2) and sqrt(2).
  const Ints32 shifted = as<Ints32>(scaled) - (kSqrtHalf + (31 << 23));
  const Floats exponent = __builtin_convertvector(shifted >> 23, Floats);
  const Floats f = as<Floats>((shifted & 0x7fffff) + kSqrtHalf) - 1.0f;
  return sqrt(f * polynomial(f, kLog) - 1.38629436f * exponent);
}

// Calls emit(position, normals) until a batch is full.
template <typename Emit>
STATIONARY_INLINE void draw(Stream& stream, Emit emit) {
  constexpr float kSin[] = {1.57079632f, -0.645963761f, 0.0796899265f, -0.00467415683f,
                            0.000151678146f};
  constexpr float kCos[] = {0.999999953f, -1.23369821f, 0.253650742f, -0.0208106229f,
                            0.000858187943f};
  for (int lane = 0; lane < Stream::kLanes; lane += kFloats) {
    Xoshiro generator(stream, lane);
#pragma GCC unroll 2
    for (int i = lane; i < lane + kBatch; i += 2 * Stream::kLanes) {
      const Floats r = radius(generator.next());
      // The angle covers half a turn, t pi / 2 with t in [-1, 1). A random sign covers the rest.
      const Bits32 bits = generator.next();
      const Floats t = as<Floats>((bits & 0x7fffff) | 0x40000000) - 3.0f;
      const Floats signed_r = as<Floats>(as<Bits32>(r) ^ (bits & 0x80000000));
      emit(i, signed_r * polynomial(t * t, kCos));
      emit(i + Stream::kLanes, signed_r * (t * polynomial(t * t, kSin)));
    }
    generator.save(stream, lane);
  }
}

void independent(Stream& stream, float* out) {
  draw(stream, [=](int i, Floats z) { store(out + i, z); });
}

void bridged(Stream& stream, float* __restrict out, float* __restrict slopes,
             std::int64_t steps_left) {
  const auto left = static_cast<float>(steps_left);
  const float spread = __builtin_sqrtf((left - 1) / left);
  const float pull = steps_left > 1 ? spread / (left - 1) : 0.0f;
  draw(stream, [=](int i, Floats z) {
    const auto slope = load<Floats>(slopes + i);
    store(out + i, slope + spread * z);
    store(slopes + i, slope - pull * z);
  });
}

}  // namespace

template <>
Normals normals_for<simd::kIsa>() {
  return {independent, bridged};
}

}  // namespace stationary::random
