#include "krylov/arnoldi.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <stdexcept>
#include <vector>

namespace stationary::krylov {
namespace {

struct Ritz {
  Eigen::VectorXcd values;
  Eigen::MatrixXcd vectors;
};

// The leading k eigenpairs of a small matrix, without splitting a conjugate pair.
Ritz leading(const Matrix& matrix, Index k) {
  const double scale = std::max(matrix.cwiseAbs().maxCoeff(), 1e-300);
  Eigen::EigenSolver<Matrix> solver;
  solver.setMaxIterations(1000 * matrix.rows()).compute(matrix / scale);
  if (solver.info() != Eigen::Success) throw std::runtime_error("the QR algorithm failed");
  const Eigen::VectorXcd& values = solver.eigenvalues();
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  // Eigen lists conjugates side by side, and a stable sort keeps them so.
  std::ranges::stable_sort(order, std::greater{}, [&](Index i) { return std::abs(values[i]); });
  k = std::min(k, values.size());
  order.resize(values[order[k - 1]].imag() > 0 ? k + 1 : k);
  return {scale * values(order), solver.eigenvectors()(Eigen::seqN(0, values.size()), order)};
}

// An orthonormal basis and its image. The first `locked_` columns span converged eigenvectors,
// and the others are a Krylov sequence of the operator with those projected out.
class Search {
 public:
  Search(const Map& apply, Index size, const ArnoldiOptions& options)
      : apply_(apply), options_(options), basis_(size), images_(size) {}

  // Runs one sequence. Returns whether another one might find more.
  bool extend(Vector next) {
    if (orthonormalise(basis_, next).remainder == 0) return false;
    Matrix hessenberg;
    double remainder = 0;
    for (Index m = 1, next_check = std::min<Index>(options_.k, 2);; ++m) {
      basis_.append(next);
      next = checked(apply_, next, "the operator");
      images_.append(next);
      const Projection column = orthonormalise(basis_, next);
      if (m > hessenberg.cols()) hessenberg.conservativeResizeLike(Matrix::Zero(2 * m, 2 * m));
      if (m > 1) hessenberg(m - 1, m - 2) = remainder;
      hessenberg.col(m - 1).head(m) = column.coefficients.tail(m);
      remainder = column.remainder;
      if (++iterations_ == options_.max_iterations || basis_.size() == next.size()) return false;
      if (m < next_check && remainder > 0) continue;
      // A check costs m cubed, so checks thin out as the sequence grows.
      next_check = m + 1 + m * m / (400 + 4 * m);
      const Ritz ritz = leading(hessenberg.topLeftCorner(m, m), options_.k);
      const Index entering = count_entering(ritz);
      if (remainder > 0 && !settled(ritz, entering, remainder)) continue;
      if (entering == 0) return false;
      if (!options_.repeated && remainder > 0 && std::ssize(moduli_) + entering >= options_.k) {
        return false;
      }
      lock(ritz, entering);
      return true;
    }
  }

  Eigenpairs result() const {
    const Ritz ritz = leading(basis_.all().transpose() * images_.all(), options_.k);
    Eigenpairs pairs{ritz.values, combine(basis_, ritz.vectors), Vector(ritz.values.size())};
    const Eigen::MatrixXcd images = combine(images_, ritz.vectors);
    for (Index j = 0; j < ritz.values.size(); ++j) {
      pairs.residuals[j] = (images.col(j) - ritz.values[j] * pairs.vectors.col(j)).blueNorm();
    }
    return pairs;
  }

 private:
  static Eigen::MatrixXcd combine(const Columns& columns, const Eigen::MatrixXcd& weights) {
    Eigen::MatrixXcd result(columns.all().rows(), weights.cols());
    result.real() = Matrix(columns.all() * Matrix(weights.real()));
    result.imag() = Matrix(columns.all() * Matrix(weights.imag()));
    return result;
  }

  double tolerance(const Ritz& ritz) const {
    return options_.tol * std::max(std::abs(ritz.values[0]), moduli_.empty() ? 0 : moduli_[0]);
  }

  // How many of the sequence's values belong among the leading k.
  Index count_entering(const Ritz& ritz) const {
    Index count = 0;
    while (count < std::min(ritz.values.size(), options_.k)) {
      const Index rival = options_.k - 1 - count;
      const double modulus = std::abs(ritz.values[count]);
      if (rival < std::ssize(moduli_) && modulus <= moduli_[rival] + tolerance(ritz)) break;
      count += ritz.values[count].imag() > 0 ? 2 : 1;
    }
    return count;
  }

  // Whether the entering values have converged or, if there are none, the first is clearly out.
  bool settled(const Ritz& ritz, Index entering, double remainder) const {
    const Index length = ritz.vectors.rows();
    const Vector residuals = remainder * ritz.vectors.row(length - 1).cwiseAbs();
    if (entering > 0) return residuals.head(entering).maxCoeff() <= tolerance(ritz);
    // A hidden copy starts with a share of about 1 / sqrt(size) in a random vector.
    const double share = 0.03 / std::sqrt(static_cast<double>(basis_.all().rows()));
    const double gap = moduli_[options_.k - 1] - std::abs(ritz.values[0]);
    return residuals[0] <= std::max(tolerance(ritz), share * gap);
  }

  // Shrinks the sequence to a real basis of its first `count` Ritz vectors.
  void lock(const Ritz& ritz, Index count) {
    Columns kept(Matrix::Identity(basis_.size(), locked_));
    for (Index j = 0; j < count; ++j) {
      Vector y = Vector::Zero(basis_.size());
      y.tail(ritz.vectors.rows()) = ritz.vectors.col(j).real();
      if (ritz.values[j].imag() < 0) y.tail(ritz.vectors.rows()) = ritz.vectors.col(j).imag();
      if (orthonormalise(kept, y).remainder == 0) continue;
      kept.append(y);
      moduli_.push_back(std::abs(ritz.values[j]));
    }
    std::ranges::sort(moduli_, std::greater{});
    basis_ = Columns(basis_.all() * kept.all());
    images_ = Columns(images_.all() * kept.all());
    locked_ = kept.size();
  }

  const Map& apply_;
  ArnoldiOptions options_;
  Columns basis_, images_;
  Index locked_ = 0;
  std::vector<double> moduli_;  // of the locked eigenvalues, largest first
  Index iterations_ = 0;
};

}  // namespace

Eigenpairs arnoldi(const Map& apply, const Vector& start, const ArnoldiOptions& options) {
  const double length = start.blueNorm();
  if (!(length > 0 && std::isfinite(length))) {
    throw std::invalid_argument("start must be finite and not zero");
  }
  if (options.k < 1 || options.max_iterations < 1 || !(options.tol >= 0)) {
    throw std::invalid_argument("k and max_iterations must be positive, and tol not negative");
  }
  Search search(apply, start.size(), options);
  std::mt19937 engine;
  Vector next = start;
  while (search.extend(next)) {
    for (double& entry : next) entry = std::ldexp(static_cast<double>(engine()), -31) - 1;
  }
  return search.result();
}

}  // namespace stationary::krylov
