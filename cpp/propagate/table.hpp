#pragma once

// Linear interpolation in a table, which lies among the uniforms as n, n knots and n values.

#include "propagate/tape.hpp"

namespace stationary::propagate {

// Its arguments are a position, and the first register of a table.
inline constexpr char kInterpolate[] = "interpolate";

// Whether the table is all among the uniforms, and no operation changes its length.
bool is_table(const Tape& tape, Register first);

// A MapKernel. Beyond the ends, the values are those at the ends. At equal knots there is a jump.
void interpolate(double* result, const double* x, const double* table, const double*, int count);

}  // namespace stationary::propagate
