#pragma once

#include <span>

#include "support/parallel.hpp"

namespace stationary::pde {

struct DriftDiffusion {
  std::span<const double> drift;  // on the faces between cells
  double diffusion;
  double cell_width;
  double dt;  // shortened where it would be unstable
};

// Advances rho_t = -(drift rho)_x + diffusion rho_xx, with no flux at the walls, by finite volumes
// with Scharfetter-Gummel fluxes and explicit Euler.
void advance(const DriftDiffusion& model, std::span<double> density, double horizon,
             const Poll& poll);

}  // namespace stationary::pde
