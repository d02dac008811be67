#include "propagate/table.hpp"

#include <algorithm>

namespace stationary::propagate {

bool is_table(const Tape& tape, Register first) {
  if (first <= kRootStepRegister || !tape.is_uniform(first)) return false;
  const double size = tape.uniforms[first];
  const auto writes = [&](const auto& step) { return step.result == first; };
  return size >= 2 && first + 2 * size < tape.first_variable() &&
         std::ranges::none_of(
             tape.stages,
             [&](const Stage& stage) {
               return std::ranges::any_of(stage.code, writes) ||
                      std::ranges::any_of(stage.averages, writes);
             });
}

void interpolate(double* result, const double* x, const double* table, const double*, int count) {
  const int size = static_cast<int>(table[0]);
  const double *knots = table + 1, *values = knots + size;
  // Several bisections at once, and without branches, as each waits for its own loads.
  constexpr int kWays = 8;
  for (int first = 0; first < count; first += kWays) {
    double at[kWays];
    int left[kWays] = {};
    for (int w = 0; w < kWays; ++w) at[w] = x[std::min(first + w, count - 1)];
    for (int pieces = size - 1; pieces > 1; pieces -= pieces / 2) {
      for (int w = 0; w < kWays; ++w)
        left[w] += (knots[left[w] + pieces / 2] <= at[w]) * (pieces / 2);
    }
    for (int w = 0; w < kWays && first + w < count; ++w) {
      const int i = left[w];
      const double share = (at[w] - knots[i]) / (knots[i + 1] - knots[i]);
      result[first + w] = at[w] >= knots[i + 1] ? values[i + 1]
                          : at[w] < knots[i]    ? values[i]
                                                : values[i] + share * (values[i + 1] - values[i]);
    }
  }
}

}  // namespace stationary::propagate
