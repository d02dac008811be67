#include "represent/counting.hpp"

#include <optional>
#include <stdexcept>

#include "represent/chunks.hpp"
#include "represent/kernels.hpp"

namespace stationary::represent {
namespace {

std::size_t point_count(const Grid& grid, std::span<const double> points) {
  if (points.size() % grid.dim() != 0 || points.size() / grid.dim() > kMostParticles) {
    throw std::invalid_argument("points must have one column per axis, and fewer than 2^31 rows");
  }
  return points.size() / grid.dim();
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
  const auto axes = grid.finders<Dim>();
  std::array<std::int32_t, kBatch> indices;
  for (std::size_t done = 0; done < points.size(); done += kBatch) {
    const std::size_t batch = std::min<std::size_t>(kBatch, points.size() - done);
    if (!rulers || batch < kBatch ||
        !vectorised.read_rulers(*rulers, &points[done], indices.data())) {
      for (std::size_t i = 0; i < batch; i += Dim) {
        const auto y = grid.to_grid<Dim>(&points[done + i]);
        for (int a = 0; a < Dim; ++a) indices[i + a] = axes[a].cell(axes[a].wrap(y[a]));
      }
    }
    for (std::size_t i = 0; i < batch; i += Dim) {
      std::int32_t cell = 0;
      for (int a = 0; a < Dim; ++a) cell = cell * axes[a].size + indices[i + a];
      ++counts[cell];
    }
  }
}

template <int Dim>
void locate_part(const Grid& grid, const double* points, std::size_t count, std::int32_t* cells,
                 float* offsets) {
  const auto axes = grid.finders<Dim>();
  for (std::size_t i = 0; i < count; ++i) {
    const auto y = grid.to_grid<Dim>(points + i * Dim);
    std::size_t cell = 0;
    for (int a = 0; a < Dim; ++a) {
      const double wrapped = axes[a].wrap(y[a]);
      const std::size_t index = axes[a].cell(wrapped);
      cell = cell * axes[a].size + index;
      double offset = axes[a].offset(wrapped, index);
      if (std::abs(offset) > 1e30) [[unlikely]]
        offset = std::copysign(1e30, offset);
      offsets[i * Dim + a] = offset;
    }
    cells[i] = cell;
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
      locate_part<dim()>(grid, &points[begin * dim()], end - begin, &cells[begin],
                         &offsets[begin * dim()]);
    });
  });
}

}  // namespace stationary::represent
