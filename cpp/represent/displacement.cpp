#include "represent/displacement.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <vector>

namespace stationary::represent {
namespace {

using Values = std::vector<double>;

// The mass in the bin that ends at each edge.
Values binned(Slice slice, const double* masses) {
  Values bins(slice.edges.size() + 1);
  for (const double rank : slice.ranks) {
    const auto bin = static_cast<int>(rank);
    const double mass = *masses++, upper = mass * (rank - bin);
    bins[bin + 1] += mass - upper;
    bins[bin + 2] += upper;
  }
  bins.pop_back();
  return bins;
}

Values levels(Values bins) {
  std::partial_sum(bins.begin(), bins.end(), bins.begin());
  const double total = bins.back();
  for (double& level : bins) level /= total;
  return bins;
}

// Quantiles are compared between the levels of both, so that a little mass crossing a gap counts.
double squared_distance(std::span<const double> edges, const Values& a, const Values& b,
                        double step) {
  if (std::isnan(a.back() + b.back())) return NAN;
  double sum = 0, low = 0;
  for (std::size_t i = 1, j = 1; i < a.size() && j < b.size(); a[i] < b[j] ? ++i : ++j) {
    const double high = std::min(a[i], b[j]);
    if (!(high > low)) continue;
    const auto quantile = [&](const Values& below, std::size_t k) {
      const double within = ((low + high) / 2 - below[k - 1]) / (below[k] - below[k - 1]);
      return edges[k - 1] + within * (edges[k] - edges[k - 1]);
    };
    const double shift = std::abs(quantile(a, i) - quantile(b, j));
    sum += (high - low) * shift * std::max(shift, step);
    low = high;
  }
  return sum;
}

}  // namespace

double squared_displacement(Slice slice, std::span<const double> masses,
                            std::span<const double> changes, double step) {
  if (masses.empty() || slice.ranks.size() != masses.size() || changes.size() % masses.size()) {
    throw std::invalid_argument("there must be one rank, mass and change per cell");
  }
  const double last = static_cast<double>(slice.edges.size()) - 2;
  if (!std::ranges::all_of(slice.ranks, [=](double rank) { return rank >= 0 && rank <= last; })) {
    throw std::invalid_argument("a rank lies outside the bins");
  }
  const Values before = binned(slice, masses.data()), reference = levels(before);
  double sum = 0;
  for (std::size_t first = 0; first < changes.size(); first += masses.size()) {
    Values after = binned(slice, &changes[first]);
    for (std::size_t k = 0; k < after.size(); ++k) after[k] = std::max(before[k] + after[k], 0.0);
    sum += squared_distance(slice.edges, reference, levels(std::move(after)), step);
  }
  return sum;
}

}  // namespace stationary::represent
