#include "represent/dense_lu.hpp"

#include <Eigen/LU>
#include <stdexcept>

namespace stationary::represent {

DenseLU::DenseLU(std::span<const double> matrix, std::size_t size) : factors_(matrix.size()) {
  if (size == 0 || size > 4096 || matrix.size() != size * size) {
    throw std::invalid_argument("the matrix must be square, with 1 to 4096 rows");
  }
  Eigen::Map<Eigen::MatrixXd> factors(factors_.data(), size, size);
  factors = Eigen::Map<const Eigen::MatrixXd>(matrix.data(), size, size).transpose();
  const Eigen::PartialPivLU<Eigen::Ref<Eigen::MatrixXd>> in_place(factors);
  const auto& indices = in_place.permutationP().indices();
  permutation_.assign(indices.begin(), indices.end());
}

void DenseLU::solve(std::span<double> vector, bool transposed) const {
  const auto size = static_cast<Eigen::Index>(permutation_.size());
  if (vector.size() != permutation_.size()) throw std::invalid_argument("the sizes differ");
  const Eigen::Map<const Eigen::MatrixXd> lu(factors_.data(), size, size);
  Eigen::VectorXd x(size);
  for (Eigen::Index i = 0; i < size; ++i) x[transposed ? i : permutation_[i]] = vector[i];
  if (transposed) {
    lu.triangularView<Eigen::Upper>().transpose().solveInPlace(x);
    lu.triangularView<Eigen::UnitLower>().transpose().solveInPlace(x);
  } else {
    lu.triangularView<Eigen::UnitLower>().solveInPlace(x);
    lu.triangularView<Eigen::Upper>().solveInPlace(x);
  }
  for (Eigen::Index i = 0; i < size; ++i) vector[i] = x[transposed ? permutation_[i] : i];
}

}  // namespace stationary::represent
