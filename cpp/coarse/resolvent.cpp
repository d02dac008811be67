#include "coarse/resolvent.hpp"

#include <atomic>
#include <stdexcept>

#include "krylov/gmres.hpp"
#include "support/pacer.hpp"

namespace stationary::coarse {
namespace {

// Up to here a dense factorisation is quickest. It is also the size of the coarse level.
constexpr std::size_t kDirectCells = 300;

std::vector<std::int32_t> aggregates(const std::vector<int>& shape) {
  std::vector<int> coarse = shape;
  const auto size = [&] {
    std::size_t product = 1;
    for (const int each : coarse) product *= each;
    return product;
  };
  while (size() > kDirectCells) {
    int& longest = *std::ranges::max_element(coarse);
    longest = static_cast<int>(longest * 0.95);
  }
  std::vector<std::int32_t> groups{0};
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    std::vector<std::int32_t> longer;
    for (const std::int32_t group : groups) {
      for (std::int64_t k = 0; k < shape[axis]; ++k) {
        longer.push_back(group * coarse[axis] + k * coarse[axis] / shape[axis]);
      }
    }
    groups = std::move(longer);
  }
  return groups;
}

Matrix identity_less(Matrix matrix) {
  matrix *= -1;
  matrix.diagonal().array() += 1;
  return matrix;
}

}  // namespace

Resolvent::Resolvent(const TransferOperator& transfer)
    : transfer_(transfer),
      masses_(transfer.density().masses().data(), transfer.density().size()),
      groups_(aggregates(transfer.density().shape())),
      spread_((masses_.array() + 1e-30) / gathered(masses_.array() + 1e-30)(groups_).array()),
      factors_(identity_less(direct() ? transfer.dense() : transfer.lumped(groups_, spread_))) {
  if (direct()) return;
  leaving_ = (1 - transfer.staying().array()).max(0.02);
  // In these units the tails get digits too.
  scale_ = (masses_.cwiseMax(transfer.landing()).array() + 1e-10).sqrt();
}

bool Resolvent::direct() const { return groups_.size() <= kDirectCells; }

Vector Resolvent::gathered(const Vector& values) const {
  Vector sums = Vector::Zero(groups_.back() + 1);
  for (std::size_t cell = 0; cell < groups_.size(); ++cell) sums[groups_[cell]] += values[cell];
  return sums;
}

// An exact solve between aggregates, then a Jacobi sweep between cells.
Vector Resolvent::precondition(const Vector& residual) const {
  const Vector between = factors_.solve(gathered(residual));
  const Vector guess = between(groups_).cwiseProduct(spread_);
  return guess + (residual - guess + transfer_.apply(guess)).cwiseQuotient(leaving_);
}

bool Resolvent::iterate(std::span<double> residual, double tolerance, const Poll& poll) const {
  auto row = Vector::Map(residual.data(), residual.size());
  const auto system = [&](const Vector& scaled) -> Vector {
    poll();
    const Vector change = scaled.cwiseProduct(scale_);
    return precondition(change - transfer_.apply(change)).cwiseQuotient(scale_);
  };
  const Vector first = precondition(row).cwiseQuotient(scale_);
  const auto solution = krylov::gmres(system, first, nullptr, {tolerance, 0, 400});
  row = solution.x.cwiseProduct(scale_);
  return solution.residual_norm <= 3e-2 * first.norm();
}

bool Resolvent::solve(std::span<double> residuals, std::span<const double> tolerances,
                      const Poll& poll) const {
  const std::size_t cells = groups_.size(), count = tolerances.size();
  if (residuals.size() != count * cells) {
    throw std::invalid_argument("need one residual per cell and tolerance");
  }
  if (direct()) {
    for (std::size_t first = 0; first < residuals.size(); first += cells) {
      auto row = Vector::Map(&residuals[first], cells);
      row = Vector(factors_.solve(Vector(row)));
    }
    return true;
  }
  std::atomic<bool> near = true;
  Pacer pacer(poll);
  const auto task = [&](std::size_t row, int worker) {
    const Poll paced = [&] {
      if (worker == 0) pacer.did(transfer_.entries() + cells);
    };
    if (!iterate(residuals.subspan(row * cells, cells), tolerances[row], paced)) near = false;
  };
  parallel_rounds(count, thread_count(), task, nullptr);
  return near;
}

Vector Resolvent::importance(std::span<const double> observables) const {
  const std::size_t cells = groups_.size();
  if (observables.size() % cells != 0) throw std::invalid_argument("need one value per cell");
  Vector variance = Vector::Zero(cells);
  for (std::size_t first = 0; first < observables.size(); first += cells) {
    const Vector values = Vector::Map(&observables[first], cells);
    const Vector between = factors_.transpose().solve(gathered(values.cwiseProduct(spread_)));
    Vector worth = between(groups_);
    for (int sweep = 0; sweep < 2 && !direct(); ++sweep)
      worth = values + transfer_.mean_at_end(worth);
    worth.array() -= worth.dot(masses_);
    const Vector mean = transfer_.mean_at_end(worth);
    variance += (transfer_.mean_at_end(worth.cwiseAbs2()) - mean.cwiseAbs2()).cwiseMax(0);
  }
  return variance.cwiseSqrt();
}

}  // namespace stationary::coarse
