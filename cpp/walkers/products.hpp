#pragma once

// Products with a tall table of walkers. Unlike those of BLAS, they have the same bits on any
// number of threads.

#include <span>
#include <vector>

#include "walkers/table.hpp"

namespace stationary::walkers {

// (points - centre) times the transpose of `directions`, as (points.rows, directions.rows).
void project(const Table& points, std::span<const double> centre, const Table& directions,
             std::span<double> out);

// The transpose of `left` times (points - centre), as (left.columns, points.columns).
std::vector<double> overlap(const Table& left, const Table& points, std::span<const double> centre);

}  // namespace stationary::walkers
