#include "coarse/regions.hpp"

#include <limits>
#include <stdexcept>

namespace stationary::coarse {

Regions::Regions(const CountMatrix& moves) : moves_(moves), starts_(moves.cells()) {
  label();
  exits_.resize(labels_[order_.back()] + 1);
  particles_.resize(exits_.size());
  for (std::size_t cell = 0; cell < moves.cells(); ++cell) {
    double started = 0, left = 0;
    moves.for_column(cell, [&](std::int32_t row, const double* sums) {
      started += sums[0];
      if (labels_[row] != labels_[cell]) left += sums[0];
    });
    particles_[labels_[cell]] += starts_[cell] = started;
    exits_[labels_[cell]] += left;
  }
}

// Tarjan's search for strongly connected components, with a stack of its own.
void Regions::label() {
  constexpr std::int32_t kUnseen = -1, kLabelled = std::numeric_limits<std::int32_t>::max();
  struct Visit {
    std::int32_t cell, entry, lowest;
  };
  const auto cells = static_cast<std::int32_t>(moves_.cells());
  std::vector<std::int32_t> depth(cells, kUnseen), open;  // `depth` is the place in `open`.
  std::vector<Visit> path;
  const auto enter = [&](std::int32_t cell) {
    depth[cell] = static_cast<std::int32_t>(open.size());
    open.push_back(cell);
    path.push_back({cell, moves_.column_starts[cell], depth[cell]});
  };
  labels_.resize(cells);
  for (std::int32_t root = 0, region = 0; root < cells; ++root) {
    if (depth[root] == kUnseen) enter(root);
    while (!path.empty()) {
      auto [cell, entry, lowest] = path.back();
      const std::int32_t end = moves_.column_starts[cell + 1];
      for (; entry < end && depth[moves_.rows[entry]] != kUnseen; ++entry) {
        lowest = std::min(lowest, depth[moves_.rows[entry]]);
      }
      if (entry < end) {
        path.back() = {cell, entry + 1, lowest};
        enter(moves_.rows[entry]);
        continue;
      }
      path.pop_back();
      if (lowest < depth[cell]) {
        path.back().lowest = std::min(path.back().lowest, lowest);
        continue;
      }
      for (; std::ssize(open) > lowest; open.pop_back()) {
        depth[open.back()] = kLabelled;
        labels_[open.back()] = region;
        order_.push_back(open.back());
      }
      ++region;
    }
  }
}

std::vector<double> Regions::late_losses() const {
  constexpr int kSettling = 40;
  std::vector<double> mass = starts_, before(mass.size());
  for (int burst = 0; burst < kSettling; ++burst) {
    mass.swap(before);
    std::ranges::fill(mass, 0.0);
    for (std::size_t cell = 0; cell < mass.size(); ++cell) {
      const double each = before[cell] / std::max(starts_[cell], 1.0);
      moves_.for_column(cell, [&, own = labels_[cell]](std::int32_t row, const double* sums) {
        if (labels_[row] == own) mass[row] += sums[0] * each;
      });
    }
  }
  std::vector<double> held(exits_.size()), losses(exits_.size(), 1.0);
  for (std::size_t cell = 0; cell < mass.size(); ++cell) held[labels_[cell]] += before[cell];
  for (std::size_t cell = 0; cell < mass.size(); ++cell) {
    losses[labels_[cell]] -= mass[cell] / std::max(held[labels_[cell]], 1e-9);
  }
  return losses;
}

std::vector<std::uint8_t> Regions::reached_from(std::int32_t region) const {
  if (region < 0 || region >= std::ssize(exits_)) throw std::invalid_argument("no such region");
  std::vector<std::uint8_t> reached(exits_.size());
  reached[region] = true;
  for (auto cell = order_.rbegin(); cell != order_.rend(); ++cell) {
    if (!reached[labels_[*cell]]) continue;
    moves_.for_column(*cell,
                      [&](std::int32_t row, const double*) { reached[labels_[row]] = true; });
  }
  return reached;
}

}  // namespace stationary::coarse
