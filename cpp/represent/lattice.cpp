#include "represent/lattice.hpp"

#include <stdexcept>

#include "represent/normal.hpp"

namespace stationary::represent {

Lattice::Lattice(std::size_t total, std::size_t first, std::size_t count,
                 std::span<const double> steps, std::span<const double> shifts)
    : total_(total),
      first_(first),
      count_(count),
      groups_(shifts.size() / (steps.size() + 1)),
      shifts_(shifts.begin(), shifts.end()) {
  const auto fraction = [](double value) { return value >= 0 && value < 1; };
  if (total > (1ULL << 40) || first > total || count > total - first) {
    throw std::invalid_argument("the lattice's slice must lie within its total");
  }
  if (groups_ == 0 || groups_ > 1024 || shifts.size() != groups_ * (steps.size() + 1) ||
      !std::ranges::all_of(steps, fraction) || !std::ranges::all_of(shifts, fraction)) {
    throw std::invalid_argument("a lattice needs one shift in [0, 1) per group and coordinate");
  }
  for (const double step : steps) steps_.push_back(fixed(step));
}

void Lattice::normals(std::size_t coordinate, std::span<double> out) const {
  if (coordinate >= coordinates() || out.size() != count_) {
    throw std::invalid_argument("the lattice has no such coordinate");
  }
  const Normal& normal = Normal::table();
  for_runs([&](const Group group, std::size_t begin, std::size_t end) {
    for (Run levels; begin < end; begin += levels.size()) {
      group.coordinates(begin, coordinate, levels);
      const std::size_t count = std::min(levels.size(), end - begin);
      for (std::size_t k = 0; k < count; ++k) out[begin + k] = normal.quantile(levels[k]);
    }
  });
}

}  // namespace stationary::represent
