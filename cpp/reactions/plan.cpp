#include "reactions/plan.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace stationary::reactions {
namespace {

// Nanoseconds per event, as measured with AVX2. They are fixed, so that the choice of update, and
// with it the result, does not depend on the processor.
constexpr double kPerEvent = 3, kPerTerm = 0.3, kPerInstruction = 0.3;

constexpr int kDenseLanes = 2 * kTile;

propagate::MapKernel find(const Instruction& instruction, unsigned varying) {
  const auto arity = static_cast<int>(std::min<std::size_t>(instruction.arguments.size(), 4));
  const auto kernel = propagate::kernels().map(instruction.operation.c_str(), arity, varying);
  if (!kernel) throw std::invalid_argument("invalid network: operation " + instruction.operation);
  return kernel;
}

std::vector<double> set_up(const Network& network) {
  std::vector<double> uniforms = network.uniforms;
  for (const Instruction& instruction : network.setup) {
    const auto kernel = find(instruction, 0);
    double values[3] = {};
    std::ranges::transform(instruction.arguments, values, [&](Register r) { return uniforms[r]; });
    kernel(&uniforms[instruction.result], values, values + 1, values + 2, 1);
  }
  return uniforms;
}

}  // namespace

Plan::Plan(const Network& network, Update update) {
  validate(network);
  species = network.species();
  cost = kPerTerm * network.reactions.size() + kPerInstruction * network.code.size();
  if (update != Update::dense) {
    tree = SumTree::within(network, update == Update::sparse ? kMaxCount : cost);
  }
  cost = kPerEvent + kPerInstruction * network.test.size() + (tree ? tree->cost : cost);
  lanes = tree ? SumTree::kLanes : kDenseLanes;
  ones = network.rows();
  first_top = ones + 1;
  rows = first_top + (tree ? tree->levels.back().size : 0);
  uniforms = set_up(network);
  for (const Instruction& each : network.code) code.push_back(assemble(network, each));
  for (const Instruction& each : network.test) test.push_back(assemble(network, each));
  until = network.until < 0 ? -1 : network.row(network.until);
  lay_out_terms(network);
  lay_out_jumps(network);
  draw = dispatch([]<Isa isa>() { return draw_for<isa>(); });
}

Call Plan::assemble(const Network& network, const Instruction& instruction) const {
  Call call{nullptr, find(instruction, 0), at(network.row(instruction.result)), {}, {}};
  unsigned varying = 0;
  for (std::size_t i = 0; i < instruction.arguments.size(); ++i) {
    const Register index = instruction.arguments[i];
    call.varies[i] = network.row(index) >= 0;
    call.arguments[i] = call.varies[i] ? at(network.row(index)) : at(rows) + index;
    varying |= call.varies[i] << i;
  }
  call.on_rows = find(instruction, varying);
  return call;
}

void Plan::lay_out_terms(const Network& network) {
  const auto factors_of = [&](int j) {
    return static_cast<int>(network.reactions[j].factors.size());
  };
  original.resize(network.reactions.size());
  std::iota(original.begin(), original.end(), 0);
  if (!tree) std::ranges::stable_sort(original, {}, factors_of);

  const Term unit{1, {}, {at(ones), at(ones), at(ones)}};
  for (const int j : original) {
    Term& term = propensities.emplace_back(unit);
    term.rate = uniforms[network.reactions[j].rate];
    for (int k = 0; const auto& [base, offset] : network.reactions[j].factors) {
      term.rows[k] = at(network.row(base));
      term.offsets[k++] = uniforms[offset];
    }
    most_factors = std::max(most_factors, factors_of(j));
    if (!tree) ++ends[factors_of(j)];
  }
  choices = tree ? rows - first_top : static_cast<int>(propensities.size());
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
}

void Plan::lay_out_jumps(const Network& network) {
  std::size_t most = 1;
  for (const Reaction& each : network.reactions) most = std::max(most, each.changes.size());
  padded = most <= kMostPadded ? static_cast<int>(most) : 0;
  first_jump.push_back(0);
  for (const int j : original) {
    for (const auto& [index, amount] : network.reactions[j].changes) {
      jumps.push_back({amount, ~std::uint64_t{0} >> network.may_be_negative[index], at(index)});
    }
    if (padded) jumps.resize(first_jump.back() + padded, {0, 0, at(ones)});
    first_jump.push_back(jumps.size());
  }
}

}  // namespace stationary::reactions
