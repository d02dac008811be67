#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include <string>

#include "bindings/common.hpp"
#include "krylov/arnoldi.hpp"
#include "krylov/gmres.hpp"
#include "krylov/newton.hpp"

namespace stationary::bindings {
namespace {

using namespace py::literals;
using krylov::Index;
using krylov::Vector;

Vector to_vector(const Input<double>& array, const std::string& name) {
  if (array.ndim() != 1) throw py::value_error(name + " must be one-dimensional");
  return Vector::Map(array.data(), array.size());
}

// The solvers keep the GIL: nearly all their time is spent in these callbacks.
krylov::Map to_map(const py::object& function, const std::string& name) {
  if (function.is_none()) return {};
  return [function, name](const Vector& x) {
    check_signals();
    return to_vector(function(copy_of(x)), "the result of " + name);
  };
}

py::tuple gmres(const py::function& apply, const Input<double>& b, const py::object& precondition,
                double rtol, double atol, Index max_iterations) {
  const auto solution =
      krylov::gmres(to_map(apply, "apply"), to_vector(b, "b"), to_map(precondition, "precondition"),
                    {rtol, atol, max_iterations});
  return py::make_tuple(copy_of(solution.x), solution.iterations, solution.residual_norm);
}

py::tuple arnoldi(const py::function& apply, const Input<double>& start, Index k, double tol,
                  Index max_iterations, bool repeated) {
  const auto pairs = krylov::arnoldi(to_map(apply, "apply"), to_vector(start, "start"),
                                     {k, tol, max_iterations, repeated});
  const py::array_t<std::complex<double>, py::array::f_style> vectors(
      {pairs.vectors.rows(), pairs.vectors.cols()}, pairs.vectors.data());
  return py::make_tuple(copy_of(pairs.values), vectors, copy_of(pairs.residuals));
}

// Python holds the rest of a NewtonState as a tuple of numbers and arrays, with vectors as rows.
using Memory = std::tuple<double, double, double, Input<double>, Input<double>>;

krylov::Matrix from_rows(const Input<double>& rows) {
  if (rows.ndim() != 2) throw py::value_error("memory must come from the callback");
  return krylov::Matrix::Map(rows.data(), rows.shape(1), rows.shape(0));
}

Input<double> to_rows(const krylov::Matrix& columns) {
  return Input<double>({columns.cols(), columns.rows()}, columns.data());
}

const char* newton(const py::function& f, const Input<double>& x, const Input<double>& residual,
                   const std::optional<Memory>& memory, double tolerance, Index max_iterations,
                   Index max_linear_iterations, double difference_step, bool line_search,
                   const py::object& precondition, const py::function& callback) {
  krylov::NewtonState state{to_vector(x, "x"), to_vector(residual, "residual"), 0, 0, {}};
  if (memory) {
    const auto& [forcing, step, factor, corrections, images] = *memory;
    state.forcing = forcing;
    state.step = step;
    state.secants = {factor, from_rows(corrections), from_rows(images)};
  }
  krylov::NewtonOptions options{
      tolerance, max_iterations, max_linear_iterations, difference_step, line_search, {}, {}};
  if (!precondition.is_none()) {
    options.precondition = [&](const Vector& at, const Vector& v) {
      return to_vector(precondition(copy_of(at), copy_of(v)), "the result of precondition");
    };
  }
  options.callback = [&](const krylov::NewtonState& now) {
    const krylov::Secants& secants = now.secants;
    callback(copy_of(now.x), copy_of(now.residual),
             Memory{now.forcing, now.step, secants.factor, to_rows(secants.corrections),
                    to_rows(secants.images)});
  };
  constexpr const char* kNames[] = {"converged", "rounding", "iteration-limit", "stalled",
                                    "not-finite"};
  return kNames[static_cast<int>(krylov::newton(to_map(f, "f"), state, options))];
}

}  // namespace

void register_krylov(py::module_ module) {
  module.def("gmres", gmres, "apply"_a, "b"_a, py::kw_only(), "precondition"_a = py::none(),
             "rtol"_a, "atol"_a = 0.0, "max_iterations"_a);
  module.def("arnoldi", arnoldi, "apply"_a, "start"_a, py::kw_only(), "k"_a, "tol"_a,
             "max_iterations"_a, "repeated"_a = true);
  module.def("newton", newton, "f"_a, "x"_a, "residual"_a, py::kw_only(), "memory"_a = py::none(),
             "tolerance"_a, "max_iterations"_a, "max_linear_iterations"_a,
             "difference_step"_a = 0.0, "line_search"_a = true, "precondition"_a = py::none(),
             "callback"_a);
}

}  // namespace stationary::bindings
