#pragma once

// Solves with a Markov matrix by the elimination of Grassmann, Taksar and Heyman (1985). A pivot is
// the sum of a row's other entries, never one less its diagonal. With no subtraction, a probability
// of 1e-20 keeps its relative accuracy. Rows add up to one, and their diagonals are not read.

#include <vector>

#include "walkers/table.hpp"

namespace stationary::walkers {

// For each of the square matrices stacked in `chains`, the row vector p = p T with sum one.
// Throws unless every state leads to state 0.
std::vector<double> stationary(const Table& chains);

// x = T x + loads on the states from `fixed` on, and x = loads on those before. Both are
// (states, columns). Throws unless every state leads to a fixed one.
std::vector<double> accumulated(const Table& chain, const Table& loads, std::size_t fixed);

}  // namespace stationary::walkers
