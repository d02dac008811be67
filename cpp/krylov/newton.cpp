#include "krylov/newton.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "krylov/gmres.hpp"

namespace stationary::krylov {
namespace {

constexpr double kRootEpsilon = 1.5e-8;
constexpr double kFirstForcing = 0.01;
constexpr double kMaxForcing = 0.1;
constexpr double kMinForcing = 1e-7;  // differences are no more accurate than this
constexpr double kMaxSurprise = 0.1;  // beyond this, the Jacobian has changed too much to reuse

struct NotFinite {};

// Infinite for a vector that is not finite, so that comparisons reject it.
double length(const Vector& v) { return v.allFinite() ? v.blueNorm() : HUGE_VAL; }

class Iteration {
 public:
  Iteration(const Map& f, const NewtonState& state, const NewtonOptions& options)
      : f_(f), state_(state), options_(options), norm_(length(state.residual)) {
    difference_ = options.difference_step > 0
                      ? options.difference_step
                      : kRootEpsilon * std::max(length(state.x), state.step);
    calibrated_ = options.difference_step > 0 || state.step > 0;
  }

  LinearSolution direction() {
    Map precondition;
    if (options_.precondition) {
      precondition = [this](const Vector& v) { return options_.precondition(state_.x, v); };
    } else if (!state_.secants.empty()) {
      precondition = [this](const Vector& v) { return state_.secants.solve(v); };
    }
    const double forcing = state_.forcing > 0 ? state_.forcing : kFirstForcing;
    return gmres(
        [this](const Vector& v) { return jacobian_times(v); }, -state_.residual, precondition,
        {forcing, options_.tolerance / 2, options_.max_linear_iterations, 2 * kRootEpsilon});
  }

  // Backtracks until the residual falls by a part of what the linear model promises.
  std::optional<NewtonState> search(const LinearSolution& linear) const {
    const double promised = 1 - linear.residual_norm / norm_;
    const double full = length(linear.x);
    if (!(full > 0 && std::isfinite(full))) return std::nullopt;
    double fraction = 1;
    for (int attempt = 0; attempt < 12 && fraction * full > 1e-16 * length(state_.x); ++attempt) {
      NewtonState next{state_.x + fraction * linear.x, {}, 0, fraction * full, {}};
      next.residual = evaluate(next.x);
      const double ratio = length(next.residual) / norm_;
      if (options_.line_search ? ratio < 1 - 1e-4 * fraction * promised : std::isfinite(ratio)) {
        // Eisenstat and Walker's first choice: solve only as well as the linear model predicts.
        const double surprise = std::abs(ratio - (1 - fraction * promised));
        next.forcing = std::clamp(std::min(surprise, ratio), kMinForcing, kMaxForcing);
        if (fraction == 1 && surprise < kMaxSurprise) next.secants = learned();
        return next;
      }
      const double slope = fraction * promised;
      const double parabola = slope / (ratio * ratio - 1 + 2 * slope);
      fraction *= parabola > 0.1 ? std::min(parabola, 0.5) : 0.1;
    }
    return std::nullopt;
  }

 private:
  Secants learned() const {
    const Index columns = state_.secants.images.cols() + inputs_.size();
    if (options_.precondition || columns > options_.max_linear_iterations * 2) return {};
    return state_.secants.updated(inputs_, outputs_);
  }

  Vector evaluate(const Vector& x) const {
    Vector y = f_(x);
    if (y.size() != x.size()) throw std::invalid_argument("f must return one value per unknown");
    return y;
  }

  Vector change(const Vector& unit, double step) const {
    return evaluate(state_.x + step * unit) - state_.residual;
  }

  // A start at or near zero says nothing of the units of x, so ask f: find a difference that
  // changes it by a small but visible part.
  Vector calibrate(const Vector& unit) {
    const bool unknown = difference_ == 0;
    if (unknown) difference_ = kRootEpsilon;
    calibrated_ = true;
    for (int attempt = 0;; ++attempt) {
      Vector result = change(unit, difference_);
      const double part = length(result) / norm_;
      if (attempt == 12 || (part > 1e-13 && (!unknown || part < 1e-4))) return result;
      difference_ *= std::clamp(kRootEpsilon / part, 1e-8, 1e8);
    }
  }

  Vector jacobian_times(const Vector& v) {
    const double size = length(v);
    if (size == 0) return v;
    const Vector unit = v / size;
    Vector result = calibrated_ ? change(unit, difference_) : calibrate(unit);
    if (!result.allFinite()) result = -change(unit, -difference_);
    result = result / difference_ * size;
    if (!std::isfinite(length(result))) throw NotFinite{};
    inputs_.append(v);
    outputs_.append(result);
    return result;
  }

  const Map& f_;
  const NewtonState& state_;
  const NewtonOptions& options_;
  double norm_;
  double difference_;
  bool calibrated_;
  Columns inputs_{state_.x.size()}, outputs_{state_.x.size()};  // of the Jacobian
};

}  // namespace

NewtonStatus newton(const Map& f, NewtonState& state, const NewtonOptions& options) {
  if (state.x.size() != state.residual.size() || !state.x.allFinite() ||
      !state.residual.allFinite()) {
    throw std::invalid_argument("x and its residual must be finite and of one size");
  }
  if (!state.secants.fits(state.x.size())) throw std::invalid_argument("the secants do not fit x");
  for (Index done = 0; length(state.residual) > options.tolerance; ++done) {
    if (done >= options.max_iterations) return NewtonStatus::kIterationLimit;
    Iteration iteration(f, state, options);
    LinearSolution linear;
    try {
      linear = iteration.direction();
    } catch (const NotFinite&) {
      return NewtonStatus::kNotFinite;
    }
    std::optional<NewtonState> next = iteration.search(linear);
    if (!next && !state.secants.empty()) {
      state.secants = {};
      --done;
      continue;
    }
    if (!next) {
      const bool solved = linear.residual_norm <= kMaxForcing * length(state.residual);
      const bool tiny = length(linear.x) <= 1e-13 * length(state.x);
      return solved && tiny ? NewtonStatus::kRounding : NewtonStatus::kStalled;
    }
    state = std::move(*next);
    if (options.callback) options.callback(state);
  }
  return NewtonStatus::kConverged;
}

}  // namespace stationary::krylov
