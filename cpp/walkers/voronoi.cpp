#include "walkers/voronoi.hpp"

#include <array>
#include <limits>
#include <stdexcept>

namespace stationary::walkers {
namespace {

constexpr std::size_t kRun = 256, kPairs = 4;

// Every processor has vectors of this width, so the cells are the same on all. Left to itself, the
// compiler does not vectorise a choice between doubles.
using Pair = double __attribute__((vector_size(16)));
using Block = std::array<Pair, kPairs>;

// `columns` holds a block of points for each coordinate.
Block nearest_centres(const Pair* columns, const Table& centres) {
  Block least, nearest{};
  least.fill(Pair{} + std::numeric_limits<double>::infinity());
  Pair index{};
  for (std::size_t k = 0; k < centres.rows; ++k, index += 1) {
    Block squares{};
    for (std::size_t a = 0; a < centres.columns; ++a) {
      for (std::size_t p = 0; p < kPairs; ++p) {
        const Pair step = columns[a * kPairs + p] - centres.row(k)[a];
        squares[p] += step * step;
      }
    }
    for (std::size_t p = 0; p < kPairs; ++p) {
      const auto nearer = squares[p] < least[p];
      nearest[p] = nearer ? index : nearest[p];
      least[p] = nearer ? squares[p] : least[p];
    }
  }
  return nearest;
}

// Centres in order on a line: a bisection without branches.
void assign_on_line(const Table& points, const Table& centres, std::span<std::int32_t> cells) {
  std::vector<double> borders;
  for (std::size_t k = 1; k < centres.rows; ++k) {
    borders.push_back(0.5 * centres.values[k - 1] + 0.5 * centres.values[k]);
  }
  std::size_t size = 1;
  while (size < centres.rows) size *= 2;
  borders.resize(size, std::numeric_limits<double>::infinity());
  for_runs(points.rows, 8 * kRun, 8, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      std::size_t cell = 0;
      for (std::size_t half = size / 2; half > 0; half /= 2) {
        cell += half * (points.values[i] > borders[cell + half - 1]);
      }
      cells[i] = static_cast<std::int32_t>(cell);
    }
  });
}

}  // namespace

std::vector<std::int32_t> assign(const Table& points, const Table& centres) {
  const std::size_t dim = points.columns;
  if (centres.rows == 0 || centres.rows > 1 << 24 || centres.columns != dim) {
    throw std::invalid_argument("need from 1 to 2^24 centres, with the points' coordinates");
  }
  std::vector<std::int32_t> cells(points.rows);
  if (dim == 1 && std::ranges::adjacent_find(centres.values, [](double a, double b) {
                    return !(a < b);
                  }) == centres.values.end()) {
    assign_on_line(points, centres, cells);
    return cells;
  }
  for_runs(points.rows, kRun, centres.rows * dim, [&](std::size_t begin, std::size_t end) {
    std::vector<Pair> columns(dim * kPairs);
    for (std::size_t first = begin; first < end; first += 2 * kPairs) {
      const std::size_t count = std::min(2 * kPairs, end - first);
      for (std::size_t i = 0; i < count; ++i) {
        const double* const point = points.row(first + i);
        for (std::size_t a = 0; a < dim; ++a) columns[a * kPairs + i / 2][i % 2] = point[a];
      }
      const Block nearest = nearest_centres(columns.data(), centres);
      for (std::size_t i = 0; i < count; ++i) {
        cells[first + i] = static_cast<std::int32_t>(nearest[i / 2][i % 2]);
      }
    }
  });
  return cells;
}

}  // namespace stationary::walkers
