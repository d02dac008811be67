#include "represent/grid.hpp"

#include <limits>
#include <stdexcept>

namespace stationary::represent {
namespace {

constexpr std::size_t kMaxCells = 1 << 24;

}  // namespace

Axis::Axis(std::vector<double> edges, bool periodic)
    : edges_(std::move(edges)), periodic_(periodic) {
  if (edges_.size() < 2 || edges_.size() > kMaxCells) {
    throw std::invalid_argument("an axis needs between two and 2^24 edges");
  }
  for (int index = 0; index < size(); ++index) {
    if (!(width(index) > 0) || !std::isfinite(edges_.back() - edges_.front())) {
      throw std::invalid_argument("the edges of an axis must be finite and increasing");
    }
    upper_.push_back(edges_[index + 1]);
    inverse_width_.push_back(1 / width(index));
  }
  upper_.back() = std::numeric_limits<double>::infinity();

  const int bins = std::min(8 * size(), 1 << 16);
  const double origin = edges_.front();
  bins_per_length_ = bins / (edges_.back() - origin);
  last_bin_ = bins - 1;
  // Edges are binned by the formula that bins points, so rounding cannot skip a cell.
  int index = 0;
  for (int bin = 0; bin < bins; ++bin) {
    while (index + 1 < size() && (upper_[index] - origin) * bins_per_length_ < bin) ++index;
    first_cell_.push_back(index);
  }
}

Grid::Grid(std::vector<Axis> axes, std::span<const double> mix, std::span<const double> unmix)
    : axes_(std::move(axes)) {
  if (dim() < 1 || dim() > kMaxDim) throw std::invalid_argument("a grid has one to three axes");
  if (mix.size() != axes_.size() * axes_.size() || unmix.size() != mix.size()) {
    throw std::invalid_argument("mix and unmix must be square, with one row per axis");
  }
  for (const Axis& each : axes_) {
    size_ *= each.size();
    if (size_ > kMaxCells) throw std::invalid_argument("a grid has at most 2^24 cells");
  }
  std::ranges::copy(mix, mix_.begin());
  std::ranges::copy(unmix, unmix_.begin());
  for (std::size_t i = 0; i < mix.size(); ++i) sheared_ |= mix[i] != (i % (dim() + 1) == 0);
}

}  // namespace stationary::represent
