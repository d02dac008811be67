#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "propagate/machine.hpp"

namespace stationary::propagate {

// A condition at which particles stop, as three tapes with a `result`. Their variables are the
// watched axes before a step, the same after it but before the walls act, and then all axes.
struct Condition {
  std::vector<int> axes;
  Tape holds;     // Not zero where the condition holds now.
  Tape exponent;  // Minus the logarithm of the chance that the path met it during the step.
  Tape screen;    // Cheaper. A lower bound of the exponent or NaN, unless a wall has acted.
};

// Moves blocks of independent particles as a machine does, and notes which meet a condition.
// A stopped particle's lane runs on unseen, so that the others get their usual bits.
class Watch {
 public:
  struct Scratch {
    Workspace holds, exponent, screen;
    std::vector<bool> walled;  // Whether a wall acted on each watched axis.
  };

  // One block. Its `variables` are preceded by `width()` columns for the watch.
  struct Block {
    Column<double>* variables;
    std::uint64_t first;          // The index of its first particle in the whole ensemble.
    std::span<double> particles;  // Gets the rows of those that stop.
    std::span<double> stopped;    // Gets their times. Infinite for the others.
  };

  // The machine and the condition must outlive the watch.
  Watch(const Machine& machine, const Condition& condition, double step, std::uint64_t seed);

  std::size_t width() const { return 1 + 2 * condition_.axes.size(); }
  double cost() const { return screen_.cost() + 20.0 * width(); }
  Scratch make_scratch() const;

  // Stops those that start where the condition holds.
  void begin(const Block& block, Scratch& scratch) const;

  // Comes before a step. False if no particle is left.
  bool before(const Block& block) const;

  // Comes after a step without the walls, and applies them.
  void after(const Block& block, std::int64_t step, Scratch& scratch) const;

 private:
  // The variables of the condition's tapes.
  Column<double>* inputs(const Block& block) const { return block.variables - width() + 1; }
  // The largest exponent that matters for each lane: zero once it has stopped.
  double* limits(const Block& block) const { return (block.variables - width())->values; }

  bool apply_walls(const Block& block, Scratch& scratch) const;
  int met(const Block& block, const double* exponents, bool if_undefined, std::int64_t step,
          int* lanes) const;
  void stop(const Block& block, int lane, double time) const;

  const Tape& tape_;
  const Condition& condition_;
  const Machine holds_, exponent_, screen_;
  const Kernels kernels_ = kernels();
  const double step_;
  const std::uint64_t seed_;
  std::vector<int> place_;  // Of each axis among the watched ones, or -1.
};

}  // namespace stationary::propagate
