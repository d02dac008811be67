#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "represent/grid.hpp"

namespace stationary::represent {

inline constexpr std::size_t kMostParticles = std::numeric_limits<std::int32_t>::max();

// Where particles are on a grid: a cell each, and (n, dim) offsets as `Axis::offset` gives them.
struct Places {
  std::span<const std::int32_t> cells;
  std::span<const float> offsets;
};

// The fraction of the (n, dim) points at or below the upper corner of each cell.
std::vector<double> count_cdf(const Grid& grid, std::span<const double> points);

void locate(const Grid& grid, std::span<const double> points, std::span<std::int32_t> cells,
            std::span<float> offsets);

}  // namespace stationary::represent
