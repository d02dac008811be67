#include "reactions/network.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace stationary::reactions {
namespace {

void require(bool condition, const char* what) {
  if (!condition) throw std::invalid_argument(std::string("invalid network: ") + what);
}

bool within(int index, int begin, int end) { return begin <= index && index < end; }

}  // namespace

void validate(const Network& network) {
  for (const std::size_t size :
       {network.may_be_negative.size(), network.uniforms.size(), network.reactions.size()}) {
    require(size > 0 && size < propagate::kMaxRegisters,
            "number of species, uniforms or reactions");
  }
  require(network.code.size() + network.test.size() < propagate::kMaxRegisters, "length of code");

  const Register first = network.first_species();
  const auto uniform = [&](Register index) { return within(index, 0, first); };
  for (const auto& [operation, result, arguments] : network.setup) {
    require(uniform(result) && std::ranges::all_of(arguments, uniform), "setup");
  }
  Register next = first + network.species();
  const auto known = [&](Register index) { return within(index, 0, next); };
  const auto check = [&](const std::vector<Instruction>& code) {
    for (const auto& [operation, result, arguments] : code) {
      require(std::ranges::all_of(arguments, known), "argument");
      require(result == next++ && !std::ranges::all_of(arguments, uniform), "result");
    }
  };
  check(network.code);
  for (const auto& [rate, factors, changes] : network.reactions) {
    require(uniform(rate) && factors.size() <= kMaxFactors, "rate or number of factors");
    for (const auto& [base, offset] : factors) {
      require(within(base, first, next) && uniform(offset), "factor");
    }
    for (const auto& [species, amount] : changes) {
      require(within(species, 0, network.species()), "species");
      require(std::abs(amount) <= kMaxCount && amount == std::floor(amount), "amount");
    }
  }
  check(network.test);
  require(network.until < 0 || within(network.until, first, next), "condition");
}

}  // namespace stationary::reactions
