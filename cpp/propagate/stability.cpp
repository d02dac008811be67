#include "propagate/stability.hpp"

#include <algorithm>
#include <cmath>

namespace stationary::propagate {
namespace {

using Block = std::vector<Column<double>>;

// A small distance on this axis, in its own units and well above rounding.
double nudge(const Column<double>& x) {
  const auto [least, most] = std::minmax_element(x.values, x.values + kBlock);
  const double distance = 1e-6 * (*most - *least) + 1e-12 * std::max(-*least, *most);
  return distance > 0 ? distance : 1e-100;
}

// Power iteration on the Jacobian of the step, by finite differences, for all particles at once.
class PowerIteration {
 public:
  PowerIteration(const Machine& machine, Block points)
      : machine_(machine), points_(std::move(points)), images_(points_), direction_(points_) {
    machine_.probe(images_.data(), workspace_);
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      nudges_.push_back(nudge(points_[axis]));
      std::fill_n(direction_[axis].values, kBlock, std::cos(2.0 * axis + 0.5));
    }
  }

  // Returns the Rayleigh quotients.
  std::vector<double> iterate() {
    Block moved = points_;
    each([&](std::size_t axis, int i) {
      moved[axis].values[i] += nudges_[axis] * direction_[axis].values[i];
    });
    machine_.probe(moved.data(), workspace_);
    std::vector<double> along(kBlock), before(kBlock), after(kBlock);
    each([&](std::size_t axis, int i) {
      double& v = direction_[axis].values[i];
      const double image = (moved[axis].values[i] - images_[axis].values[i]) / nudges_[axis];
      along[i] += v * image;
      before[i] += v * v;
      after[i] += image * image;
      v = image;
    });
    each([&](std::size_t axis, int i) { direction_[axis].values[i] /= std::sqrt(after[i]); });
    for (int i = 0; i < kBlock; ++i) along[i] /= before[i];
    return along;
  }

 private:
  template <typename Visit>
  void each(Visit visit) const {
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      for (int i = 0; i < kBlock; ++i) visit(axis, i);
    }
  }

  const Machine& machine_;
  const std::size_t dim_ = machine_.tape().dim();
  Workspace workspace_ = machine_.make_workspace();  // Its normals stay zero.
  Block points_, images_, direction_;
  std::vector<double> nudges_;
};

}  // namespace

std::vector<double> amplification(const Machine& machine, std::span<const double> particles,
                                  std::span<const double> stopped) {
  std::vector<std::size_t> running;
  for (std::size_t i = 0; i < stopped.size(); ++i) {
    if (std::isinf(stopped[i])) running.push_back(i);
  }
  const std::size_t dim = machine.tape().dim();
  const std::size_t total = stopped.empty() ? particles.size() / dim : running.size();
  const std::size_t count = std::min<std::size_t>(total, kBlock);
  if (count == 0) return {};
  Block points(machine.tape().width());
  for (std::size_t i = 0; i < kBlock; ++i) {
    const std::size_t pick = (2 * (i % count) + 1) * total / (2 * count);
    const double* particle = &particles[(stopped.empty() ? pick : running[pick]) * dim];
    for (std::size_t axis = 0; axis < dim; ++axis) points[axis].values[i] = particle[axis];
  }
  PowerIteration iteration(machine, std::move(points));
  std::vector<double> factors = iteration.iterate();
  if (dim > 1) {
    for (int i = 0; i < 10; ++i) iteration.iterate();
    // The milder of two in a row, since a quotient that has not settled proves nothing.
    const std::vector<double> previous = iteration.iterate();
    factors = iteration.iterate();
    for (std::size_t i = 0; i < count; ++i) factors[i] = std::max(factors[i], previous[i]);
  }
  factors.resize(count);
  return factors;
}

}  // namespace stationary::propagate
