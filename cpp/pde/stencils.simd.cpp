#include "pde/stencils.hpp"

#include "support/simd.hpp"

namespace stationary::pde {
namespace {

void hop(const double* __restrict in, double* __restrict out, std::size_t cells,
         const double* __restrict rightward, const double* __restrict leftward) {
  const double* before = in - 1;
  for (std::size_t i = 0; i < cells; ++i) {
    const double gained = rightward[i] * before[i] - leftward[i] * in[i];
    const double lost = rightward[i + 1] * in[i] - leftward[i + 1] * in[i + 1];
    out[i] = in[i] + (gained - lost);
  }
}

void central(const double* __restrict in, double* __restrict out, std::size_t cells, double speed,
             double slope, double spread) {
  for (int i = 0; i < static_cast<int>(cells); ++i) {
    const double left = in[i - 1], here = in[i], right = in[i + 1];
    const double gained = (speed + i * slope) * (left + here) + spread * (left - here);
    const double lost = (speed + (i + 1) * slope) * (here + right) + spread * (here - right);
    out[i] = here + (gained - lost);
  }
}

}  // namespace

template <>
Stencils stencils_for<simd::kIsa>() {
  return {hop, central};
}

}  // namespace stationary::pde
