#include "coarse/weights.hpp"

#include <stdexcept>

#include "represent/chunks.hpp"

namespace stationary::coarse {
namespace {

std::size_t checked(std::int32_t cell, std::size_t size) {
  const auto index = static_cast<std::size_t>(cell);
  if (index >= size) throw std::invalid_argument("a cell index lies outside the grid");
  return index;
}

}  // namespace

std::vector<double> populations(std::span<const std::int32_t> cells, std::size_t size) {
  // Lifted particles come sorted, and one counter would wait for its own last increment.
  constexpr std::size_t kCounters = 4;
  if (size > 1 << 24) throw std::invalid_argument("a grid has at most 2^24 cells");
  std::vector<std::size_t> counters(kCounters * size);
  for (std::size_t i = 0; i < cells.size(); ++i) {
    ++counters[kCounters * checked(cells[i], size) + i % kCounters];
  }
  std::vector<double> counts(size);
  for (std::size_t k = 0; k < counters.size(); ++k) counts[k / kCounters] += counters[k];
  return counts;
}

void hand_out(std::span<const double> values, std::span<const std::int32_t> cells,
              std::span<double> out) {
  if (out.size() != cells.size()) throw std::invalid_argument("need one place per particle");
  represent::for_chunks(cells.size(), [=](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) out[i] = values[checked(cells[i], values.size())];
  });
}

}  // namespace stationary::coarse
