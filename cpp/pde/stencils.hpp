#pragma once

#include <cstddef>

#include "support/isa.hpp"

namespace stationary::pde {

// One explicit step, from `in` to `out`, of the cells 0 ... cells - 1. `in` must have one more on
// each side. Face i lies left of cell i. Mass is conserved to rounding.
struct Stencils {
  // Each cell gains these parts of its neighbours, and loses the part `leaving` of its own.
  void (*hop)(const double* in, double* out, std::size_t cells, const double* from_left,
              const double* leaving, const double* from_right);
  // The flux through face i is (speed + i slope) (left + right) + spread (left - right).
  void (*central)(const double* in, double* out, std::size_t cells, double speed, double slope,
                  double spread);
};

template <Isa>
Stencils stencils_for();

}  // namespace stationary::pde
