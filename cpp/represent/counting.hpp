#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "represent/grid.hpp"

namespace stationary::represent {

// Where particles are on a grid: a cell each, and (n, dim) offsets as `Axis::offset` gives them.
struct Places {
  std::span<const std::int32_t> cells;
  std::span<const float> offsets;
};

// The fraction of the (n, dim) points at or below the upper corner of each cell.
std::vector<double> count_cdf(const Grid& grid, std::span<const double> points);

void locate(const Grid& grid, std::span<const double> points, std::span<std::int32_t> cells,
            std::span<float> offsets);

struct Deposit {
  std::vector<double> sums;    // (1 + dim, cells): the weight, and weight * offset for each axis
  std::vector<double> beyond;  // (dim, 2 sides, 2): the weight off the grid, and weight * excess
};

// Empty `weights` are all one.
Deposit deposit(const Grid& grid, Places places, std::span<const double> weights);

// The moves between cells, as compressed columns: a column per start cell, a row per end cell.
struct Moves {
  std::vector<std::int32_t> column_starts, rows;
  std::vector<double> sums;  // (entries, 1 + dim): the count, and the start offsets added up
};

Moves count_moves(const Grid& grid, Places start, std::span<const std::int32_t> end_cells);

}  // namespace stationary::represent
