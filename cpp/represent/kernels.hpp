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

// Evenly stepping fractions in 64-bit fixed point, where overflow is exactly "mod 1".
struct Progression {
  std::uint64_t first, step;
};

// A fraction's leading bits, put behind those of 1.0 and less this, are a double that is never 0
// or 1.
inline constexpr std::uint64_t kBitsOfOne = 0x3ff0000000000000;
inline constexpr double kNearlyOne = 1 - 0x1p-53;

// In a cell, a level p maps to first + |scale * log(base + growth * p)|, up to `last`.
enum InverseTerm { kBase, kGrowth, kScale, kFirst, kLast, kInverseTerms };

struct Kernels {
  // Replaces kRun arguments by the cubic's values.
  void (*evaluate)(const Polynomial& cubic, double* run);
  // Writes the kBatch coordinates of points in these cells, from one progression of levels per
  // axis. `inverses` is (cells, kInverseTerms, dim).
  void (*invert)(int dim, const Progression* levels, const std::uint32_t* cells,
                 const double* inverses, double* coordinates);
  // Writes the cell of each of kBatch coordinates. Fails if one is within the margin of an edge.
  bool (*read_rulers)(const Rulers& rulers, const double* coordinates, std::int32_t* cells);
};

template <Isa>
Kernels kernels_for();

// For the active instruction set.
Kernels kernels();

}  // namespace stationary::represent
