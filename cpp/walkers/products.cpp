#include "walkers/products.hpp"

#include <Eigen/Core>
#include <stdexcept>

namespace stationary::walkers {
namespace {

using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

constexpr std::size_t kRun = 128, kParts = 8;

Eigen::Map<const Rows> rows_of(const Table& table, std::size_t begin, std::size_t end) {
  return {table.row(begin), static_cast<Eigen::Index>(end - begin),
          static_cast<Eigen::Index>(table.columns)};
}

// The centre comes off first, which keeps the digits of variables that lie far from zero.
Rows centred(const Table& points, std::span<const double> centre, std::size_t begin,
             std::size_t end) {
  return rows_of(points, begin, end).rowwise() -
         Eigen::RowVectorXd::Map(centre.data(), centre.size());
}

}  // namespace

void project(const Table& points, std::span<const double> centre, const Table& directions,
             std::span<double> out) {
  const std::size_t dim = points.columns, count = directions.rows;
  if (centre.size() != dim || directions.columns != dim || out.size() != points.rows * count) {
    throw std::invalid_argument("the centre and the directions must have the points' variables");
  }
  if (count == 0) return;
  for_runs(points.rows, kRun, dim * count, [&](std::size_t begin, std::size_t end) {
    Rows::Map(&out[begin * count], end - begin, count).noalias() =
        centred(points, centre, begin, end) * rows_of(directions, 0, count).transpose();
  });
}

std::vector<double> overlap(const Table& left, const Table& points,
                            std::span<const double> centre) {
  const std::size_t dim = points.columns, count = left.columns;
  if (centre.size() != dim || left.rows != points.rows || dim * count > 1 << 26) {
    throw std::invalid_argument("need a row per point, a centre, and at most 2^26 products");
  }
  const std::size_t part = points.rows / kParts + 1;
  std::vector<Rows> parts(kParts, Rows::Zero(count, dim));
  for_runs(points.rows, part, dim * count, [&](std::size_t first, std::size_t last) {
    for (std::size_t begin = first; begin < last; begin += kRun) {
      const std::size_t end = std::min(last, begin + kRun);
      parts[first / part].noalias() +=
          rows_of(left, begin, end).transpose() * centred(points, centre, begin, end);
    }
  });
  std::vector<double> sum(count * dim);
  for (const Rows& each : parts) Rows::Map(sum.data(), count, dim) += each;
  return sum;
}

}  // namespace stationary::walkers
