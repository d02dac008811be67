#pragma once

#include "krylov/basis.hpp"

namespace stationary::krylov {

struct GmresOptions {
  double rtol;
  double atol;
  Index max_iterations;
  // The relative error of `apply`. A residual that this error could explain ends the iteration.
  double operator_error = 0;
};

struct LinearSolution {
  Vector x;
  Index iterations;
  double residual_norm;
};

// Solves apply(x) = b from x = 0, until |b - apply(x)| <= max(rtol |b|, atol), by flexible GMRES
// without restarts. Calls `apply` once per iteration and never besides. `precondition` acts from
// the right, may vary between calls, and may be empty. If the operator is singular, the result is
// a least-squares solution in the space searched.
LinearSolution gmres(const Map& apply, const Vector& b, const Map& precondition,
                     const GmresOptions& options);

}  // namespace stationary::krylov
