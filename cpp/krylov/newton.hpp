#pragma once

#include "krylov/secants.hpp"

namespace stationary::krylov {

// All that the next iteration depends on: a run that restarts from it is bit-identical.
struct NewtonState {
  Vector x;
  Vector residual;
  double forcing = 0;  // the relative tolerance of the next linear solve; 0 before the first
  double step = 0;     // the length of the last step; 0 before the first
  Secants secants;     // what earlier linear solves learned of the Jacobian
};

struct NewtonOptions {
  double tolerance;  // on the Euclidean norm of the residual
  Index max_iterations;
  Index max_linear_iterations;
  double difference_step = 0;  // the length of a finite difference; 0 follows the size of x
  bool line_search = true;
  // precondition(x, v) approximates the inverse of the Jacobian at x, applied to v. Without it,
  // the secants serve.
  std::function<Vector(const Vector&, const Vector&)> precondition;
  std::function<void(const NewtonState&)> callback;  // after each iteration
};

enum class NewtonStatus {
  kConverged,
  kRounding,  // the Newton step is too small to change x
  kIterationLimit,
  kStalled,    // no part of the Newton step reduces the residual
  kNotFinite,  // f is not finite on either side of x
};

// Drives state.residual = f(state.x) to zero by Jacobian-free Newton-Krylov. `f` may return NaN
// outside its domain: the step is then shortened.
NewtonStatus newton(const Map& f, NewtonState& state, const NewtonOptions& options);

}  // namespace stationary::krylov
