#include "coarse/moves.hpp"

#include <limits>
#include <numeric>
#include <stdexcept>

namespace stationary::coarse {
namespace {

// Builds the columns in order, and merges the entries of each that share a row.
class Builder {
 public:
  Builder(int dim, std::size_t cells, std::size_t most_entries)
      : moves_{dim, {0}, {}, {}}, entry_of_row_(cells, -1) {
    most_entries = std::min(most_entries, cells * cells);
    if (most_entries > std::numeric_limits<std::int32_t>::max()) {
      throw std::invalid_argument("there are too many moves between cells; use fewer cells");
    }
    moves_.rows.reserve(most_entries);
    moves_.sums.reserve(most_entries * (1 + dim));
  }

  double* sums(std::int32_t row) {
    std::int32_t& entry = entry_of_row_[row];
    if (entry < moves_.column_starts.back()) {
      entry = static_cast<std::int32_t>(moves_.rows.size());
      moves_.rows.push_back(row);
      for (int k = 0; k <= moves_.dim; ++k) moves_.sums.push_back(0);
    }
    return &moves_.sums[static_cast<std::size_t>(entry) * (1 + moves_.dim)];
  }

  void end_column() { moves_.column_starts.push_back(std::ssize(moves_.rows)); }
  Moves finish() { return std::move(moves_); }

 private:
  Moves moves_;
  std::vector<std::int32_t> entry_of_row_;
};

}  // namespace

void validate(const Moves& moves) {
  const auto& starts = moves.column_starts;
  const auto inside = [&](std::int32_t row) { return row >= 0 && row + 1L < std::ssize(starts); };
  if (moves.dim < 1 || moves.dim > represent::kMaxDim || starts.size() < 2 || starts.front() != 0 ||
      !std::ranges::is_sorted(starts) || starts.back() != std::ssize(moves.rows) ||
      moves.sums.size() != moves.rows.size() * (1 + moves.dim) ||
      !std::ranges::all_of(moves.rows, inside)) {
    throw std::invalid_argument("the moves are not compressed columns of a square matrix");
  }
}

Moves count_moves(const represent::Grid& grid, represent::Places start,
                  std::span<const std::int32_t> end_cells) {
  // A counting sort by start cell, so that each column is gathered in one go.
  std::vector<std::int32_t> next(grid.size() + 1), order(end_cells.size());
  for (const std::int32_t cell : start.cells) ++next[cell + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (std::size_t i = 0; i < order.size(); ++i) order[next[start.cells[i]]++] = i;

  Builder builder(grid.dim(), grid.size(), order.size());
  std::int32_t position = 0;
  grid.with_dim([&](auto dim) {
    for (std::size_t column = 0; column < grid.size(); ++column) {
      for (; position < next[column]; ++position) {
        const std::size_t i = order[position];
        double* sums = builder.sums(end_cells[i]);
        sums[0] += 1;
        for (int a = 0; a < dim(); ++a) sums[1 + a] += start.offsets[i * dim() + a];
      }
      builder.end_column();
    }
  });
  return builder.finish();
}

Moves operator+(const Moves& left, const Moves& right) {
  if (left.dim != right.dim || left.cells() != right.cells()) {
    throw std::invalid_argument("only moves on one grid can be added");
  }
  Builder builder(left.dim, left.cells(), left.rows.size() + right.rows.size());
  for (std::size_t column = 0; column < left.cells(); ++column) {
    for (const Moves* part : {&left, &right}) {
      part->for_column(column, [&](std::int32_t row, const double* values) {
        double* sums = builder.sums(row);
        for (int k = 0; k <= left.dim; ++k) sums[k] += values[k];
      });
    }
    builder.end_column();
  }
  return builder.finish();
}

std::vector<double> column_totals(const Moves& moves) {
  std::vector<double> totals(moves.cells() * (1 + moves.dim));
  for (std::size_t column = 0; column < moves.cells(); ++column) {
    for (int k = 0; k <= moves.dim; ++k) {
      double total = 0;
      moves.for_column(column, [&](std::int32_t, const double* sums) { total += sums[k]; });
      totals[column * (1 + moves.dim) + k] = total;
    }
  }
  return totals;
}

}  // namespace stationary::coarse
