#include "walkers/voronoi.hpp"

#include <limits>
#include <stdexcept>

namespace stationary::walkers {
namespace {

constexpr std::size_t kRun = 256;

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
    // By columns, so that the loops over points are vectorised.
    std::vector<double> columns(dim * kRun);
    for (std::size_t i = begin; i < end; ++i) {
      for (std::size_t a = 0; a < dim; ++a) columns[a * kRun + i - begin] = points.row(i)[a];
    }
    double least[kRun], nearest[kRun] = {}, squares[kRun];
    std::ranges::fill(least, std::numeric_limits<double>::infinity());
    for (std::size_t k = 0; k < centres.rows; ++k) {
      std::ranges::fill(squares, 0.0);
      for (std::size_t a = 0; a < dim; ++a) {
        const double centre = centres.row(k)[a], *x = &columns[a * kRun];
        for (std::size_t i = 0; i < kRun; ++i) squares[i] += (x[i] - centre) * (x[i] - centre);
      }
      const auto index = static_cast<double>(k);
      for (std::size_t i = 0; i < kRun; ++i) {
        const double nearer = squares[i] < least[i] ? index : 0.0;
        nearest[i] = nearer > nearest[i] ? nearer : nearest[i];
        least[i] = squares[i] < least[i] ? squares[i] : least[i];
      }
    }
    for (std::size_t i = begin; i < end; ++i) {
      cells[i] = static_cast<std::int32_t>(nearest[i - begin]);
    }
  });
  return cells;
}

}  // namespace stationary::walkers
