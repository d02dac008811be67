#pragma once

#include <array>
#include <span>

#include "represent/grid.hpp"
#include "represent/lattice.hpp"

namespace stationary::represent {

// Lifts a density on a plane grid in polar coordinates: an angle from its marginal distribution,
// then a radius given that angle. The coordinates are taken about `centre`, in units of `scale`.
void lift_polar(const Grid& grid, std::span<const double> masses,
                std::span<const double> log_slopes, std::array<double, 2> centre,
                std::array<double, 2> scale, const Lattice& lattice, std::span<double> points);

}  // namespace stationary::represent
