#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "represent/grid.hpp"

namespace stationary::represent {

// Masses on a grid, as a density that is log-linear in each cell, with slopes from the neighbours.
class Density {
 public:
  struct Neighbour {
    std::int32_t cell;  // At an end of the grid, the cell itself.
    double distance;    // Between the centres, with its sign. Zero at an end.
    double turning;     // The cell's mass times the derivative of its log-slope by this one's mass.
  };

  // One cell along one axis.
  struct Slope {
    double width;
    double log_slope;       // The change of the log density across the cell.
    double mean, variance;  // Of the offset.
    double turning;         // As a neighbour's, by the cell's own mass.
    std::array<Neighbour, 2> neighbours;
  };

  // `spacing` has the gap between the values of each discrete variable, and 0 for the others.
  Density(const Grid& grid, std::span<const double> masses, std::span<const double> spacing);

  int dim() const { return static_cast<int>(shape_.size()); }
  std::size_t size() const { return masses_.size(); }
  const std::vector<int>& shape() const { return shape_; }
  std::span<const double> masses() const { return masses_; }
  const Slope& slope(int axis, std::size_t cell) const { return slopes_[axis * size() + cell]; }

  // A cell's mass times the change of its log-slope, when the masses change by `change`.
  double turn(int axis, std::size_t cell, const double* change) const {
    const Slope& here = slope(axis, cell);
    const auto& [before, after] = here.neighbours;
    return here.turning * change[cell] + before.turning * change[before.cell] +
           after.turning * change[after.cell];
  }

 private:
  std::vector<int> shape_;
  std::vector<double> masses_;
  std::unique_ptr<Slope[]> slopes_;
};

}  // namespace stationary::represent
