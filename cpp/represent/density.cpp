#include "represent/density.hpp"

#include <numeric>
#include <stdexcept>
#include <tuple>
#include <utility>

#include "support/parallel.hpp"

namespace stationary::represent {
namespace {

constexpr double kSteepest = 8, kSteepestAtEnd = 4;
constexpr double kCliff = 30;  // A jump in the log density that stands for an empty neighbour.
constexpr double kLever = 20;  // Caps how strongly a nearly empty neighbour turns a log-slope.
constexpr double kTiny = 1e-300;
constexpr std::size_t kManyCells = 1000;

// The mean and the variance of an offset from -1/2 to 1/2 with the density exp(log-slope * offset).
std::pair<double, double> moments(double log_slope) {
  const double square = log_slope * log_slope;
  if (square < 1e-4) return {log_slope * (1 - square / 60) / 12, (1 - square / 20) / 12};
  const double inverse = 1 / std::expm1(log_slope);
  return {0.5 + inverse - 1 / log_slope, 1 / square - inverse * (1 + inverse)};
}

// Fits the slopes along one axis.
class Fit {
 public:
  Fit(const Axis& axis, std::size_t stride, double spacing, std::span<const double> masses,
      std::span<const double> log_masses)
      : axis_(axis), stride_(stride), spacing_(spacing), masses_(masses), log_masses_(log_masses) {
    for (int k = 0; k < axis.size(); ++k) {
      log_widths_.push_back(std::log(axis.width(k) / axis.width(0)));
    }
  }

  void run(Density::Slope* slopes) const {
    for (std::size_t cell = 0; cell < masses_.size();) {
      for (int index = 0; index < axis_.size(); ++index) {
        for (std::size_t k = 0; k < stride_; ++k, ++cell) slopes[cell] = fit(cell, index);
      }
    }
  }

 private:
  Density::Slope fit(std::size_t cell, int index) const {
    Density::Slope slope{};
    slope.width = axis_.width(index);
    std::array<double, 2> jump, weight;
    double trust = 0, limit = kSteepest;
    for (int side = 0; side < 2; ++side) {
      const int sign = 2 * side - 1, next = step(index, sign);
      const std::size_t other = cell - index * stride_ + next * stride_;
      const double reach = 0.5 * (1 + axis_.width(next) / slope.width);
      const double rise = log_masses_[other] - log_masses_[cell];
      jump[side] = std::clamp(rise - (log_widths_[next] - log_widths_[index]), -kCliff, kCliff);
      // Central where the density is smooth, and leaning away from a cliff.
      const double share = (next != index) / (reach * (1 + jump[side] * jump[side]));
      trust += share;
      weight[side] = sign * share / reach;
      slope.neighbours[side] = {static_cast<std::int32_t>(other),
                                (next != index) * sign * reach * slope.width, 0};
      if (next == index) limit = kSteepestAtEnd;
    }
    const bool single_value = slope.width <= 1.5 * spacing_;
    for (double& each : weight) each = single_value ? 0 : each / std::max(trust, kTiny);
    const double log_slope = weight[0] * jump[0] + weight[1] * jump[1];
    slope.log_slope = std::clamp(log_slope, -limit, limit);
    for (int side = 0; side < 2 && std::abs(log_slope) < limit; ++side) {
      const double other = masses_[slope.neighbours[side].cell], own = masses_[cell];
      slope.neighbours[side].turning = weight[side] * own / std::max({other, own / kLever, kTiny});
      slope.turning -= weight[side];
    }
    set_moments(slope);
    return slope;
  }

  int step(int index, int sign) const {
    return axis_.periodic() ? (index + sign + axis_.size()) % axis_.size()
                            : std::clamp(index + sign, 0, axis_.size() - 1);
  }

  void set_moments(Density::Slope& slope) const {
    std::tie(slope.mean, slope.variance) = moments(slope.log_slope);
    if (spacing_ == 0) return;
    // A discrete variable lacks the spread between one value and the next.
    const double gap = spacing_ / slope.width;
    const auto [mean, variance] = moments(gap * slope.log_slope);
    slope.mean -= gap * mean;
    slope.variance -= gap * gap * variance;
  }

  const Axis& axis_;
  std::size_t stride_;
  double spacing_;
  std::span<const double> masses_, log_masses_;
  std::vector<double> log_widths_;
};

}  // namespace

Density::Density(const Grid& grid, std::span<const double> masses, std::span<const double> spacing)
    : masses_(masses.begin(), masses.end()), slopes_(new Slope[grid.dim() * grid.size()]) {
  if (masses.size() != grid.size() || std::ssize(spacing) != grid.dim()) {
    throw std::invalid_argument("there must be one mass per cell, and one spacing per axis");
  }
  std::vector<double> log_masses = masses_;
  for (double& mass : log_masses) mass = std::log(std::max(mass, kTiny));
  for (int a = 0; a < grid.dim(); ++a) shape_.push_back(grid.axis(a).size());
  const auto fit_axis = [&](std::size_t a) {
    const auto stride = std::reduce(shape_.begin() + a + 1, shape_.end(), 1, std::multiplies());
    Fit(grid.axis(a), stride, spacing[a], masses_, log_masses).run(&slopes_[a * size()]);
  };
  parallel_for_if(size() > kManyCells, grid.dim(), fit_axis);
}

}  // namespace stationary::represent
