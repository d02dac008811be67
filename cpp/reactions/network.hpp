#pragma once

#include <vector>

#include "propagate/tape.hpp"

namespace stationary::reactions {

// Registers are numbered: first the uniforms, which are one number for all particles, then the
// species, then one for each instruction of `code` and `test`, in their order.
using propagate::Instruction;
using propagate::Register;

inline constexpr int kMaxFactors = 3;
inline constexpr double kMaxCount = 0x1p53;

// base + offset
struct Factor {
  Register base;
  Register offset;  // A uniform.
};

struct Change {
  int species;
  double amount;
};

// Its propensity is the rate times the factors. Mass action thus needs no instruction.
struct Reaction {
  Register rate;  // A uniform.
  std::vector<Factor> factors;
  std::vector<Change> changes;
};

struct Network {
  std::vector<bool> may_be_negative;  // For each species.
  std::vector<double> uniforms;
  std::vector<Instruction> setup;  // Makes uniforms from uniforms.
  std::vector<Instruction> code;   // For the factors.
  std::vector<Reaction> reactions;
  std::vector<Instruction> test;  // For `until`.
  Register until = -1;            // A particle stops once this is not zero. Negative for never.

  int species() const { return static_cast<int>(may_be_negative.size()); }
  int first_species() const { return static_cast<int>(uniforms.size()); }
  // The registers that differ between particles are also called rows.
  int rows() const { return species() + static_cast<int>(code.size() + test.size()); }
  int row(Register index) const { return index - first_species(); }
};

// Throws std::invalid_argument unless every register and species exists and is of its kind.
void validate(const Network& network);

}  // namespace stationary::reactions
