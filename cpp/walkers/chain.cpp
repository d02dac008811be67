#include "walkers/chain.hpp"

#include <numeric>
#include <stdexcept>

namespace stationary::walkers {
namespace {

constexpr std::size_t kMostStates = 4096;

// Censors the states from the last down to `kept`. Afterwards, left of its diagonal, row k has the
// chances of where state k first goes among the earlier ones. Above the diagonal, column k has the
// expected visits to k per step from each of those. The diagonal has the chance of leaving.
void eliminate(std::span<double> matrix, std::size_t size, std::size_t kept) {
  for (std::size_t k = size; k-- > kept;) {
    double* const row = &matrix[k * size];
    const double leaving = row[k] = std::accumulate(row, row + k, 0.0);
    if (!(leaving > 1e-290)) throw std::invalid_argument("the chain is not connected");
    for (std::size_t j = 0; j < k; ++j) row[j] /= leaving;
    for (std::size_t i = 0; i < k; ++i) {
      double* const other = &matrix[i * size];
      const double entering = other[k];
      if (entering == 0) continue;
      for (std::size_t j = 0; j < k; ++j) other[j] += entering * row[j];
      other[k] /= leaving;
    }
  }
}

void check(const Table& chains) {
  const std::size_t size = chains.columns;
  if (size == 0 || size > kMostStates || chains.rows % size != 0) {
    throw std::invalid_argument("a chain must be a square matrix of 1 to 4096 states");
  }
  if (!std::ranges::all_of(chains.values, [](double p) { return p >= 0 && p <= 1 + 1e-9; })) {
    throw std::invalid_argument("a chain's entries must be probabilities");
  }
}

}  // namespace

std::vector<double> stationary(const Table& chains) {
  check(chains);
  const std::size_t size = chains.columns;
  std::vector<double> result(chains.rows);
  for_runs(chains.rows, size, size * size / 8, [&](std::size_t begin, std::size_t end) {
    std::vector<double> matrix(chains.row(begin), chains.row(end));
    eliminate(matrix, size, 1);
    double* const p = &result[begin];
    p[0] = 1;
    for (std::size_t k = 1; k < size; ++k) {
      for (std::size_t i = 0; i < k; ++i) p[k] += p[i] * matrix[i * size + k];
      const double total = 1 + p[k];  // Kept at a sum of one, which cannot overflow.
      for (std::size_t i = 0; i <= k; ++i) p[i] /= total;
    }
  });
  return result;
}

std::vector<double> accumulated(const Table& chain, const Table& loads, std::size_t fixed) {
  check(chain);
  const std::size_t size = chain.columns, width = loads.columns;
  if (chain.rows != size || loads.rows != size || fixed == 0 || fixed > size) {
    throw std::invalid_argument("need one chain, a load per state, and some fixed states");
  }
  std::vector<double> matrix(chain.values.begin(), chain.values.end());
  std::vector<double> x(loads.values.begin(), loads.values.end());
  eliminate(matrix, size, fixed);
  const auto add = [&](std::size_t to, std::size_t from) {
    const double factor = matrix[to * size + from];
    for (std::size_t c = 0; c < width; ++c) x[to * width + c] += factor * x[from * width + c];
  };
  for (std::size_t k = size; k-- > fixed;) {
    for (std::size_t i = fixed; i < k; ++i) add(i, k);
  }
  for (std::size_t k = fixed; k < size; ++k) {
    for (std::size_t c = 0; c < width; ++c) x[k * width + c] /= matrix[k * size + k];
    for (std::size_t j = 0; j < k; ++j) add(k, j);
  }
  return x;
}

}  // namespace stationary::walkers
