#include "represent/cell_lift.hpp"

#include <numeric>
#include <stdexcept>

namespace stationary::represent {
namespace {

constexpr double kFlatTilt = 1e-5, kSteepestTilt = 50;

// The last of `count` entries, `stride` apart, that is at most `target`.
int search(const double* cumulative, int count, std::size_t stride, double target) {
  int low = 0;
  while (count > 1) {
    const int half = count / 2;
    low += cumulative[(low + half) * stride] <= target ? half : 0;
    count -= half;
  }
  return low;
}

template <int Dim>
class Lifter {
 public:
  Lifter(const Grid& grid, std::span<const double> shares, std::span<const double> tilts)
      : grid_(grid), cumulative_(shares.size() + 1), shapes_(tilts.size()) {
    std::partial_sum(shares.begin(), shares.end(), cumulative_.begin() + 1);
    for (std::size_t cell = 0; cell < grid.size(); ++cell) {
      for (int a = 0; a < Dim; ++a) {
        const double tilt = tilts[a * grid.size() + cell];
        if (std::abs(tilt) > kFlatTilt) shapes_[cell * Dim + a] = {std::expm1(tilt), 1 / tilt};
      }
    }
  }

  void run(const Lattice::Group& group, std::size_t begin, std::size_t end, double* points) const {
    int first_index = 0;  // the first coordinate only grows, so its cell is found by walking
    for (std::size_t i = begin; i < end; ++i) {
      std::array<int, Dim> index;
      std::array<double, Dim> y;
      std::size_t cell = 0, block = grid_.size();
      for (int a = 0; a < Dim; ++a) {
        const int count = grid_.axis(a).size();
        const std::size_t stride = block / count;
        const double* table = &cumulative_[cell];
        const double target = table[0] + group(i, a) * (table[block] - table[0]);
        if (a == 0) {
          while (first_index + 1 < count && table[(first_index + 1) * stride] <= target) {
            ++first_index;
          }
        }
        index[a] = a == 0 ? first_index : search(table, count, stride, target);
        const double low = table[index[a] * stride], high = table[(index[a] + 1) * stride];
        y[a] = high > low ? std::min((target - low) / (high - low), 1.0) : 0.5;
        cell += index[a] * stride;
        block = stride;
      }
      for (int a = 0; a < Dim; ++a) {
        const Axis& axis = grid_.axis(a);
        const double within = std::clamp(shapes_[cell * Dim + a].invert(y[a]), 1e-9, 1 - 1e-9);
        y[a] = axis.edge(index[a]) + within * axis.width(index[a]);
      }
      std::ranges::copy(grid_.from_grid<Dim>(y.data()), points + i * Dim);
    }
  }

 private:
  struct Shape {
    double invert(double level) const {
      return growth == 0 ? level : std::log(1 + level * growth) * inverse_tilt;
    }
    double growth = 0, inverse_tilt = 0;
  };

  const Grid& grid_;
  std::vector<double> cumulative_;
  std::vector<Shape> shapes_;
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
