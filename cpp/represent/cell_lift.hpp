#pragma once

#include <span>

#include "represent/grid.hpp"
#include "represent/lattice.hpp"

namespace stationary::represent {

// The Knothe-Rosenblatt lift: the first lattice coordinate inverts the marginal distribution
// function of the first axis, the next one that of the second axis given the first, and so on.
//
// Each cell gets a part of the points in proportion to `shares`. Inside it the density is
// exp(log-slope * offset) along each axis, so every distribution function is an exponential spline
// with an exact inverse. `log_slopes` is (dim, cells) and `points` is (lattice.count(), dim).
void lift_cells(const Grid& grid, std::span<const double> shares,
                std::span<const double> log_slopes, const Lattice& lattice,
                std::span<double> points);

// Throws unless there is one mass per cell, with a positive sum, and one modest log-slope per axis.
void check_density(const Grid& grid, std::span<const double> masses,
                   std::span<const double> log_slopes);

}  // namespace stationary::represent
