#pragma once

#include <cstddef>

#include "support/isa.hpp"

namespace stationary::pde {

// One explicit step, from `in` to `out`, of the cells 0 ... cells - 1. `in` must have one more on
// each side. Face i lies left of cell i. Mass is conserved to rounding.
struct Stencils {
  // In place. Between cells i and i + 1 go the parts rightward[i] of one and leftward[i] of the
  // other.
  void (*hop)(double* u, std::size_t cells, const double* rightward, const double* leftward);
  // The flux through face i is (speed + i slope) (left + right) + spread (left - right).
  void (*central)(const double* in, double* out, std::size_t cells, double speed, double slope,
                  double spread);
};

template <Isa>
Stencils stencils_for();

}  // namespace stationary::pde
