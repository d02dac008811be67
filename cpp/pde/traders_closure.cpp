#include "pde/traders_closure.hpp"

#include <vector>

#include "pde/stepping.hpp"

namespace stationary::pde {
namespace {

// Feedback that multiplies the variance by more than this has run away.
constexpr double kMaxAmplification = 1000;

class Stepper {
 public:
  Stepper(const TradersClosure& model, std::span<double> density)
      : model_(model),
        density_(density),
        cells_(density.size()),
        inverse_width_(0.5 * static_cast<double>(cells_)),
        decay_(cells_ + 1),
        transfer_(cells_ + 1) {
    for (std::size_t face = 0; face <= cells_; ++face) {
      decay_[face] = model.gamma * (static_cast<double>(face) / inverse_width_ - 1);
    }
  }

  // The trading rates are proportional to the variance, which is linear in them: solve for both.
  bool update_rates() {
    const double top = half_slope(density_[cells_ - 1], density_[cells_ - 2]);
    const double bottom = half_slope(density_[0], density_[1]);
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
    const double ratio = dt * inverse_width_;
    const double half = 0.5 * ratio, spread = half * variance_ * inverse_width_, push = push_;
    for (std::size_t face = 1; face < cells_; ++face) {
      const double left = density_[face - 1], right = density_[face];
      transfer_[face] = half * (push - decay_[face]) * (left + right) + spread * (left - right);
    }
    transfer_[0] = -ratio * sells_;
    transfer_[cells_] = ratio * buys_;
    exchange(density_, transfer_);
    // Traders restart at 0, which is a face if the count of cells is even.
    const double restarted = half * (buys_ + sells_);
    density_[(cells_ - 1) / 2] += restarted;
    density_[cells_ / 2] += restarted;
  }

 private:
  // Half the inward slope at a wall, from the parabola through zero and the two nearest cells.
  double half_slope(double nearest, double next) const {
    return (9 * nearest - next) * (inverse_width_ / 6);
  }

  const TradersClosure model_;
  std::span<double> density_;
  std::size_t cells_;
  double inverse_width_;
  std::vector<double> decay_, transfer_;
  double variance_ = 0, push_ = 0, buys_ = 0, sells_ = 0;
};

}  // namespace

void advance(const TradersClosure& model, std::span<double> density, double horizon,
             const Poll& poll) {
  if (density.size() < 4) throw std::invalid_argument("need at least 4 cells");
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
      pacer.worked(density.size());
    }
  }
}

}  // namespace stationary::pde
