#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "reactions/draw.hpp"
#include "reactions/network.hpp"

namespace stationary::reactions {

// For each reaction, the items of one kind that are out of date once it has fired.
struct Stale {
  // Lists are copied in pieces of this length, so that most take one turn of the loop.
  static constexpr int kPiece = 16;

  std::vector<std::uint32_t> items;  // Times SumTree::kLanes. Followed by a piece of padding.
  std::vector<std::size_t> first = {0};
  std::size_t longest = 0;
};

// The shape of a tree of partial sums over the propensities, and what each reaction changes in it
// (after Gibson and Bruck, 2000). Sums are always taken afresh, so no rounding error builds up.
struct SumTree {
  static constexpr int kLanes = kTile;
  static constexpr int kBranches = 8;
  static constexpr int kMostAtTop = 32;

  struct Level {
    int size;
    int start;  // In a particle's own nodes. The top level is kept in rows instead.
    Stale stale;
  };

  // Nothing, if a mean event would take more than so many nanoseconds.
  static std::optional<SumTree> within(const Network& network, double most_cost);

  Stale code;
  std::vector<Level> levels;  // The propensities, and at least one more.
  int nodes = 0;              // Below the top, with each level padded by zeros.
  double cost = 0;
};

}  // namespace stationary::reactions
