#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace stationary::represent {

// The LU factors of a small matrix. Unlike LAPACK's, they do not depend on the thread count.
class DenseLU {
 public:
  // `matrix` is row-major.
  DenseLU(std::span<const double> matrix, std::size_t size);

  // Solves in place, with the matrix or its transpose.
  void solve(std::span<double> vector, bool transposed) const;

 private:
  std::vector<double> factors_;
  std::vector<int> permutation_;
};

}  // namespace stationary::represent
