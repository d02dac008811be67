#pragma once

// Takes the rounding noise out of counting particles into cells.
//
// A count forgets where in its cell a particle is. That is noise of the size of a cell, which the
// slow modes amplify like any other, and which structured noise does not cancel. So the first
// moment that each cell gained is tallied too. The part of it that the new masses do not account
// for is put back as a small flux to the neighbours. Means then come out as the particles' own.

#include <span>
#include <vector>

#include "represent/density.hpp"

namespace stationary::coarse {

// The change of the masses, given the (1 + dim, cells) changes of mass and of first moments.
std::vector<double> with_first_moments(const represent::Density& density,
                                       std::span<const double> tallies);

}  // namespace stationary::coarse
