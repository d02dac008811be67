#include <pybind11/stl.h>

#include <optional>
#include <stdexcept>

#include "bindings/common.hpp"
#include "represent/cell_lift.hpp"
#include "represent/counting.hpp"
#include "represent/dense_lu.hpp"
#include "represent/polar_lift.hpp"
#include "represent/quantile_lift.hpp"
#include "represent/ranks.hpp"

namespace stationary::bindings {
namespace {

using namespace represent;
using namespace py::literals;
using Doubles = Input<double>;

template <typename T>
py::array_t<T> to_array(const std::vector<T>& values) {
  return py::array_t<T>(values.size(), values.data());
}

template <typename Kernel>
auto without_gil(const Kernel& kernel) {
  py::gil_scoped_release released;
  return kernel();
}

// A new (rows, columns) array, filled by `kernel` without the GIL.
template <typename Kernel>
py::array_t<double> filled(std::size_t rows, std::size_t columns, const Kernel& kernel) {
  py::array_t<double> result({rows, columns});
  const auto out = mutable_view(result);
  without_gil([&] { kernel(out); });
  return result;
}

void register_lifts(py::module_& module) {
  py::class_<Lattice>(module, "Lattice")
      .def(py::init(
          [](std::size_t total, std::size_t first, std::size_t count, Doubles steps,
             Doubles shifts) { return Lattice(total, first, count, view(steps), view(shifts)); }))
      .def("normals", [](const Lattice& lattice, std::size_t coordinate) {
        return filled(lattice.count(), 1, [&](auto out) { lattice.normals(coordinate, out); });
      });
  module.def(
      "lift_cells", [](const Grid& grid, Doubles shares, Doubles tilts, const Lattice& lattice) {
        return filled(lattice.count(), grid.dim(),
                      [&](auto out) { lift_cells(grid, view(shares), view(tilts), lattice, out); });
      });
  module.def("lift_polar",
             [](const Grid& grid, Doubles masses, Doubles tilts, std::array<double, 2> centre,
                std::array<double, 2> scale, const Lattice& lattice) {
               return filled(lattice.count(), 2, [&](auto out) {
                 lift_polar(grid, view(masses), view(tilts), centre, scale, lattice, out);
               });
             });
  module.def("lift_quantiles", [](Doubles levels, Doubles values, double lower, double upper,
                                  bool cubic, const Lattice& lattice) {
    const Spline spline = cubic ? Spline::kCubic : Spline::kLinear;
    return filled(lattice.count(), 1, [&](auto out) {
      lift_quantiles(view(levels), view(values), lower, upper, spline, lattice, out);
    });
  });
}

void register_restrictions(py::module_& module) {
  module.def("sample_quantiles", [](Doubles sample, Doubles levels) {
    return to_array(without_gil([&] { return sample_quantiles(view(sample), view(levels)); }));
  });
  module.def("count_cdf", [](const Grid& grid, Doubles points) {
    return to_array(without_gil([&] { return count_cdf(grid, view(points)); }));
  });
  module.def("locate", [](const Grid& grid, Doubles points) {
    const py::ssize_t dim = grid.dim(), count = points.size() / dim;
    py::array_t<std::int32_t> cells(count);
    py::array_t<float> offsets({count, dim});
    without_gil([&] { locate(grid, view(points), mutable_view(cells), mutable_view(offsets)); });
    return py::make_tuple(cells, offsets);
  });
  // These two index by their input, so they keep the GIL: no thread can change it once checked.
  module.def("deposit", [](const Grid& grid, Input<std::int32_t> cells, Input<float> offsets,
                           std::optional<Doubles> weights) {
    const Deposit result = deposit(grid, {view(cells), view(offsets)},
                                   weights ? view(*weights) : std::span<const double>());
    return py::make_tuple(to_array(result.sums), to_array(result.beyond));
  });
  module.def("count_moves", [](const Grid& grid, Input<std::int32_t> cells, Input<float> offsets,
                               Input<std::int32_t> end_cells) {
    const Moves moves = count_moves(grid, {view(cells), view(offsets)}, view(end_cells));
    return py::make_tuple(to_array(moves.column_starts), to_array(moves.rows),
                          to_array(moves.sums));
  });
}

}  // namespace

void register_represent(py::module_ module) {
  py::class_<Grid>(module, "Grid")
      .def(py::init([](const std::vector<std::vector<double>>& edges,
                       const std::vector<bool>& periodic, Doubles mix, Doubles unmix) {
        if (edges.size() != periodic.size()) throw std::invalid_argument("one flag per axis");
        std::vector<represent::Axis> axes;
        for (std::size_t a = 0; a < edges.size(); ++a) axes.emplace_back(edges[a], periodic[a]);
        return Grid(std::move(axes), view(mix), view(unmix));
      }));
  py::class_<DenseLU>(module, "DenseLU")
      .def(py::init([](Doubles matrix) {
        return DenseLU(view(matrix), matrix.ndim() == 2 ? matrix.shape(0) : 0);
      }))
      .def(
          "solve",
          [](const DenseLU& lu, Doubles vector, bool transposed) {
            py::array_t<double> result(vector.size(), vector.data());
            lu.solve(mutable_view(result), transposed);
            return result;
          },
          "vector"_a, "transposed"_a = false);
  register_lifts(module);
  register_restrictions(module);
}

}  // namespace stationary::bindings
