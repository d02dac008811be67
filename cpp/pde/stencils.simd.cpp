#include "pde/stencils.hpp"

#include "support/simd.hpp"

namespace stationary::pde {
namespace {

using namespace simd;

void hop(const double* __restrict in, double* __restrict out, std::size_t cells,
         const double* __restrict from_left, const double* __restrict leaving,
         const double* __restrict from_right) {
  const double* before = in - 1;
  for (std::size_t i = 0; i < cells; ++i) {
    out[i] = in[i] + (from_left[i] * before[i] + from_right[i] * in[i + 1] - leaving[i] * in[i]);
  }
}

void central(const double* __restrict in, double* __restrict out, std::size_t cells, double speed,
             double slope, double spread) {
  const auto next = [=](auto index, auto left, auto here, auto right) {
    const auto face = speed + index * slope;
    return here +
           ((spread + face) * left + (spread - slope - face) * right - (2 * spread + slope) * here);
  };
  Doubles index{};
  for (int lane = 0; lane < kDoubles; ++lane) index[lane] = lane;
  std::size_t i = 0;
  for (; i + kDoubles <= cells; i += kDoubles, index += kDoubles) {
    const double* u = in + i;
    store(out + i, next(index, load<Doubles>(u - 1), load<Doubles>(u), load<Doubles>(u + 1)));
  }
  for (; i < cells; ++i) out[i] = next(static_cast<double>(i), (in + i)[-1], in[i], in[i + 1]);
}

}  // namespace

template <>
Stencils stencils_for<simd::kIsa>() {
  return {hop, central};
}

}  // namespace stationary::pde
