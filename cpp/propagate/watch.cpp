#include "propagate/watch.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace stationary::propagate {
namespace {

// Chances below exp(-24) are left out: the normals themselves reach no further than that.
constexpr double kLargestExponent = 24;

// Whether uniform < exp(-exponent). A bound spares most of the exponentials.
bool below_exp(double uniform, double exponent) {
  if (exponent <= 0) return true;
  const double root = 1 + exponent / 4, square = root * root;
  return uniform * square * square < 1 && uniform < std::exp(-exponent);
}

}  // namespace

Watch::Watch(const Machine& machine, const Condition& condition, double step, std::uint64_t seed)
    : tape_(machine.tape()),
      condition_(condition),
      holds_(condition.holds, step),
      exponent_(condition.exponent, step),
      screen_(condition.screen, step),
      step_(step),
      seed_(seed),
      place_(tape_.dim(), -1) {
  const auto require = [](bool ok, const char* message) {
    if (!ok) throw std::invalid_argument(message);
  };
  require(tape_.stages.size() == 1, "particles that interact cannot stop");
  for (int place = 0; const int axis : condition.axes) {
    require(0 <= axis && axis < tape_.dim() && place_[axis] < 0, "invalid condition: axes");
    place_[axis] = place++;
  }
  for (const Tape* each : {&condition.holds, &condition.exponent, &condition.screen}) {
    require(each->width() == tape_.dim() + 2 * std::ssize(condition.axes) && each->kept == 0 &&
                each->stages.size() == 1 && each->result >= 0,
            "invalid condition: tapes");
  }
}

Watch::Scratch Watch::make_scratch() const {
  return {holds_.make_workspace(), exponent_.make_workspace(), screen_.make_workspace(),
          std::vector<bool>(condition_.axes.size())};
}

void Watch::begin(const Block& block, Scratch& scratch) const {
  std::ranges::fill(block.stopped, INFINITY);
  std::fill_n(limits(block), kBlock, 0.0);
  std::fill_n(limits(block), block.stopped.size(), kLargestExponent);
  const double* holds = holds_.result(inputs(block), scratch.holds);
  for (int lane = 0; lane < std::ssize(block.stopped); ++lane) {
    if (holds[lane] != 0) stop(block, lane, 0);
  }
}

bool Watch::before(const Block& block) const {
  Column<double>* copy = inputs(block);
  for (const int axis : condition_.axes) *copy++ = block.variables[axis];
  return std::ranges::any_of(block.stopped, [](double time) { return std::isinf(time); });
}

void Watch::after(const Block& block, std::int64_t step, Scratch& scratch) const {
  Column<double>* const columns = inputs(block);
  int lanes[kBlock];
  if (!apply_walls(block, scratch) &&
      met(block, screen_.result(columns, scratch.screen), true, step, lanes) == 0) {
    return;
  }
  const std::size_t watched = condition_.axes.size();
  for (std::size_t i = 0; i < watched; ++i) {
    if (!scratch.walled[i]) columns[watched + i] = block.variables[condition_.axes[i]];
  }
  const int count = met(block, exponent_.result(columns, scratch.exponent), false, step, lanes);
  for (int i = 0; i < count; ++i) stop(block, lanes[i], (static_cast<double>(step) + 0.5) * step_);
}

// Keeps a copy of each watched axis that a wall changes, and tells if there was one.
bool Watch::apply_walls(const Block& block, Scratch& scratch) const {
  Column<double>* const unconfined = block.variables - condition_.axes.size();
  bool any = false;
  for (int axis = 0; axis < tape_.dim(); ++axis) {
    const Axis& walls = tape_.axes[axis];
    if (std::isinf(walls.lower) && std::isinf(walls.upper)) continue;
    const bool outside = kernels_.outside(block.variables[axis].values, walls);
    if (const int place = place_[axis]; place >= 0) {
      scratch.walled[place] = outside;
      if (outside) unconfined[place] = block.variables[axis];
      any |= outside;
    }
    if (outside) kernels_.confine(block.variables[axis].values, walls);
  }
  return any;
}

// The lanes that stop, each with the chance exp(-exponent). The uniform number that decides it
// depends on the particle and the step alone, and takes nothing from the stream of the normals.
int Watch::met(const Block& block, const double* exponents, bool if_undefined, std::int64_t step,
               int* lanes) const {
  const int near = kernels_.not_above(exponents, limits(block), lanes);
  int count = 0;
  for (int i = 0; i < near; ++i) {
    const int lane = lanes[i];
    const double exponent = exponents[lane];
    const double uniform = random::uniform_at(seed_, block.first + lane, step);
    if (std::isnan(exponent) ? if_undefined : below_exp(uniform, exponent)) {
      lanes[count++] = lane;
    }
  }
  return count;
}

void Watch::stop(const Block& block, int lane, double time) const {
  block.stopped[lane] = time;
  limits(block)[lane] = 0;
  const std::size_t dim = tape_.dim();
  for (std::size_t axis = 0; axis < dim; ++axis) {
    block.particles[lane * dim + axis] = block.variables[axis].values[lane];
  }
}

}  // namespace stationary::propagate
