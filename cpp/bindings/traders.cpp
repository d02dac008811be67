#include <pybind11/stl.h>

#include <optional>

#include "bindings/common.hpp"
#include "traders/market.hpp"

namespace stationary::bindings {
namespace {

std::pair<double, double> trade_in_place(py::array_t<double, py::array::c_style> positions,
                                         double decay, double ups, double downs, double jump_up,
                                         double jump_down, std::uint64_t seed, std::uint64_t offset,
                                         const std::optional<Input<double>>& weights,
                                         const std::optional<Input<double>>& leanings) {
  traders::Crowd crowd{mutable_view(positions), offset};
  if (weights) crowd.weights = view(*weights);
  if (leanings) crowd.leanings = view(*leanings);
  py::gil_scoped_release released;
  const auto trades = traders::advance({decay, ups, downs, jump_up, jump_down, seed}, crowd);
  return {trades.buys, trades.sells};
}

}  // namespace

void register_traders(py::module_ module) {
  using namespace py::literals;
  module.attr("MAX_JUMPS") = traders::kMaxJumps;
  module.attr("MAX_DECAY") = traders::kMaxDecay;
  module.def("advance", trade_in_place, "positions"_a.noconvert(), py::kw_only(), "decay"_a,
             "ups"_a, "downs"_a, "jump_up"_a, "jump_down"_a, "seed"_a, "offset"_a = 0,
             "weights"_a = py::none(), "leanings"_a = py::none());
}

}  // namespace stationary::bindings
