#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace stationary {

// Instruction sets, in rising order. The baseline is SSE2 on x86-64 and NEON on ARM.
enum class Isa { baseline, avx2, avx512 };

std::string isa_name(Isa isa);

// Those that this processor has, in rising order.
std::vector<Isa> available_isas();

// The best available one that is not above the environment variable STATIONARY_SIMD.
Isa active_isa();

// Replaces the ceiling that STATIONARY_SIMD set.
void limit_isa(std::string_view name);

// Returns choose.operator()<active_isa()>(). A source file listed in stationary_simd_sources() is
// compiled once per instruction set, and specialises a template for simd::kIsa; this picks one.
// Call it from an ordinary source file: in a header it would come before the specialisation.
template <typename Choose>
decltype(auto) dispatch(Choose choose) {
  [[maybe_unused]] const Isa isa = active_isa();
#ifdef __x86_64__
  if (isa == Isa::avx512) return choose.template operator()<Isa::avx512>();
  if (isa == Isa::avx2) return choose.template operator()<Isa::avx2>();
#endif
  return choose.template operator()<Isa::baseline>();
}

}  // namespace stationary
