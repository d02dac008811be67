#pragma once

#include <span>
#include <vector>

namespace stationary::represent {

// The quantiles of a sample at increasing levels. The i-th smallest of n values has the level
// (i + 1/2) / n, and levels in between are interpolated.
std::vector<double> sample_quantiles(std::span<const double> sample,
                                     std::span<const double> levels);

}  // namespace stationary::represent
