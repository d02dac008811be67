#include "support/isa.hpp"

#include <algorithm>
#include <atomic>
#include <cctype>
#include <cstdlib>
#include <stdexcept>

namespace stationary {
namespace {

Isa best_isa() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
    return wide ? Isa::avx512 : Isa::avx2;
  }
#endif
  return Isa::baseline;
}

Isa parse(std::string_view text) {
  std::string name;
  for (const unsigned char letter : text) {
    if (std::isalnum(letter)) name += static_cast<char>(std::tolower(letter));
  }
  if (name.empty() || name == "avx512") return Isa::avx512;
  if (name == "avx2") return Isa::avx2;
  if (name == "baseline" || name == "sse2" || name == "neon") return Isa::baseline;
  throw std::invalid_argument("STATIONARY_SIMD must be avx512, avx2 or baseline, not '" + name +
                              "'");
}

constexpr int kUndecided = -1;
std::atomic<int> chosen = kUndecided;

}  // namespace

std::string isa_name(Isa isa) {
  return isa == Isa::avx512 ? "avx512" : isa == Isa::avx2 ? "avx2" : "baseline";
}

std::vector<Isa> available_isas() {
  std::vector<Isa> isas;
  for (const Isa isa : {Isa::baseline, Isa::avx2, Isa::avx512}) {
    if (isa <= best_isa()) isas.push_back(isa);
  }
  return isas;
}

Isa active_isa() {
  if (chosen == kUndecided) {
    const char* setting = std::getenv("STATIONARY_SIMD");
    limit_isa(setting ? setting : "");
  }
  return static_cast<Isa>(chosen.load());
}

void limit_isa(std::string_view name) {
  chosen = static_cast<int>(std::min(parse(name), best_isa()));
}

}  // namespace stationary
