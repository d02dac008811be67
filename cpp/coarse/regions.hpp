#pragma once

#include <cstdint>
#include <vector>

#include "coarse/count_matrix.hpp"

namespace stationary::coarse {

// The largest sets of cells in which chains of moves lead from each cell to each other one.
class Regions {
 public:
  // The moves must outlive the regions.
  explicit Regions(const CountMatrix& moves);

  // The region of each cell.
  const std::vector<std::int32_t>& labels() const { return labels_; }
  // For each region, how many particles started in it, and how many of those left it.
  const std::vector<double>& particles() const { return particles_; }
  const std::vector<double>& exits() const { return exits_; }

  // The share of its mass that each region loses in a burst, once its rim has emptied.
  std::vector<double> late_losses() const;

  // For each region, whether a chain of moves leads to it from this one.
  std::vector<std::uint8_t> reached_from(std::int32_t region) const;

 private:
  void label();

  const CountMatrix& moves_;
  std::vector<std::int32_t> labels_;
  std::vector<std::int32_t> order_;  // The cells, by region. No move leads to a later region.
  std::vector<double> starts_, particles_, exits_;
};

}  // namespace stationary::coarse
