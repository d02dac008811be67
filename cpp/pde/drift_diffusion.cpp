#include "pde/drift_diffusion.hpp"

#include <vector>

#include "pde/stepping.hpp"

namespace stationary::pde {
namespace {

double bernoulli(double x) { return x == 0 ? 1 : x / std::expm1(x); }

}  // namespace

void advance(const DriftDiffusion& model, std::span<double> density, double horizon,
             const Poll& poll) {
  const std::size_t cells = density.size();
  if (model.drift.size() + 1 != cells) throw std::invalid_argument("need one drift per inner face");
  if (!(model.diffusion > 0 && model.cell_width > 0)) {
    throw std::invalid_argument("the diffusion and the cell width must be positive");
  }
  // The rates of hopping across each face; the walls keep zeros.
  std::vector<double> rightward(cells + 1), leftward(cells + 1);
  const double hopping = model.diffusion / (model.cell_width * model.cell_width);
  for (std::size_t face = 1; face < cells; ++face) {
    const double peclet = model.drift[face - 1] * model.cell_width / model.diffusion;
    rightward[face] = hopping * bernoulli(-peclet);
    leftward[face] = hopping * bernoulli(peclet);
  }
  double fastest = 0;
  for (std::size_t i = 0; i < cells; ++i) {
    fastest = std::max(fastest, leftward[i] + rightward[i + 1]);
  }
  const std::int64_t steps = step_count(horizon, std::min(model.dt, 0.9 / fastest));
  const double dt = horizon / static_cast<double>(steps);
  Pages<double> to_next(cells), from_next(cells);
  for (std::size_t i = 0; i < cells; ++i) {
    to_next[i] = dt * rightward[i + 1];
    from_next[i] = dt * leftward[i + 1];
  }

  const auto hop = stencils().hop;
  Levels levels(density);
  Pacer pacer(poll);
  for (std::int64_t step = 0; step < steps; ++step) {
    hop(levels.now(), cells, to_next.data(), from_next.data());
    pacer.did(cells);
  }
  std::copy_n(levels.now(), cells, density.begin());
}

}  // namespace stationary::pde
