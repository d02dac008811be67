#include "represent/ranks.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>

#include "represent/chunks.hpp"

namespace stationary::represent {
namespace {

// Even bins over the range of a subsample. Only the bins that hold a wanted rank get sorted.
class Bins {
 public:
  explicit Bins(std::span<const double> sample)
      : size(std::clamp<std::size_t>(sample.size() / 16, 1, 8192)), last_(size - 1.0) {
    std::vector<double> few;
    for (std::size_t i = 0; i < sample.size(); i += sample.size() / 512 + 1) {
      if (std::isfinite(sample[i])) few.push_back(sample[i]);
    }
    if (few.empty()) return;
    std::ranges::sort(few);
    const std::size_t outliers = few.size() / 256;
    origin_ = few[outliers];
    const double per_length = size / (few[few.size() - 1 - outliers] - origin_);
    if (std::isfinite(per_length)) per_length_ = per_length;
  }

  int operator()(double x) const {
    return static_cast<int>(std::min(std::max(0.0, (x - origin_) * per_length_), last_));
  }

  const std::size_t size;

 private:
  double last_, origin_ = 0, per_length_ = 0;
};

// Puts the values of these sorted ranks in their sorted places.
void select(double* values, std::size_t begin, std::size_t end,
            std::span<const std::size_t> ranks) {
  if (ranks.empty()) return;
  const std::size_t middle = ranks.size() / 2, rank = ranks[middle];
  std::nth_element(values + begin, values + rank, values + end);
  select(values, begin, rank, ranks.first(middle));
  select(values, rank + 1, end, ranks.subspan(middle + 1));
}

// The values with these sorted, distinct ranks.
std::vector<double> order_statistics(std::span<const double> sample,
                                     const std::vector<std::size_t>& ranks) {
  const Bins bins(sample);
  const Parts parts(sample.size());
  std::vector<std::uint16_t> bin_of(sample.size());
  std::vector<std::int64_t> slots(parts.size * bins.size);  // counts first, then write positions
  std::vector<int> not_finite(parts.size);
  parallel_for(parts.size, [&](std::size_t part) {
    const std::size_t begin = parts.begin(part), end = parts.end(part);
    int bad = 0;
    for (std::size_t i = begin; i < end; ++i) {
      bin_of[i] = bins(sample[i]);
      bad |= !std::isfinite(sample[i]);
      ++slots[part * bins.size + bin_of[i]];
    }
    not_finite[part] = bad;
  });
  if (std::ranges::max(not_finite) > 0) throw std::invalid_argument("particles must be finite");

  struct Run {
    std::size_t begin, end, first_rank, end_rank;
  };
  std::vector<Run> runs;
  std::vector<std::size_t> places(ranks.size());
  std::size_t below = 0, kept = 0, next = 0;
  for (std::size_t bin = 0; bin < bins.size; ++bin) {
    std::size_t count = 0;
    for (std::size_t part = 0; part < parts.size; ++part) count += slots[part * bins.size + bin];
    const std::size_t first = next;
    for (; next < ranks.size() && ranks[next] < below + count; ++next) {
      places[next] = kept + ranks[next] - below;
    }
    if (next > first) runs.push_back({kept, kept + count, first, next});
    for (std::size_t part = 0; part < parts.size; ++part) {
      std::int64_t& slot = slots[part * bins.size + bin];
      const std::size_t start = kept;
      if (next > first) kept += slot;
      slot = next > first ? static_cast<std::int64_t>(start) : -1;
    }
    below += count;
  }

  std::vector<double> gathered(kept);
  parallel_for(parts.size, [&](std::size_t part) {
    std::int64_t* own = &slots[part * bins.size];
    for (std::size_t i = parts.begin(part), end = parts.end(part); i < end; ++i) {
      if (own[bin_of[i]] >= 0) gathered[own[bin_of[i]]++] = sample[i];
    }
  });
  for (const Run& run : runs) {
    select(gathered.data(), run.begin, run.end,
           std::span(places).subspan(run.first_rank, run.end_rank - run.first_rank));
  }
  std::vector<double> values;
  for (const std::size_t place : places) values.push_back(gathered[place]);
  return values;
}

}  // namespace

std::vector<double> sample_quantiles(std::span<const double> sample,
                                     std::span<const double> levels) {
  if (sample.empty()) throw std::invalid_argument("particles is empty");
  const double last = static_cast<double>(sample.size() - 1);
  std::vector<double> positions;
  std::vector<std::size_t> ranks;
  for (const double level : levels) {
    if (!(level >= 0 && level <= 1)) throw std::invalid_argument("levels must lie in [0, 1]");
    positions.push_back(std::clamp(level * sample.size() - 0.5, 0.0, last));
    ranks.push_back(std::floor(positions.back()));
    ranks.push_back(std::ceil(positions.back()));
  }
  std::ranges::sort(ranks);
  ranks.erase(std::unique(ranks.begin(), ranks.end()), ranks.end());
  const std::vector<double> values = order_statistics(sample, ranks);
  const auto value_at = [&](double rank) {
    return values[std::ranges::lower_bound(ranks, static_cast<std::size_t>(rank)) - ranks.begin()];
  };
  for (double& position : positions) {
    const double low = std::floor(position);
    position = std::lerp(value_at(low), value_at(std::ceil(position)), position - low);
  }
  return positions;
}

}  // namespace stationary::represent
