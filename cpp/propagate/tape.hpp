#pragma once

#include <string>
#include <vector>

namespace stationary::propagate {

// Registers are numbered: first the uniforms, which are one number for all particles, then the
// variables, then the kept values, which last from one stage to a later one, then the temporaries.
using Register = int;

// The propagator sets these two uniforms to the time step and its square root.
inline constexpr Register kStepRegister = 0;
inline constexpr Register kRootStepRegister = 1;

inline constexpr int kMaxDegree = 5;
inline constexpr int kMaxRegisters = 1 << 18;

struct Instruction {
  std::string operation;
  Register result;
  std::vector<Register> arguments;
};

// Sets a uniform to the ensemble average of a register.
struct Average {
  Register result;
  Register source;
};

// One pass over the particles. Averages of averages need several.
struct Stage {
  std::vector<Instruction> code;
  std::vector<Average> averages;
};

// variable += polynomial(base) + scale * factor * normal(channel)
struct Move {
  int axis;
  Register base;
  std::vector<Register> coefficients;  // Uniforms, lowest power first.
  int channel;                         // Negative for no noise.
  Register scale;                      // A uniform.
  Register factor;                     // Negative for none.
};

struct Axis {
  double lower;
  double upper;
  bool periodic;
};

// One time step: the stages in turn, and after the last one the moves.
struct Tape {
  std::vector<Axis> axes;
  int channels;
  std::vector<double> uniforms;
  int kept;
  int temporaries;
  std::vector<Stage> stages;
  std::vector<Move> moves;
  Register result = -1;  // For a tape that computes a value.
  bool drawn = false;    // The first kept values are the step's normals, one for each channel.

  int dim() const { return static_cast<int>(axes.size()); }
  int first_variable() const { return static_cast<int>(uniforms.size()); }
  int first_kept() const { return first_variable() + dim(); }
  int first_temporary() const { return first_kept() + kept; }
  // The columns that a block of particles owns.
  int width() const { return dim() + kept; }
  bool is_uniform(Register index) const { return index < first_variable(); }
};

// Throws std::invalid_argument unless every register, axis and channel exists and is of its kind.
void validate(const Tape& tape);

}  // namespace stationary::propagate
