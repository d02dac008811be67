#pragma once

// The two passes over the particles that share each cell's mass among those in it.

#include <cstdint>
#include <span>
#include <vector>

namespace stationary::coarse {

// How many particles each of `size` cells holds.
std::vector<double> populations(std::span<const std::int32_t> cells, std::size_t size);

// Gives each particle the value of its cell.
void hand_out(std::span<const double> values, std::span<const std::int32_t> cells,
              std::span<double> out);

}  // namespace stationary::coarse
