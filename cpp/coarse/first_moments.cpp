#include "coarse/first_moments.hpp"

#include <stdexcept>

namespace stationary::coarse {
namespace {

// A cell with this much mass, and this many times a neighbour's, could overdraw that neighbour.
constexpr double kAtom = 0.05, kAtomContrast = 20;

}  // namespace

std::vector<double> with_first_moments(const represent::Density& density,
                                       std::span<const double> tallies) {
  const std::size_t cells = density.size();
  if (tallies.size() != (1 + density.dim()) * cells) {
    throw std::invalid_argument("there must be one tally per cell, and one per cell and axis");
  }
  const auto masses = density.masses(), counted = tallies.first(cells);
  std::vector<double> change(counted.begin(), counted.end());
  for (int axis = 0; axis < density.dim(); ++axis) {
    for (std::size_t cell = 0; cell < cells; ++cell) {
      const auto& slope = density.slope(axis, cell);
      const double explained =
          slope.mean * counted[cell] + slope.variance * density.turn(axis, cell, counted.data());
      const double lost = (tallies[(1 + axis) * cells + cell] - explained) * slope.width;
      // Mass is traded with whichever neighbour can spare it.
      const auto room = [&](const auto& other) {
        return other.distance != 0 ? std::min(masses[cell], masses[other.cell]) : 0.0;
      };
      double lever = 0;
      for (const auto& other : slope.neighbours) lever += room(other) * std::abs(other.distance);
      if (!(lever > 0)) continue;
      for (const auto& other : slope.neighbours) {
        double flux = lost * (room(other) / lever);
        if (masses[cell] > std::max(kAtom, kAtomContrast * room(other))) {
          const double most = room(other) / 2 + std::abs(counted[cell]);
          flux = std::min(std::max(flux, -most), most);
        }
        if (other.distance < 0) flux = -flux;
        change[other.cell] += flux;
        change[cell] -= flux;
      }
    }
  }
  return change;
}

}  // namespace stationary::coarse
