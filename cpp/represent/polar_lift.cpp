#include "represent/polar_lift.hpp"

#include <numbers>
#include <stdexcept>

#include "represent/cell_lift.hpp"

namespace stationary::represent {
namespace {

constexpr int kAngles = 384, kRadii = 192;

using Point = std::array<double, 2>;

Axis even_axis(double length, int cells) {
  std::vector<double> edges(cells + 1);
  for (int i = 0; i <= cells; ++i) edges[i] = length * i / cells;
  return {std::move(edges), false};
}

// The density of a plane grid, which is log-linear in each cell.
class PlaneDensity {
 public:
  PlaneDensity(const Grid& grid, std::span<const double> masses, std::span<const double> tilts)
      : grid_(grid), tilts_(tilts), at_centre_(masses.begin(), masses.end()) {
    const std::size_t columns = grid.axis(1).size();
    for (std::size_t cell = 0; cell < grid.size(); ++cell) {
      at_centre_[cell] /= grid.axis(0).width(cell / columns) * grid.axis(1).width(cell % columns);
      for (int a = 0; a < 2; ++a) {
        const double half = 0.5 * tilts[a * grid.size() + cell];
        if (half != 0) at_centre_[cell] *= half / std::sinh(half);
      }
    }
  }

  double operator()(const Point& y) const {
    const int row = grid_.axis(0).cell(y[0]), column = grid_.axis(1).cell(y[1]);
    const double u = grid_.axis(0).offset(y[0], row), v = grid_.axis(1).offset(y[1], column);
    const std::size_t cell = static_cast<std::size_t>(row) * grid_.axis(1).size() + column;
    if (!(std::abs(u) <= 0.5 && std::abs(v) <= 0.5)) return 0;
    return at_centre_[cell] * std::exp(tilts_[cell] * u + tilts_[grid_.size() + cell] * v);
  }

 private:
  const Grid& grid_;
  std::span<const double> tilts_;
  std::vector<double> at_centre_;
};

}  // namespace

void lift_polar(const Grid& grid, std::span<const double> masses, std::span<const double> tilts,
                Point centre, Point scale, const Lattice& lattice, std::span<double> points) {
  if (grid.dim() != 2) throw std::invalid_argument("a polar lift needs two dimensions");
  check_density(grid, masses, tilts);
  Point low, high, reach;
  for (int a = 0; a < 2; ++a) {
    low[a] = grid.axis(a).edge(0);
    high[a] = grid.axis(a).edge(grid.axis(a).size());
    reach[a] = std::max(centre[a] - low[a], high[a] - centre[a]) / scale[a];
  }
  const double radius = std::hypot(reach[0], reach[1]);
  const std::array identity{1.0, 0.0, 0.0, 1.0};
  const Grid polar({even_axis(2 * std::numbers::pi, kAngles), even_axis(radius, kRadii)}, identity,
                   identity);
  const auto along = [&](double angle) {
    return Point{scale[0] * std::cos(angle), scale[1] * std::sin(angle)};
  };

  const PlaneDensity density(grid, masses, tilts);
  std::vector<double> shares(polar.size()), polar_tilts(2 * polar.size());
  parallel_for(kAngles, [&](std::size_t i) {
    const Point ray = along(2 * std::numbers::pi * (i + 0.5) / kAngles);
    for (int j = 0; j < kRadii; ++j) {
      const double r = radius * (j + 0.5) / kRadii;
      shares[i * kRadii + j] =
          (j + 0.5) * density({centre[0] + r * ray[0], centre[1] + r * ray[1]});
      polar_tilts[polar.size() + i * kRadii + j] = 1 / (j + 0.5);  // the area element r dr
    }
  });

  lift_cells(polar, shares, polar_tilts, lattice, points);
  for_chunks(lattice.count(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      Point y = along(points[2 * i]);
      for (int a = 0; a < 2; ++a) {
        y[a] = std::clamp(centre[a] + points[2 * i + 1] * y[a], low[a], high[a]);
      }
      std::ranges::copy(grid.from_grid<2>(y.data()), &points[2 * i]);
    }
  });
}

}  // namespace stationary::represent
