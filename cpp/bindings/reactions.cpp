#include <pybind11/stl.h>

#include <optional>
#include <tuple>
#include <utility>

#include "bindings/common.hpp"
#include "reactions/gillespie.hpp"

namespace stationary::bindings {
namespace {

// From stationary._formula.propensities.Network.
reactions::Network read_network(const py::object& source) try {
  const auto code = [&](const char* name) {
    return structs<reactions::Instruction, std::string, int, std::vector<int>>(source.attr(name));
  };
  reactions::Network network{source.attr("may_be_negative").cast<std::vector<bool>>(),
                             source.attr("uniforms").cast<std::vector<double>>(),
                             code("setup"),
                             code("code"),
                             {},
                             code("test"),
                             source.attr("until").cast<int>()};
  using Row = std::tuple<int, py::object, py::object>;
  for (const auto& [rate, factors, changes] : source.attr("reactions").cast<std::vector<Row>>()) {
    network.reactions.push_back({rate, structs<reactions::Factor, int, int>(factors),
                                 structs<reactions::Change, int, double>(changes)});
  }
  return network;
} catch (const py::cast_error&) {
  throw py::type_error("invalid network: a field has the wrong type");
}

py::tuple react_in_place(const py::object& source,
                         py::array_t<double, py::array::c_style> particles, double horizon,
                         std::uint64_t seed, std::uint64_t offset, std::optional<bool> sparse,
                         const std::optional<py::function>& watch) {
  using reactions::Update;
  const reactions::Network network = read_network(source);
  const bool stops = network.until >= 0 && network.species() > 0;
  py::array_t<double> stopped(stops ? particles.size() / network.species() : 0);
  reactions::Burst burst{mutable_view(particles), horizon, seed, offset, mutable_view(stopped)};
  if (sparse) burst.update = *sparse ? Update::sparse : Update::dense;
  burst.poll = check_signals;
  if (watch) {
    burst.watch = [&](const reactions::Snapshot& seen) {
      py::gil_scoped_acquire gil;
      (*watch)(reactions::Snapshot(seen));
    };
  }
  const auto [events, failure] = without_gil([&] { return reactions::advance(network, burst); });
  return py::make_tuple(events, stopped, failure);
}

py::array_t<double> propensities_at(const py::object& source, const Input<double>& particles) {
  return to_array(reactions::propensities(read_network(source), view(particles)));
}

}  // namespace

void register_reactions(py::module_ module) {
  using namespace py::literals;
  using reactions::Snapshot;
  module.attr("MAX_FACTORS") = reactions::kMaxFactors;
  py::class_<Snapshot>(module, "Snapshot")
      .def_readonly("particle", &Snapshot::particle)
      .def_readonly("counts", &Snapshot::counts)
      .def_readonly("time", &Snapshot::time)
      .def_readonly("events", &Snapshot::events)
      .def_readonly("reaction", &Snapshot::reaction);
  module.def("advance", react_in_place, "network"_a, "particles"_a.noconvert(), py::kw_only(),
             "horizon"_a, "seed"_a, "offset"_a = 0, "sparse"_a = py::none(),
             "watch"_a = py::none());
  module.def("propensities", propensities_at, "network"_a, "particles"_a);
}

}  // namespace stationary::bindings
