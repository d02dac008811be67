#include "represent/counting.hpp"

#include <limits>
#include <numeric>
#include <optional>
#include <stdexcept>

#include "represent/chunks.hpp"
#include "represent/kernels.hpp"

namespace stationary::represent {
namespace {

constexpr std::size_t kMostParticles = std::numeric_limits<std::int32_t>::max();

std::size_t point_count(const Grid& grid, std::span<const double> points) {
  if (points.size() % grid.dim() != 0 || points.size() / grid.dim() > kMostParticles) {
    throw std::invalid_argument("points must have one column per axis, and fewer than 2^31 rows");
  }
  return points.size() / grid.dim();
}

void check_cells(const Grid& grid, std::span<const std::int32_t> cells) {
  std::uint32_t largest = 0;
  for (const std::int32_t cell : cells) largest = std::max<std::uint32_t>(largest, cell);
  if (largest >= grid.size() || cells.size() > kMostParticles) {
    throw std::invalid_argument("a cell index lies outside the grid");
  }
}

void check_places(const Grid& grid, Places places) {
  check_cells(grid, places.cells);
  if (places.offsets.size() != places.cells.size() * grid.dim()) {
    throw std::invalid_argument("there must be one offset per particle and axis");
  }
}

// Only an upright grid of even cells can be read off rulers.
std::optional<Rulers> rulers_of(const Grid& grid) {
  if (grid.sheared()) return {};
  Rulers rulers;
  for (int a = 0; a < grid.dim(); ++a) {
    const Axis& axis = grid.axis(a);
    if (axis.periodic()) return {};
    const double origin = axis.edge(0);
    const double per_length = axis.size() / (axis.edge(axis.size()) - origin);
    for (int k = 0; k <= axis.size(); ++k) {
      if (!(std::abs((axis.edge(k) - origin) * per_length - k) < kRulerMargin / 2)) return {};
    }
    for (int i = a; i < kTile; i += grid.dim()) {
      rulers.origin[i] = origin;
      rulers.per_length[i] = per_length;
      rulers.cells[i] = axis.size();
    }
  }
  return rulers;
}

template <int Dim>
void count_part(const Grid& grid, const std::optional<Rulers>& rulers, const Kernels& vectorised,
                std::span<const double> points, std::uint32_t* counts) {
  std::array<std::int32_t, Dim> sizes;
  for (int a = 0; a < Dim; ++a) sizes[a] = grid.axis(a).size();
  std::array<std::int32_t, kBatch> indices;
  for (std::size_t done = 0; done < points.size(); done += kBatch) {
    const std::size_t batch = std::min<std::size_t>(kBatch, points.size() - done);
    if (!rulers || batch < kBatch ||
        !vectorised.read_rulers(*rulers, &points[done], indices.data())) {
      for (std::size_t i = 0; i < batch; i += Dim) {
        const auto y = grid.to_grid<Dim>(&points[done + i]);
        for (int a = 0; a < Dim; ++a) indices[i + a] = grid.axis(a).cell(grid.axis(a).wrap(y[a]));
      }
    }
    for (std::size_t i = 0; i < batch; i += Dim) {
      std::int32_t cell = 0;
      for (int a = 0; a < Dim; ++a) cell = cell * sizes[a] + indices[i + a];
      ++counts[cell];
    }
  }
}

}  // namespace

std::vector<double> count_cdf(const Grid& grid, std::span<const double> points) {
  const Parts parts(point_count(grid, points));
  const std::size_t cells = grid.size();
  std::vector<std::uint32_t> counts(parts.size * cells);
  const std::optional<Rulers> rulers = rulers_of(grid);
  const Kernels vectorised = kernels();
  grid.with_dim([&](auto dim) {
    parallel_for(parts.size, [&](std::size_t part) {
      const auto own = points.first(parts.end(part) * dim()).subspan(parts.begin(part) * dim());
      count_part<dim()>(grid, rulers, vectorised, own, &counts[part * cells]);
    });
  });
  std::vector<double> cdf(cells);
  for (std::size_t part = 0; part < parts.size; ++part) {
    for (std::size_t cell = 0; cell < cells; ++cell) cdf[cell] += counts[part * cells + cell];
  }
  std::size_t block = cells;
  for (int a = 0; a < grid.dim(); ++a) {
    const std::size_t stride = block / grid.axis(a).size();
    for (std::size_t first = 0; first < cells; first += block) {
      for (std::size_t i = first + stride; i < first + block; ++i) cdf[i] += cdf[i - stride];
    }
    block = stride;
  }
  for (double& value : cdf) value /= static_cast<double>(parts.count);
  return cdf;
}

void locate(const Grid& grid, std::span<const double> points, std::span<std::int32_t> cells,
            std::span<float> offsets) {
  if (cells.size() != point_count(grid, points) || offsets.size() != points.size()) {
    throw std::invalid_argument("there must be one cell and one row of offsets per point");
  }
  grid.with_dim([&](auto dim) {
    for_chunks(cells.size(), [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        const auto y = grid.to_grid<dim()>(&points[i * dim()]);
        std::int32_t cell = 0;
        for (int a = 0; a < dim(); ++a) {
          const Axis& axis = grid.axis(a);
          const double wrapped = axis.wrap(y[a]);
          const int index = axis.cell(wrapped);
          cell = cell * axis.size() + index;
          offsets[i * dim() + a] = std::clamp(axis.offset(wrapped, index), -1e30, 1e30);
        }
        cells[i] = cell;
      }
    });
  });
}

Deposit deposit(const Grid& grid, Places places, std::span<const double> weights) {
  check_places(grid, places);
  if (!weights.empty() && weights.size() != places.cells.size()) {
    throw std::invalid_argument("there must be one weight per particle");
  }
  const std::size_t cells = grid.size(), axes = grid.dim();
  Deposit result{std::vector<double>((1 + axes) * cells), std::vector<double>(4 * axes)};
  grid.with_dim([&](auto dim) {
    for (std::size_t i = 0; i < places.cells.size(); ++i) {
      const double weight = weights.empty() ? 1.0 : weights[i];
      double* sums = &result.sums[places.cells[i]];
      sums[0] += weight;
      for (int a = 0; a < dim(); ++a) {
        double offset = places.offsets[i * dim() + a];
        if (std::abs(offset) > 0.5001) [[unlikely]] {
          double* beyond = &result.beyond[4 * a + 2 * (offset > 0)];
          beyond[0] += weight;
          beyond[1] += weight * (std::abs(offset) - 0.5);
          offset = std::clamp(offset, -1.5, 1.5);
        }
        sums[(1 + a) * cells] += weight * offset;
      }
    }
  });
  return result;
}

Moves count_moves(const Grid& grid, Places start, std::span<const std::int32_t> end_cells) {
  check_places(grid, start);
  check_cells(grid, end_cells);
  if (end_cells.size() != start.cells.size()) {
    throw std::invalid_argument("every particle needs a start cell and an end cell");
  }
  // A counting sort by start cell, so that each column is gathered in one go.
  std::vector<std::int32_t> next(grid.size() + 1), order(end_cells.size());
  for (const std::int32_t cell : start.cells) ++next[cell + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (std::size_t i = 0; i < order.size(); ++i) order[next[start.cells[i]]++] = i;

  Moves moves{{0}, {}, {}};
  std::vector<std::int32_t> entry_of_row(grid.size(), -1);
  const std::size_t most = std::min(order.size(), grid.size() * grid.size());
  moves.rows.resize(most);
  moves.sums.resize(most * (1 + grid.dim()));
  std::int32_t entries = 0, position = 0;
  grid.with_dim([&](auto dim) {
    for (std::size_t column = 0; column < grid.size(); ++column) {
      for (const std::int32_t first = entries; position < next[column]; ++position) {
        const std::size_t i = order[position];
        std::int32_t& entry = entry_of_row[end_cells[i]];
        if (entry < first) moves.rows[entry = entries++] = end_cells[i];
        double* sums = &moves.sums[static_cast<std::size_t>(entry) * (1 + dim())];
        sums[0] += 1;
        for (int a = 0; a < dim(); ++a) sums[1 + a] += start.offsets[i * dim() + a];
      }
      moves.column_starts.push_back(entries);
    }
  });
  moves.rows.resize(entries);
  moves.sums.resize(static_cast<std::size_t>(entries) * (1 + grid.dim()));
  return moves;
}

}  // namespace stationary::represent
