#include "represent/kernels.hpp"
#include "support/simd_math.hpp"

namespace stationary::represent {
namespace {

using namespace simd;

void evaluate(const Polynomial& given, double* run) {
  const Polynomial cubic = given;
#pragma GCC unroll 8
  for (int i = 0; i < kRun; i += kDoubles) {
    const Doubles t = (load<Doubles>(run + i) - cubic.origin) * cubic.scale;
    store(run + i, polynomial(t, cubic.coefficients));
  }
}

void logarithms(double* values) {
  constexpr int kUnroll = 4;  // vectors in flight, to hide the latency of the polynomial
  for (double* at = values; at < values + kBatch; at += kUnroll * kDoubles) {
    Doubles results[kUnroll];
#pragma GCC unroll 4
    for (int u = 0; u < kUnroll; ++u) {
      results[u] = log_of_normal(greater(load<Doubles>(at + u * kDoubles), broadcast(1e-300)));
    }
#pragma GCC unroll 4
    for (int u = 0; u < kUnroll; ++u) store(at + u * kDoubles, results[u]);
  }
}

bool read_rulers(const Rulers& rulers, const double* coordinates, std::int32_t* cells) {
  using Indices = std::int32_t __attribute__((vector_size(kBytes / 2)));
  Doubles farthest{};
  for (int first = 0; first < kBatch; first += kTile) {
#pragma GCC unroll 12
    for (int i = 0; i < kTile; i += kDoubles) {
      const Doubles length =
          load<Doubles>(coordinates + first + i) - load<Doubles>(rulers.origin + i);
      // From the centre of the first cell. NaN stays there.
      const Doubles place =
          lesser(greater(length * load<Doubles>(rulers.per_length + i) - 0.5, Doubles{}),
                 load<Doubles>(rulers.cells + i) - 1.0);
      const Doubles nearest = (place + kRounder) - kRounder;
      farthest = greater(farthest, abs(place - nearest));
      store(cells + first + i, __builtin_convertvector(nearest, Indices));
    }
  }
  return !any(farthest > 0.5 - kRulerMargin);
}

}  // namespace

template <>
Kernels kernels_for<simd::kIsa>() {
  return {evaluate, logarithms, read_rulers};
}

}  // namespace stationary::represent
