#include "represent/cell_lift.hpp"

#include <bit>
#include <numeric>
#include <stdexcept>

#include "represent/kernels.hpp"

namespace stationary::represent {
namespace {

// Flatter log-slopes count as this one, which moves a point by 1e-8 of its cell at most.
constexpr double kFlattestLogSlope = 1e-7;
constexpr double kSteepestLogSlope = 50;

// The distribution functions along one axis: a row for each choice of cells on the earlier axes.
// An entry is a row and a cell of this axis, and so a row of the next axis.
class Conditionals {
 public:
  Conditionals() = default;

  // Replaces the mass of each entry by the mass of each row.
  Conditionals(std::vector<double>& masses, std::size_t cells)
      : cells_(cells), bin_bits_(std::bit_width(4 * cells - 1)), upper_(masses.size()) {
    std::vector<double> totals(masses.size() / cells), below(cells);
    guide_.resize(totals.size() << bin_bits_);
    for (std::size_t row = 0; row < totals.size(); ++row) {
      std::partial_sum(&masses[row * cells], &masses[row * cells] + cells, below.begin());
      const double total = totals[row] = below.back();
      std::uint32_t* const guide = &guide_[row << bin_bits_];
      std::uint64_t bin = 0;
      for (std::size_t entry = row * cells; const double mass : below) {
        upper_[entry] = mass < total ? static_cast<std::uint64_t>(mass / total * kWhole) : kWhole;
        for (; bin << (63 - bin_bits_) < upper_[entry]; ++bin) guide[bin] = entry;
        ++entry;
      }
    }
    masses = std::move(totals);
  }

  double lower(std::size_t entry) const { return entry % cells_ ? upper(entry - 1) : 0; }
  double upper(std::size_t entry) const { return static_cast<double>(upper_[entry]) / kWhole; }

  // The entry of a row that holds a level in fixed point. It is never an empty one.
  std::uint32_t find(std::size_t row, std::uint64_t level) const {
    std::size_t entry = guide_[(row << bin_bits_) + (level >> (64 - bin_bits_))];
    entry += level / 2 >= upper_[entry];
    while (level / 2 >= upper_[entry]) [[unlikely]]
      ++entry;
    return entry;
  }

 private:
  static constexpr std::uint64_t kWhole = std::uint64_t{1} << 63;
  std::size_t cells_ = 0, bin_bits_ = 0;
  std::vector<std::uint64_t> upper_;  // as a share of kWhole
  std::vector<std::uint32_t> guide_;  // the first entry of each even bin, to spare a search
};

template <int Dim>
class Lifter {
 public:
  Lifter(const Grid& grid, std::span<const double> shares, std::span<const double> log_slopes)
      : grid_(grid), inverses_(grid.size() * kInverseTerms * Dim) {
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
          const double given = log_slopes[a * grid.size() + cell];
          const double log_slope = std::abs(given) < kFlattestLogSlope ? kFlattestLogSlope : given;
          double* const terms = &inverses_[cell * kInverseTerms * Dim + a];
          terms[kGrowth * Dim] = std::expm1(log_slope) / mass;
          terms[kBase * Dim] = 1 - terms[kGrowth * Dim] * lower;
          terms[kScale * Dim] = width / log_slope;
          terms[kFirst * Dim] = edge + 1e-9 * width;
          terms[kLast * Dim] = edge + (1 - 1e-9) * width;
        }
      }
    }
  }

  void run(const Lattice::Group group, std::size_t begin, std::size_t end, double* points) const {
    std::array<Progression, Dim> levels;
    Cells cells;
    alignas(64) std::array<double, kBatch> values;
    for (int a = 0; a < Dim; ++a) levels[a] = group.progression(begin, a);
    for (; begin < end; begin += kPoints) {
      const std::size_t count = std::min(kPoints, end - begin);
      find(levels, count, cells);
      double* const target = points + begin * Dim;
      const bool direct = count == kPoints && !grid_.sheared();
      kernels_.invert(Dim, levels.data(), cells.data(), inverses_.data(),
                      direct ? target : values.data());
      for (std::size_t i = 0; i < count && !direct; ++i) {
        std::ranges::copy(grid_.from_grid<Dim>(&values[i * Dim]), target + i * Dim);
      }
      for (Progression& each : levels) each.first += kPoints * each.step;
    }
  }

 private:
  static constexpr std::size_t kPoints = kBatch / Dim;
  using Cells = std::array<std::uint32_t, kPoints>;

  // Cells past `count` are in the grid, but mean nothing.
  void find(const std::array<Progression, Dim>& levels, std::size_t count, Cells& cells) const {
    // The first coordinate only grows, so most batches lie in one cell of the first axis.
    const std::uint32_t row = tables_[0].find(0, levels[0].first);
    const bool shared = row == tables_[0].find(0, levels[0].first + (count - 1) * levels[0].step);
    if (Dim == 1 && shared) return cells.fill(row);
    const auto descend = [&](int axis, auto row_of) {
      auto [level, step] = levels[axis];
      for (std::size_t i = 0; i < kPoints; ++i, level += step)
        cells[i] = tables_[axis].find(row_of(i), level);
    };
    descend(shared, [first = shared * row](std::size_t) { return first; });
    for (int axis = shared + 1; axis < Dim; ++axis)
      descend(axis, [&](std::size_t i) { return cells[i]; });
  }

  const Grid& grid_;
  const Kernels kernels_ = kernels();
  std::array<Conditionals, Dim> tables_;
  std::vector<double> inverses_;
};

}  // namespace

void check_density(const Grid& grid, std::span<const double> masses,
                   std::span<const double> log_slopes) {
  if (masses.size() != grid.size() || log_slopes.size() != grid.size() * grid.dim()) {
    throw std::invalid_argument(
        "there must be one mass per cell, and one log-slope per cell and axis");
  }
  const double total = std::accumulate(masses.begin(), masses.end(), 0.0);
  if (!std::ranges::all_of(masses, [](double mass) { return mass >= 0; }) || !(total > 0) ||
      !std::isfinite(total)) {
    throw std::invalid_argument("masses must be finite, not negative and not all zero");
  }
  if (!std::ranges::all_of(
          log_slopes, [](double log_slope) { return std::abs(log_slope) <= kSteepestLogSlope; })) {
    throw std::invalid_argument("log-slopes must lie within 50 of zero");
  }
}

void lift_cells(const Grid& grid, std::span<const double> shares,
                std::span<const double> log_slopes, const Lattice& lattice,
                std::span<double> points) {
  check_density(grid, shares, log_slopes);
  if (lattice.coordinates() < static_cast<std::size_t>(grid.dim()) ||
      points.size() != lattice.count() * grid.dim()) {
    throw std::invalid_argument("the lattice needs one coordinate per axis");
  }
  grid.with_dim([&](auto dim) {
    const Lifter<dim()> lifter(grid, shares, log_slopes);
    lattice.for_runs([&](const Lattice::Group group, std::size_t begin, std::size_t end) {
      lifter.run(group, begin, end, points.data());
    });
  });
}

}  // namespace stationary::represent
