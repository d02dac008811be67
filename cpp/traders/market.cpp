#include "traders/market.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <vector>

#include "support/parallel.hpp"
#include "traders/jumps.hpp"

namespace stationary::traders {
namespace {

constexpr double kNever = 1e-12;  // counts rarer than this are left out

// The z above which a standard normal has the probability `tail`, at most a half.
double upper_quantile(double tail) {
  // Newton's method on the logarithm, which is concave, falls steadily from this upper bound.
  double z = std::sqrt(-2 * std::log(2 * tail));
  for (double step = 1; step > 1e-5; z -= step) {
    const double above = 0.5 * std::erfc(z / std::numbers::sqrt2);
    const double density = std::exp(-0.5 * z * z) / std::sqrt(2 * std::numbers::pi);
    step = std::log(tail / above) * above / density;
  }
  return z;
}

Levels poisson_levels(double mean) {
  Levels levels;
  std::ranges::fill(levels.z, HUGE_VALF);
  double term = std::exp(-mean), below = term;
  for (int k = 0; k < Levels::kCount && 1 - below > kNever; ++k) {
    levels.z[k] =
        static_cast<float>(below < 0.5 ? -upper_quantile(below) : upper_quantile(1 - below));
    below += term *= mean / (k + 1);
  }
  return levels;
}

void check(const Period& period, const Crowd& crowd) {
  constexpr double kSlack = 1 + 1e-9;
  if (!(period.ups >= 0 && period.downs >= 0 && period.ups + period.downs <= kMaxJumps * kSlack &&
        period.decay >= 0 && period.decay <= kMaxDecay * kSlack)) {
    throw std::invalid_argument("the period is negative or too long");
  }
  if (crowd.offset % kBlock != 0) throw std::invalid_argument("the offset must start a block");
  for (const auto column : {crowd.weights, crowd.leanings}) {
    if (!column.empty() && column.size() != crowd.positions.size()) {
      throw std::invalid_argument("need one weight and one leaning per trader");
    }
  }
}

class Market {
 public:
  Market(const Period& period, const Crowd& crowd)
      : crowd_(crowd),
        seed_(period.seed),
        half_decay_(std::exp(-period.decay / 2)),
        rules_{poisson_levels(period.ups), poisson_levels(period.downs),
               static_cast<float>(period.jump_up), static_cast<float>(period.jump_down),
               static_cast<float>(period.decay)} {}

  Trades advance_block(std::size_t block) const {
    random::Stream stream = random::make_stream(seed_, crowd_.offset / kBlock + block);
    const std::size_t end = std::min((block + 1) * kBlock, crowd_.positions.size());
    Trades trades;
    for (std::size_t first = block * kBlock; first < end; first += Batch::kSize) {
      advance_batch(first, std::min<std::size_t>(Batch::kSize, end - first), stream, trades);
    }
    return trades;
  }

 private:
  void advance_batch(std::size_t first, std::size_t size, random::Stream& stream,
                     Trades& trades) const {
    double* const x = crowd_.positions.data() + first;
    const double half_decay = half_decay_;
    Batch batch;
    normals_.independent(stream, batch.activity);
    normals_.independent(stream, batch.leaning);
    if (!crowd_.leanings.empty()) std::copy_n(&crowd_.leanings[first], size, batch.leaning);
    for (std::size_t i = 0; i < size; ++i) batch.start[i] = static_cast<float>(x[i] *= half_decay);
    std::fill(batch.start + size, batch.start + Batch::kSize, 0.0f);
    kernel_(rules_, stream, batch);
    for (std::size_t i = 0; i < size; ++i) {
      if (batch.buys[i] + batch.sells[i] == 0) [[likely]]
        continue;
      const double weight = crowd_.weights.empty() ? 1 : crowd_.weights[first + i];
      trades.buys += weight * batch.buys[i];
      trades.sells += weight * batch.sells[i];
      x[i] = 0;
    }
    // Single precision decided who trades, so a trader may be beyond a wall by its rounding.
    for (std::size_t i = 0; i < size; ++i) {
      x[i] = std::min(std::max((x[i] + batch.jumps[i]) * half_decay, -1.0), 1.0);
    }
  }

  const Crowd& crowd_;
  const std::uint64_t seed_;
  const double half_decay_;
  const Rules rules_;
  const random::Normals normals_ = random::normals();
  const Kernel kernel_ = dispatch([]<Isa isa>() { return kernel_for<isa>(); });
};

}  // namespace

Trades advance(const Period& period, const Crowd& crowd) {
  constexpr std::size_t kWorthThreads = 8;
  check(period, crowd);
  const Market market(period, crowd);
  std::vector<Trades> blocks((crowd.positions.size() + kBlock - 1) / kBlock);
  const auto task = [&](std::size_t block) { blocks[block] = market.advance_block(block); };
  if (blocks.size() >= kWorthThreads) {
    parallel_for(blocks.size(), task);
  } else {
    for (std::size_t block = 0; block < blocks.size(); ++block) task(block);
  }
  Trades total;
  for (const Trades& block : blocks) total = {total.buys + block.buys, total.sells + block.sells};
  return total;
}

}  // namespace stationary::traders
