#pragma once

#include <span>

#include "represent/lattice.hpp"

namespace stationary::represent {

enum class Spline {
  kCubic,   // monotone, in the normal score of the level, with straight tails
  kLinear,  // straight in the level itself, and straight on to the walls
};

// Evaluates the quantile function through the knots (levels, values) at the lattice's first
// coordinate. Walls may be infinite.
void lift_quantiles(std::span<const double> levels, std::span<const double> values, double lower,
                    double upper, Spline spline, const Lattice& lattice, std::span<double> points);

}  // namespace stationary::represent
