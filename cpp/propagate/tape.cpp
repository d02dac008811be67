#include "propagate/tape.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace stationary::propagate {
namespace {

void require(bool condition, const char* what) {
  if (!condition) throw std::invalid_argument(std::string("invalid tape: ") + what);
}

bool within(int index, int begin, int end) { return begin <= index && index < end; }

}  // namespace

void validate(const Tape& tape) {
  require(!tape.axes.empty() && tape.axes.size() < kMaxRegisters, "number of axes");
  require(tape.uniforms.size() > kRootStepRegister && tape.uniforms.size() < kMaxRegisters,
          "number of uniforms");
  require(within(tape.kept, 0, kMaxRegisters), "number of kept values");
  require(within(tape.temporaries, 0, kMaxRegisters), "number of temporaries");
  require(within(tape.channels, 0, kMaxRegisters), "number of channels");
  require(!tape.stages.empty() && tape.stages.back().averages.empty(), "last stage");

  const int end = tape.first_temporary() + tape.temporaries;
  const auto exists = [&](Register index) { return within(index, 0, end); };
  const auto uniform = [&](Register index) { return within(index, 0, tape.first_variable()); };
  const auto varying = [&](Register index) { return within(index, tape.first_variable(), end); };

  require(!tape.drawn || tape.channels <= tape.kept, "room for the normals");
  require(tape.result < 0 || varying(tape.result), "value");
  for (const Axis& axis : tape.axes) {
    require(axis.lower < axis.upper, "bounds");
    require(!axis.periodic || std::isfinite(axis.upper - axis.lower), "period");
  }
  for (const Stage& stage : tape.stages) {
    for (const auto& [operation, result, arguments] : stage.code) {
      require(std::all_of(arguments.begin(), arguments.end(), exists), "argument");
      const bool constant = std::all_of(arguments.begin(), arguments.end(), uniform);
      require(constant ? uniform(result) : within(result, tape.first_kept(), end), "result");
    }
    for (const Average& average : stage.averages) {
      require(uniform(average.result) && varying(average.source), "average");
    }
  }
  for (const Move& move : tape.moves) {
    require(within(move.axis, 0, tape.dim()) && move.channel < tape.channels, "axis or channel");
    require(!move.coefficients.empty() && move.coefficients.size() <= kMaxDegree + 1, "degree");
    require(std::all_of(move.coefficients.begin(), move.coefficients.end(), uniform), "polynomial");
    require(varying(move.base) && uniform(move.scale), "base or scale");
    require(move.factor < 0 || varying(move.factor), "factor");
  }
}

}  // namespace stationary::propagate
