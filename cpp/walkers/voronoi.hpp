#pragma once

#include <cstdint>
#include <vector>

#include "walkers/table.hpp"

namespace stationary::walkers {

// The index of the nearest centre to each point; of equally near ones, the first.
std::vector<std::int32_t> assign(const Table& points, const Table& centres);

}  // namespace stationary::walkers
