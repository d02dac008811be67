#pragma once

#include "krylov/basis.hpp"

namespace stationary::krylov {

struct ArnoldiOptions {
  Index k;
  double tol;  // on residuals, relative to the largest modulus
  Index max_iterations;
  bool repeated;
};

struct Eigenpairs {
  Eigen::VectorXcd values;   // by falling modulus; in a pair, the positive imaginary part first
  Eigen::MatrixXcd vectors;  // unit columns
  Vector residuals;          // |A v - value v|
};

// The k eigenvalues of largest modulus: one more if that completes a conjugate pair, and fewer if
// the size or max_iterations is below k. Calls `apply` at most max_iterations times, on unit
// vectors; the residuals tell whether that was enough.
//
// One Krylov sequence sees only one copy of a repeated eigenvalue. With `repeated`, and whenever a
// sequence ends early, the search goes on from a pseudo-random vector, orthogonal to what was
// found. So an operator that is meant for a subspace must project onto it.
Eigenpairs arnoldi(const Map& apply, const Vector& start, const ArnoldiOptions& options);

}  // namespace stationary::krylov
