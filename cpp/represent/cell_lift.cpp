#include "represent/cell_lift.hpp"

#include <bit>
#include <limits>
#include <numeric>
#include <stdexcept>

#include "represent/kernels.hpp"

namespace stationary::represent {
namespace {

// Flatter tilts count as this one, which moves a point by 1e-8 of its cell at most.
constexpr double kFlattestTilt = 1e-7;
constexpr double kSteepestTilt = 50;

// The distribution functions along one axis: a row for each choice of cells on the earlier axes.
// An entry is a row and a cell of this axis, and so a row of the next axis.
class Conditionals {
 public:
  Conditionals() = default;

  // Replaces the mass of each entry by the mass of each row.
  Conditionals(std::vector<double>& masses, std::size_t cells)
      : cells_(cells), bins_(std::bit_ceil(4 * cells)), upper_(masses.size()) {
    std::vector<double> totals(masses.size() / cells);
    guide_.resize(totals.size() * (bins_ + 1));
    for (std::size_t row = 0; row < totals.size(); ++row) {
      double* upper = &upper_[row * cells];
      std::partial_sum(&masses[row * cells], &masses[row * cells] + cells, upper);
      const double total = totals[row] = upper[cells - 1];
      std::uint32_t* guide = &guide_[row * (bins_ + 1)];
      for (std::size_t cell = 0; cell < cells; ++cell) {
        upper[cell] = upper[cell] < total ? upper[cell] / total : kBeyond;
        if (upper[cell] <= 1) ++guide[static_cast<int>(std::ceil(upper[cell] * bins_))];
      }
      guide[0] += row * cells;
      std::partial_sum(guide, guide + bins_ + 1, guide);
    }
    masses = std::move(totals);
  }

  double lower(std::size_t entry) const { return entry % cells_ ? upper_[entry - 1] : 0; }
  double upper(std::size_t entry) const { return std::min(upper_[entry], 1.0); }

  // Replaces each row by its entry that holds a level from 0 to 1, which is never an empty one.
  void find(std::uint32_t* __restrict rows, const double* levels, std::size_t count) const {
    const double bins = static_cast<double>(bins_);
    for (std::size_t i = 0; i < count; ++i) {
      rows[i] = rows[i] * (bins_ + 1) + static_cast<int>(levels[i] * bins);
    }
    for (std::size_t i = 0; i < count; ++i) {
      std::uint32_t entry = guide_[rows[i]];
      entry += levels[i] >= upper_[entry];
      while (levels[i] >= upper_[entry]) [[unlikely]]
        ++entry;
      rows[i] = entry;
    }
  }

 private:
  static constexpr double kBeyond = std::numeric_limits<double>::infinity();
  std::size_t cells_ = 0;
  std::uint32_t bins_ = 0;
  std::vector<double> upper_;
  std::vector<std::uint32_t> guide_;  // the first entry of each even bin, to spare a search
};

template <int Dim>
class Lifter {
 public:
  Lifter(const Grid& grid, std::span<const double> shares, std::span<const double> tilts)
      : grid_(grid), inverses_(grid.size()) {
    std::vector<double> masses(shares.begin(), shares.end());
    for (int a = Dim - 1; a >= 0; --a) {
      const Axis& axis = grid.axis(a);
      const std::size_t entries = masses.size(), stride = grid.size() / entries;
      const Conditionals& table = tables_[a] = Conditionals(masses, axis.size());
      for (std::size_t entry = 0; entry < entries; ++entry) {
        const double lower = table.lower(entry);
        const double mass = std::max(table.upper(entry) - lower, 1e-100);
        const double edge = axis.edge(entry % axis.size()), width = axis.width(entry % axis.size());
        for (std::size_t cell = entry * stride; cell < (entry + 1) * stride; ++cell) {
          if (shares[cell] == 0) continue;
          const double given = tilts[a * grid.size() + cell];
          const double tilt = std::abs(given) < kFlattestTilt ? kFlattestTilt : given;
          Inverse& inverse = inverses_[cell];
          inverse.level[a] = lower;
          inverse.growth[a] = std::expm1(tilt) / mass;
          inverse.scale[a] = width / tilt;
          inverse.first[a] = edge + 1e-9 * width;
          inverse.last[a] = edge + (1 - 1e-9) * width;
        }
      }
    }
  }

  // In many short loops, whose steps overlap better than those of one long loop.
  void run(const Lattice::Group group, std::size_t begin, std::size_t end, double* points) const {
    constexpr std::size_t kPoints = kBatch / Dim;
    std::array<std::array<double, kPoints>, Dim> levels;
    std::array<std::uint32_t, kPoints> cells;
    std::array<double, kBatch> values{};
    for (; begin < end; begin += kPoints) {
      const std::size_t count = std::min(kPoints, end - begin);
      for (int a = 0; a < Dim; ++a) group.coordinates(begin, a, levels[a]);
      // The first coordinate only grows, so most batches lie in one cell of the first axis.
      std::array<std::uint32_t, 2> ends{};
      tables_[0].find(ends.data(), std::array{levels[0][0], levels[0][count - 1]}.data(), 2);
      const bool shared = ends[0] == ends[1];
      cells.fill(shared ? ends[0] : 0);
      for (int a = shared; a < Dim; ++a) tables_[a].find(cells.data(), levels[a].data(), count);
      for (std::size_t i = 0; i < count; ++i) {
        const Inverse& inverse = inverses_[cells[i]];
        Point value;
        for (int a = 0; a < Dim; ++a) {
          value[a] = 1 + (levels[a][i] - inverse.level[a]) * inverse.growth[a];
        }
        for (int a = 0; a < Dim; ++a) values[i * Dim + a] = value[a];
      }
      kernels_.logarithms(values.data());
      for (std::size_t i = 0; i < count; ++i) {
        const Inverse& inverse = inverses_[cells[i]];
        Point y;
        for (int a = 0; a < Dim; ++a) {
          y[a] = inverse.first[a] + std::abs(values[i * Dim + a] * inverse.scale[a]);
          y[a] = y[a] < inverse.last[a] ? y[a] : inverse.last[a];
        }
        y = grid_.from_grid<Dim>(y.data());
        for (int a = 0; a < Dim; ++a) points[(begin + i) * Dim + a] = y[a];
      }
    }
  }

 private:
  using Point = std::array<double, Dim>;

  // In a cell, a level p maps to first + scale * log(1 + growth * (p - level)), up to `last`.
  struct Inverse {
    Point level, growth, scale, first, last;
  };

  const Grid& grid_;
  const Kernels kernels_ = kernels();
  std::array<Conditionals, Dim> tables_;
  std::vector<Inverse> inverses_;
};

}  // namespace

void check_density(const Grid& grid, std::span<const double> masses,
                   std::span<const double> tilts) {
  if (masses.size() != grid.size() || tilts.size() != grid.size() * grid.dim()) {
    throw std::invalid_argument("there must be one mass per cell, and one tilt per cell and axis");
  }
  const double total = std::accumulate(masses.begin(), masses.end(), 0.0);
  if (!std::ranges::all_of(masses, [](double mass) { return mass >= 0; }) || !(total > 0) ||
      !std::isfinite(total)) {
    throw std::invalid_argument("masses must be finite, not negative and not all zero");
  }
  if (!std::ranges::all_of(tilts, [](double tilt) { return std::abs(tilt) <= kSteepestTilt; })) {
    throw std::invalid_argument("tilts must lie within 50 of zero");
  }
}

void lift_cells(const Grid& grid, std::span<const double> shares, std::span<const double> tilts,
                const Lattice& lattice, std::span<double> points) {
  check_density(grid, shares, tilts);
  if (lattice.coordinates() < static_cast<std::size_t>(grid.dim()) ||
      points.size() != lattice.count() * grid.dim()) {
    throw std::invalid_argument("the lattice needs one coordinate per axis");
  }
  grid.with_dim([&](auto dim) {
    const Lifter<dim()> lifter(grid, shares, tilts);
    lattice.for_runs([&](const Lattice::Group group, std::size_t begin, std::size_t end) {
      lifter.run(group, begin, end, points.data());
    });
  });
}

}  // namespace stationary::represent
