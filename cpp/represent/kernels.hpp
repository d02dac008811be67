#pragma once

#include <cstdint>

#include "support/isa.hpp"

namespace stationary::represent {

// The vectorised kernels take the coordinates of points as they lie in memory, a tile at a time.
// A tile holds whole points in one to three dimensions, and whole vectors of any width.
inline constexpr int kTile = 24;
inline constexpr int kBatch = 16 * kTile;

// Even cells: a coordinate y lies (y - origin) * per_length cells along its axis.
struct Rulers {
  double origin[kTile], per_length[kTile], cells[kTile];
};

// How far from an edge, in cells, a ruler is trusted.
inline constexpr double kRulerMargin = 1e-7;

// A cubic in t = (x - origin) * scale, for runs of arguments that share a piece of a spline.
inline constexpr int kRun = 64;
struct Polynomial {
  double origin, scale, coefficients[4];
};

struct Kernels {
  // Replaces kRun arguments by the cubic's values.
  void (*evaluate)(const Polynomial& cubic, double* run);
  // Replaces kBatch finite values by their logarithms. Those below 1e-300 count as that.
  void (*logarithms)(double* values);
  // Writes the cell of each of kBatch coordinates. Fails if one is within the margin of an edge.
  bool (*read_rulers)(const Rulers& rulers, const double* coordinates, std::int32_t* cells);
};

template <Isa>
Kernels kernels_for();

// For the active instruction set.
Kernels kernels();

}  // namespace stationary::represent
