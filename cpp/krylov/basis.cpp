#include "krylov/basis.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

namespace stationary::krylov {

Vector checked(const Map& map, const Vector& x, const char* name) {
  Vector y = map(x);
  if (y.size() != x.size()) {
    throw std::invalid_argument(std::string(name) + " returned " + std::to_string(y.size()) +
                                " values for a vector of " + std::to_string(x.size()));
  }
  if (!std::isfinite(y.blueNorm())) {
    throw std::invalid_argument(std::string(name) + " returned NaN or infinite values");
  }
  return y;
}

void Columns::append(const Vector& column) {
  if (size_ == storage_.cols()) {
    storage_.conservativeResize(Eigen::NoChange, std::max<Index>(8, size_ + size_ / 2));
  }
  storage_.col(size_++) = column;
}

Projection orthonormalise(const Columns& basis, Vector& v) {
  constexpr double kRounding = 1e-14;
  Projection result{Vector::Zero(basis.size()), 0.0};
  const double length = v.blueNorm();
  if (length == 0) return result;
  v /= length;
  // Classical Gram-Schmidt runs on matrix products, and twice is enough to make it stable.
  for (int pass = 0; pass < 2; ++pass) {
    const Vector part = basis.all().transpose() * v;
    v.noalias() -= basis.all() * part;
    result.coefficients += length * part;
  }
  const double rest = v.norm();
  if (rest > kRounding && basis.size() < v.size()) {
    v /= rest;
    result.remainder = length * rest;
  }
  return result;
}

}  // namespace stationary::krylov
