#include "krylov/secants.hpp"

#include <cmath>

namespace stationary::krylov {

bool Secants::fits(Index size) const {
  return empty() || (images.rows() == size && corrections.rows() == size &&
                     corrections.cols() == images.cols());
}

Vector Secants::solve(const Vector& v) const {
  if (empty()) return factor * v;
  return factor * v + corrections * (images.transpose() * v);
}

Secants Secants::updated(const Columns& inputs, const Columns& outputs) const {
  if (inputs.size() == 0) return *this;
  const Index size = inputs.all().rows();
  Secants result = *this;
  if (empty()) {
    // Modes that are not yet known are most like the last one that was tried.
    const double input = inputs.last().blueNorm(), output = outputs.last().blueNorm();
    const double alignment = (inputs.last() / input).dot(outputs.last() / output);
    result = {std::copysign(input / output, alignment), Matrix(size, 0), Matrix(size, 0)};
  }
  Columns basis(size), preimages(size);
  Columns all_corrections(result.corrections), all_images(result.images);
  for (Index j = 0; j < inputs.size(); ++j) {
    Vector image = outputs.all().col(j);
    const Projection part = orthonormalise(basis, image);
    if (part.remainder <= 1e-5 * part.coefficients.blueNorm()) continue;  // mostly rounding error
    basis.append(image);
    preimages.append((inputs.all().col(j) - preimages.all() * part.coefficients) / part.remainder);
    all_corrections.append(preimages.last() - result.solve(image));
    all_images.append(image);
  }
  if (!std::isfinite(result.factor) || !all_corrections.all().allFinite()) return {};
  return {result.factor, all_corrections.all(), all_images.all()};
}

}  // namespace stationary::krylov
