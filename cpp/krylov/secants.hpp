#pragma once

#include "krylov/basis.hpp"

namespace stationary::krylov {

// An approximate inverse, factor I + corrections images^T, learned from products with a matrix.
// As a preconditioner it spares a linear solve from finding the same slow modes again.
struct Secants {
  double factor = 0;
  Matrix corrections;
  Matrix images;

  bool empty() const { return images.cols() == 0; }
  bool fits(Index size) const;
  Vector solve(const Vector& v) const;

  // The least change that maps each of `outputs` back to its one of `inputs`: Broyden's second
  // update, for a block.
  Secants updated(const Columns& inputs, const Columns& outputs) const;
};

}  // namespace stationary::krylov
