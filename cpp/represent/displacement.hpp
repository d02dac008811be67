#pragma once

#include <span>

namespace stationary::represent {

// Cells seen along one direction, as bins between `edges`. A cell at the rank k + f gives the share
// f of its mass to bin k + 1 and the rest to bin k.
struct Slice {
  std::span<const double> edges, ranks;
};

// The squared Wasserstein distances by which (n, cells) changes move the masses, added up. Mass on
// a lattice with this `step` moves by whole steps or not at all.
double squared_displacement(Slice slice, std::span<const double> masses,
                            std::span<const double> changes, double step);

}  // namespace stationary::represent
