#include "represent/polar_lift.hpp"

#include <numbers>
#include <numeric>
#include <stdexcept>

#include "represent/cell_lift.hpp"

namespace stationary::represent {
namespace {

constexpr int kAngles = 384, kRadii = 192;
constexpr double kAngleStep = 2 * std::numbers::pi / kAngles;

using Point = std::array<double, 2>;

Axis even_axis(double length, int cells) {
  std::vector<double> edges(cells + 1);
  for (int i = 0; i <= cells; ++i) edges[i] = length * i / cells;
  return {std::move(edges), false};
}

// Polar cells about `centre`, in units of `scale`, and the masses that a plane grid gives them.
class Fan {
 public:
  Fan(const Grid& grid, std::span<const double> masses, Point centre, Point scale)
      : grid_(grid), masses_(masses), centre_(centre), scale_(scale), radius_(reach()) {}

  const Grid& polar() const { return polar_; }

  Point at(double angle, double radius) const {
    return {centre_[0] + radius * scale_[0] * std::cos(angle),
            centre_[1] + radius * scale_[1] * std::sin(angle)};
  }

  // By the midpoint rule. Its errors cancel on a smooth density, but a narrow peak would count by
  // the nodes that it happens to hit, so no cell of the plane may gain or lose more than a little.
  std::vector<double> shares(std::span<const double> log_slopes) const {
    const std::vector<Node> nodes = sample(log_slopes);
    const double slack = 1e-3 * std::accumulate(masses_.begin(), masses_.end(), 0.0);
    std::vector<double> hit(grid_.size()), factors(grid_.size()), shares(nodes.size());
    for (const Node& node : nodes) hit[node.cell] += node.weight;
    for (std::size_t cell = 0; cell < grid_.size(); ++cell) {
      const double mass = masses_[cell];
      if (hit[cell] > 0) {
        const double found = mass * hit[cell] / expected_weight(cell, log_slopes);
        factors[cell] = std::clamp(found, mass - slack, mass + slack) / hit[cell];
      } else if (mass > slack) {
        const Point y = middle(cell);
        const int angle = polar_.axis(0).finder().cell(std::numbers::pi + std::atan2(-y[1], -y[0]));
        shares[angle * kRadii + polar_.axis(1).finder().cell(std::hypot(y[0], y[1]))] +=
            mass - slack;
      }
    }
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      shares[k] += factors[nodes[k].cell] * nodes[k].weight;
    }
    return shares;
  }

 private:
  // The centre of a polar cell, as it lies on the plane grid.
  struct Node {
    std::size_t cell = 0;
    double weight = 0;  // its area, times the density relative to the centre of that cell
  };

  int index(std::size_t cell, int a) const {
    return a == 0 ? cell / grid_.axis(1).size() : cell % grid_.axis(1).size();
  }

  double width(std::size_t cell, int a) const {
    return grid_.axis(a).width(index(cell, a)) / scale_[a];
  }

  Point middle(std::size_t cell) const {
    Point y;
    for (int a = 0; a < 2; ++a) {
      y[a] = (grid_.axis(a).edge(index(cell, a)) - centre_[a]) / scale_[a] + width(cell, a) / 2;
    }
    return y;
  }

  // Far enough to cover every cell that holds mass.
  double reach() const {
    Point farthest{};
    for (std::size_t cell = 0; cell < grid_.size(); ++cell) {
      for (int a = 0; a < 2 && masses_[cell] > 0; ++a) {
        farthest[a] = std::max(farthest[a], std::abs(middle(cell)[a]) + width(cell, a) / 2);
      }
    }
    return std::hypot(farthest[0], farthest[1]);
  }

  std::vector<Node> sample(std::span<const double> log_slopes) const {
    std::vector<Node> nodes(polar_.size());
    parallel_for(kAngles, [&](std::size_t i) {
      const double angle = kAngleStep * (i + 0.5), step = radius_ / kRadii;
      const Point ray{step * scale_[0] * std::cos(angle), step * scale_[1] * std::sin(angle)};
      for (int j = 0; j < kRadii; ++j) {
        const double x = centre_[0] + (j + 0.5) * ray[0], y = centre_[1] + (j + 0.5) * ray[1];
        const int row = grid_.axis(0).finder().cell(x), column = grid_.axis(1).finder().cell(y);
        const double u = grid_.axis(0).finder().offset(x, row),
                     v = grid_.axis(1).finder().offset(y, column);
        if (!(std::abs(u) <= 0.5 && std::abs(v) <= 0.5)) continue;
        const std::size_t cell = static_cast<std::size_t>(row) * grid_.axis(1).size() + column;
        const double density = std::exp(log_slopes[cell] * u + log_slopes[grid_.size() + cell] * v);
        nodes[i * kRadii + j] = {cell, (j + 0.5) * kAngleStep * density};
      }
    });
    return nodes;
  }

  // What the weights of a cell's nodes would add up to if there were many.
  double expected_weight(std::size_t cell, std::span<const double> log_slopes) const {
    double weight = 1;
    for (int a = 0; a < 2; ++a) {
      const double half = 0.5 * log_slopes[a * grid_.size() + cell];
      weight *= width(cell, a) / radius_ * kRadii * (half == 0 ? 1 : std::sinh(half) / half);
    }
    return weight;
  }

  static constexpr std::array kIdentity{1.0, 0.0, 0.0, 1.0};
  const Grid& grid_;
  const std::span<const double> masses_;
  const Point centre_, scale_;
  const double radius_;
  const Grid polar_{
      {even_axis(2 * std::numbers::pi, kAngles), even_axis(radius_, kRadii)}, kIdentity, kIdentity};
};

}  // namespace

void lift_polar(const Grid& grid, std::span<const double> masses,
                std::span<const double> log_slopes, Point centre, Point scale,
                const Lattice& lattice, std::span<double> points) {
  if (grid.dim() != 2) throw std::invalid_argument("a polar lift needs two dimensions");
  check_density(grid, masses, log_slopes);
  for (int a = 0; a < 2; ++a) {
    if (!(std::isfinite(centre[a]) && std::isfinite(scale[a]) && scale[a] > 0)) {
      throw std::invalid_argument("a polar lift needs a finite mean and spread");
    }
  }
  const Fan fan(grid, masses, centre, scale);
  const std::size_t cells = fan.polar().size();
  std::vector<double> polar_log_slopes(2 * cells);
  for (std::size_t k = 0; k < cells; ++k) {
    polar_log_slopes[cells + k] = 1 / (k % kRadii + 0.5);  // the area element r dr
  }
  lift_cells(fan.polar(), fan.shares(log_slopes), polar_log_slopes, lattice, points);
  for_chunks(lattice.count(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      Point y = fan.at(points[2 * i], points[2 * i + 1]);
      for (int a = 0; a < 2; ++a) {
        y[a] = std::clamp(y[a], grid.axis(a).edge(0), grid.axis(a).edge(grid.axis(a).size()));
      }
      std::ranges::copy(grid.from_grid<2>(y.data()), &points[2 * i]);
    }
  });
}

}  // namespace stationary::represent
