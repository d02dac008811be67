#include "pde/traders_closure.hpp"

#include "pde/stepping.hpp"

namespace stationary::pde {
namespace {

// Feedback that multiplies the variance by more than this has run away.
constexpr double kMaxAmplification = 1000;

class Stepper {
 public:
  Stepper(const TradersClosure& model, std::span<const double> density)
      : model_(model),
        levels_(density),
        cells_(density.size()),
        inverse_width_(0.5 * static_cast<double>(cells_)) {}

  const double* density() { return levels_.now(); }

  // The trading rates are proportional to the variance, which is linear in them: solve for both.
  bool update_rates() {
    const double* u = levels_.now();
    const double top = half_slope(u[cells_ - 1], u[cells_ - 2]);
    const double bottom = half_slope(u[0], u[1]);
    const double up = model_.jump_up, down = model_.jump_down;
    const double margin = 1 - model_.gain * (top * up * up + bottom * down * down);
    if (!(margin > 1 / kMaxAmplification && margin < kMaxAmplification)) return false;
    variance_ = model_.base_rate * (up * up + down * down) / margin;
    buys_ = variance_ * top;
    sells_ = variance_ * bottom;
    push_ = model_.base_rate * (up + down) + model_.gain * (buys_ * up + sells_ * down);
    return true;
  }

  // The inverse of the longest stable step, for diffusion and for central advection.
  double stiffness() const {
    const double speed = std::abs(push_) + std::abs(model_.gamma);
    return std::max(1.5 * variance_ * inverse_width_ * inverse_width_, speed * speed / variance_);
  }

  void step(double dt) {
    const double ratio = dt * inverse_width_, half = 0.5 * ratio;
    const double spread = half * variance_ * inverse_width_;
    const double speed = half * (push_ + model_.gamma), slope = -0.5 * dt * model_.gamma;
    const double* u = levels_.now();
    double* next = levels_.next();
    central_(u, next, cells_, speed, slope, spread);
    // What crosses a wall is the trading, in place of the stencil's flux to an empty cell.
    const std::size_t last = cells_ - 1;
    next[0] -= (speed - spread) * u[0] + ratio * sells_;
    next[last] += (speed + cells_ * slope + spread) * u[last] - ratio * buys_;
    // Traders restart at 0, which is a face if the count of cells is even.
    const double restarted = half * (buys_ + sells_);
    next[last / 2] += restarted;
    next[cells_ / 2] += restarted;
    levels_.advance();
  }

 private:
  // Half the inward slope at a wall, from the parabola through zero and the two nearest cells.
  double half_slope(double nearest, double next) const {
    return (9 * nearest - next) * (inverse_width_ / 6);
  }

  const TradersClosure model_;
  const decltype(Stencils::central) central_ = stencils().central;
  Levels levels_;
  std::size_t cells_;
  double inverse_width_;
  double variance_ = 0, push_ = 0, buys_ = 0, sells_ = 0;
};

}  // namespace

void advance(const TradersClosure& model, std::span<double> density, double horizon,
             const Poll& poll) {
  if (density.size() < 4 || density.size() > 1e9)
    throw std::invalid_argument("need 4 to 1e9 cells");
  if (!(model.base_rate > 0)) throw std::invalid_argument("the base rate must be positive");
  const std::int64_t steps = step_count(horizon, model.dt);
  Stepper stepper(model, density);
  Pacer pacer(poll);
  for (std::int64_t step = 0; step < steps; ++step) {
    for (double left = horizon / static_cast<double>(steps); left > 0;) {
      const double parts = stepper.update_rates() ? left * stepper.stiffness() : NAN;
      if (!(parts < 1e12)) return static_cast<void>(std::ranges::fill(density, NAN));
      const double dt = parts > 1 ? left / std::ceil(parts) : left;
      stepper.step(dt);
      left -= dt;
      pacer.did(density.size());
    }
  }
  std::copy_n(stepper.density(), density.size(), density.begin());
}

}  // namespace stationary::pde
