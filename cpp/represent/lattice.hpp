#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "represent/chunks.hpp"
#include "represent/kernels.hpp"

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
    // One coordinate of the points from i on. Past the group's end the values mean nothing.
    Progression progression(std::size_t i, std::size_t coordinate) const {
      const std::uint64_t shift = fixed(shift_[coordinate]), rank = i + origin_;
      const std::uint64_t step = coordinate == 0 ? UINT64_MAX / size_ : steps_[coordinate - 1];
      return {rank * step + (coordinate == 0 ? shift / size_ : shift), step};
    }

    // The same as doubles.
    template <std::size_t Size>
    void coordinates(std::size_t i, std::size_t coordinate, std::array<double, Size>& out) const {
      auto [bits, step] = progression(i, coordinate);
      for (double& value : out) {
        value = std::bit_cast<double>(bits >> 12 | kBitsOfOne) - kNearlyOne;
        bits += step;
      }
    }

   private:
    friend Lattice;
    std::uint64_t origin_, size_;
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
        group.origin_ = first_ - low;
        group.size_ = high - low;
        group.shift_ = &shifts_[g * coordinates()];
        group.steps_ = steps_.data();
        body(group, from - first_, to - first_);
      }
    });
  }

  // One coordinate of every point, as a standard normal.
  void normals(std::size_t coordinate, std::span<double> out) const;

 private:
  static std::uint64_t fixed(double fraction) {
    return static_cast<std::uint64_t>(static_cast<std::int64_t>(fraction * 0x1p63)) << 1;
  }

  std::size_t total_, first_, count_, groups_;
  std::vector<std::uint64_t> steps_;
  std::vector<double> shifts_;
};

}  // namespace stationary::represent
