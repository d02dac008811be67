#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "represent/counting.hpp"

namespace stationary::coarse {

// The moves between cells, as compressed columns: a column per start cell, a row per end cell.
struct CountMatrix {
  int dim;
  std::vector<std::int32_t> column_starts, rows;
  std::vector<double> sums;  // (entries, 1 + dim): the count, and the start offsets added up

  std::size_t cells() const { return column_starts.size() - 1; }

  // Calls visit(row, sums) for each entry of a column.
  template <typename Visit>
  void for_column(std::size_t column, const Visit& visit) const {
    const std::size_t end = column_starts[column + 1];
    for (std::size_t k = column_starts[column]; k < end; ++k) visit(rows[k], &sums[k * (1 + dim)]);
  }
};

// Throws unless the fields fit together. All other functions rely on that.
void validate(const CountMatrix& moves);

// Each particle needs a place and an end cell in the grid.
CountMatrix count_moves(const represent::Grid& grid, represent::Places start,
                        std::span<const std::int32_t> end_cells);

CountMatrix operator+(const CountMatrix& left, const CountMatrix& right);

// (cells, 1 + dim): the sums of each column.
std::vector<double> column_totals(const CountMatrix& moves);

}  // namespace stationary::coarse
