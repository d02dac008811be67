#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "represent/chunks.hpp"

namespace stationary::represent {

// Evenly spread points in the unit cube, one per particle.
//
// The ensemble is cut into equal groups, each a lattice of its own with its own shifts, so that
// the groups are independent replicates. Within a group of n, point j has the coordinates
// (j + shift) / n and frac(j * step + shift). This process holds points [first, first + count).
class Lattice {
 public:
  // `shifts` is (groups, 1 + steps.size()), all in [0, 1).
  Lattice(std::size_t total, std::size_t first, std::size_t count, std::span<const double> steps,
          std::span<const double> shifts);

  std::size_t count() const { return count_; }
  std::size_t coordinates() const { return steps_.size() + 1; }

  // The points of one group, by their index in this process.
  class Group {
   public:
    double stratified(std::size_t i) const { return (rank(i) + shift_[0]) * spacing_; }
    // The same for the points from i on.
    template <std::size_t Size>
    void stratified(std::size_t i, std::array<double, Size>& levels) const {
      const double first = static_cast<double>(rank(i)), shift = shift_[0], spacing = spacing_;
      for (int k = 0; k < static_cast<int>(Size); ++k) levels[k] = (first + k + shift) * spacing;
    }
    double operator()(std::size_t i, std::size_t coordinate) const {
      if (coordinate == 0) return stratified(i);
      const std::uint64_t bits = rank(i) * steps_[coordinate - 1] + fixed(shift_[coordinate]);
      return (static_cast<std::int64_t>(bits >> 12) + 0.5) * 0x1p-52;
    }

   private:
    friend Lattice;
    std::int64_t rank(std::size_t i) const { return static_cast<std::int64_t>(i) + origin_; }
    std::int64_t origin_;
    double spacing_;
    const double* shift_;
    const std::uint64_t* steps_;
  };

  // Calls body(group, begin, end), on several threads, until all points held here are covered.
  template <typename Body>
  void for_runs(const Body& body) const {
    for_chunks(count_, [&](std::size_t begin, std::size_t end) {
      for (std::size_t g = 0; g < groups_; ++g) {
        const std::size_t low = total_ * g / groups_, high = total_ * (g + 1) / groups_;
        const std::size_t from = std::max(low, first_ + begin), to = std::min(high, first_ + end);
        if (from >= to) continue;
        Group group;
        group.origin_ = static_cast<std::int64_t>(first_) - static_cast<std::int64_t>(low);
        group.spacing_ = 1.0 / static_cast<double>(high - low);
        group.shift_ = &shifts_[g * coordinates()];
        group.steps_ = steps_.data();
        body(group, from - first_, to - first_);
      }
    });
  }

  // One coordinate of every point, as a standard normal.
  void normals(std::size_t coordinate, std::span<double> out) const;

 private:
  // A fraction in 64-bit fixed point, where overflow is exactly "mod 1".
  static std::uint64_t fixed(double fraction) {
    return static_cast<std::uint64_t>(static_cast<std::int64_t>(fraction * 0x1p63)) << 1;
  }

  std::size_t total_, first_, count_, groups_;
  std::vector<std::uint64_t> steps_;
  std::vector<double> shifts_;
};

}  // namespace stationary::represent
