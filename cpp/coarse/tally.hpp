#pragma once

#include <optional>
#include <span>
#include <vector>

#include "coarse/count_matrix.hpp"

namespace stationary::coarse {

// What a burst did to the cells. The first index of each table is 0 for its start and 1 for its
// end.
struct Tally {
  // (2, groups, 1 + dim, cells): the weight, and weight * offset for each axis.
  std::vector<double> sums;
  // (2, groups, dim, 2 ends, 3): the weight off the grid, the particles there, and how many cell
  // widths the farthest is off.
  std::vector<double> beyond;
  std::optional<CountMatrix> moves;
};

// Group g has the particles from cuts[g] up to cuts[g + 1], as far as there are any. Empty
// `weights` are all one. Weights and moves need an end for each start.
Tally tally(const represent::Grid& grid, represent::Places start, represent::Places end,
            std::span<const double> weights, std::span<const std::size_t> cuts, bool with_moves);

}  // namespace stationary::coarse
