#include "represent/quantile_lift.hpp"

#include <cmath>
#include <limits>
#include <stdexcept>

#include "represent/normal.hpp"

namespace stationary::represent {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// A wall this many times the knots' span away has no effect but to cost digits.
constexpr double kFarWall = 100;

// Maps the space between the walls onto the whole line, so that a spline never crosses them and
// a density that stays finite at a wall has a straight tail.
class Unfolding {
 public:
  Unfolding(std::span<const double> values, double lower, double upper)
      : normal_(Normal::table()), lower_(lower), upper_(upper) {
    const double span = values.back() - values.front(), middle = values[values.size() / 2];
    has_lower_ = values.front() - lower < kFarWall * span;
    has_upper_ = upper - values.back() < kFarWall * span;
    scale_ = std::max(has_lower_ ? middle - lower : upper - middle, 1e-3 * span);
  }

  double unfold(double x) const {
    if (!has_lower_ && !has_upper_) return x;
    const double below = has_lower_ ? x - lower_ : scale_, above = has_upper_ ? upper_ - x : scale_;
    const double tail = std::max(std::min(below, above) / (below + above), 1e-12);
    return below < above ? normal_.quantile(tail) : -normal_.quantile(tail);
  }

  void fold(Run& run, const Kernels& vectorised) const {
    const double lower = lower_, upper = upper_;
    if (has_lower_ || has_upper_) {
      Run tails = run;
      normal_.tails(tails, vectorised);
      for (std::size_t k = 0; k < run.size(); ++k) run[k] = from_tail(run[k] < 0, tails[k]);
    }
    if (lower == -kInfinity && upper == kInfinity) return;
    for (double& x : run) x = std::clamp(x, lower, upper);
  }

 private:
  double from_tail(bool left, double tail) const {
    if (has_lower_ && has_upper_) {
      return left ? lower_ + tail * (upper_ - lower_) : upper_ - tail * (upper_ - lower_);
    }
    const double odds = left == has_lower_ ? tail / (1 - tail) : (1 - tail) / tail;
    return has_lower_ ? lower_ + scale_ * odds : upper_ - scale_ * odds;
  }

  const Normal& normal_;
  double lower_, upper_, scale_;
  bool has_lower_, has_upper_;
};

// A cubic in the distance from `origin`, used for levels up to `last_level`.
struct Piece {
  double operator()(double at) const {
    const double d = at - origin;
    return c0 + d * (c1 + d * (c2 + d * c3));
  }
  double last_level, origin, c0, c1, c2 = 0, c3 = 0;
};

// Slopes of the parabola through three knots, limited so that the cubics stay monotone.
std::vector<double> monotone_slopes(const std::vector<double>& z, const std::vector<double>& t) {
  const std::size_t last = z.size() - 1;
  const auto secant = [&](std::size_t a, std::size_t b) { return (t[b] - t[a]) / (z[b] - z[a]); };
  std::vector<double> slopes(z.size());
  for (std::size_t k = 1; k < last; ++k) {
    const double left = secant(k - 1, k), right = secant(k, k + 1);
    const double share = (z[k + 1] - z[k]) / (z[k + 1] - z[k - 1]);
    slopes[k] = std::min(share * left + (1 - share) * right, 3 * std::min(left, right));
  }
  // The tails continue these, so they span two intervals to be less noisy.
  const std::size_t reach = std::min<std::size_t>(2, last);
  slopes[0] = std::min(secant(0, reach), 3 * secant(0, 1));
  slopes[last] = std::min(secant(last - reach, last), 3 * secant(last - 1, last));
  return slopes;
}

std::vector<Piece> cubic_pieces(std::span<const double> levels, std::span<const double> values,
                                const Unfolding& unfolding) {
  std::vector<double> kept, z, t;
  for (std::size_t k = 0; k < levels.size(); ++k) {
    const double score = Normal::table().quantile(levels[k]);
    if (!z.empty() && score <= z.back()) continue;
    kept.push_back(levels[k]);
    z.push_back(score);
    t.push_back(std::max(unfolding.unfold(values[k]), t.empty() ? -kInfinity : t.back()));
  }
  if (z.size() < 2) return {{kInfinity, 0, t[0], 0}};
  const std::vector<double> slopes = monotone_slopes(z, t);
  std::vector<Piece> pieces{{kept[0], z[0], t[0], slopes[0]}};
  for (std::size_t k = 0; k + 1 < z.size(); ++k) {
    const double width = z[k + 1] - z[k], secant = (t[k + 1] - t[k]) / width;
    pieces.push_back({kept[k + 1], z[k], t[k], slopes[k],
                      (3 * secant - 2 * slopes[k] - slopes[k + 1]) / width,
                      (slopes[k] + slopes[k + 1] - 2 * secant) / (width * width)});
  }
  pieces.push_back({kInfinity, z.back(), t.back(), slopes.back()});
  return pieces;
}

std::vector<Piece> linear_pieces(std::span<const double> levels, std::span<const double> values,
                                 double lower, double upper) {
  std::vector<Piece> pieces;
  for (std::size_t k = 0; k + 1 < levels.size(); ++k) {
    const double slope = (values[k + 1] - values[k]) / (levels[k + 1] - levels[k]);
    pieces.push_back({levels[k + 1], levels[k], values[k], slope});
  }
  const double first = std::isfinite(lower) ? (values[0] - lower) / levels[0] : pieces[0].c1;
  const double last =
      std::isfinite(upper) ? (upper - values.back()) / (1 - levels.back()) : pieces.back().c1;
  pieces.insert(pieces.begin(), {levels[0], levels[0], values[0], first});
  pieces.push_back({kInfinity, levels.back(), values.back(), last});
  return pieces;
}

void check_knots(std::span<const double> levels, std::span<const double> values, double lower,
                 double upper) {
  if (levels.size() < 2 || values.size() != levels.size()) {
    throw std::invalid_argument("a quantile function needs two or more knots, one value each");
  }
  if (!(lower < upper)) throw std::invalid_argument("the lower wall must lie below the upper one");
  for (std::size_t k = 0; k < levels.size(); ++k) {
    if (!(levels[k] > (k ? levels[k - 1] : 0) && levels[k] < 1)) {
      throw std::invalid_argument("levels must increase, strictly between 0 and 1");
    }
    if (!(std::isfinite(values[k]) && values[k] >= (k ? values[k - 1] : lower) &&
          values[k] <= upper)) {
      throw std::invalid_argument("quantiles must be finite, sorted and between the walls");
    }
  }
}

// `before` turns levels into the pieces' argument, and `after` their values into positions.
template <typename Before, typename After>
void fill(const std::vector<Piece>& pieces, const Lattice& lattice, const Kernels& vectorised,
          std::span<double> points, const Before& before, const After& after) {
  lattice.for_runs([&](const Lattice::Group group, std::size_t begin, std::size_t end) {
    const Piece* piece = pieces.data();
    for (alignas(64) Run run; begin < end; begin += run.size()) {
      group.coordinates(begin, 0, run);
      const std::size_t count = std::min(run.size(), end - begin);
      std::fill(run.begin() + count, run.end(), run[count - 1]);
      if (run.back() <= piece->last_level) {
        before(run);
        const Polynomial cubic{piece->origin, 1, {piece->c0, piece->c1, piece->c2, piece->c3}};
        vectorised.evaluate(cubic, run.data());
      } else {
        const Run levels = run;
        before(run);
        for (std::size_t k = 0; k < run.size(); ++k) {
          while (levels[k] > piece->last_level) ++piece;
          run[k] = (*piece)(run[k]);
        }
      }
      after(run);
      std::copy_n(run.begin(), count, &points[begin]);
    }
  });
}

}  // namespace

void lift_quantiles(std::span<const double> levels, std::span<const double> values, double lower,
                    double upper, Spline spline, const Lattice& lattice, std::span<double> points) {
  check_knots(levels, values, lower, upper);
  if (points.size() != lattice.count()) throw std::invalid_argument("one point per lattice point");
  const Kernels vectorised = kernels();
  if (spline == Spline::kLinear) {
    const auto confine = [=](Run& run) {
      for (double& x : run) x = std::clamp(x, lower, upper);
    };
    const std::vector<Piece> pieces = linear_pieces(levels, values, lower, upper);
    return fill(pieces, lattice, vectorised, points, [](Run&) {}, confine);
  }
  const Normal& normal = Normal::table();
  const Unfolding unfolding(values, lower, upper);
  const auto score = [&](Run& run) { normal.quantiles(run, vectorised); };
  const auto fold = [&](Run& run) { unfolding.fold(run, vectorised); };
  fill(cubic_pieces(levels, values, unfolding), lattice, vectorised, points, score, fold);
}

}  // namespace stationary::represent
