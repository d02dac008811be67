#include <pybind11/complex.h>

#include <string>

#include "bindings/common.hpp"
#include "krylov/arnoldi.hpp"
#include "krylov/gmres.hpp"

namespace stationary::bindings {
namespace {

using namespace py::literals;
using krylov::Index;
using krylov::Vector;

Vector to_vector(const Input<double>& array, const std::string& name) {
  if (array.ndim() != 1) throw py::value_error(name + " must be one-dimensional");
  return Vector::Map(array.data(), array.size());
}

template <typename Column>
py::array_t<typename Column::Scalar> to_array(const Column& column) {
  return py::array_t<typename Column::Scalar>(column.size(), column.data());
}

// The solvers keep the GIL: nearly all their time is spent in these callbacks.
krylov::Map to_map(const py::object& function, const std::string& name) {
  if (function.is_none()) return {};
  return [function, name](const Vector& x) {
    check_signals();
    return to_vector(function(to_array(x)), "the result of " + name);
  };
}

py::tuple gmres(const py::function& apply, const Input<double>& b, const py::object& precondition,
                double rtol, double atol, Index max_iterations) {
  const auto solution =
      krylov::gmres(to_map(apply, "apply"), to_vector(b, "b"), to_map(precondition, "precondition"),
                    {rtol, atol, max_iterations});
  return py::make_tuple(to_array(solution.x), solution.iterations, solution.residual_norm);
}

py::tuple arnoldi(const py::function& apply, const Input<double>& start, Index k, double tol,
                  Index max_iterations, bool repeated) {
  const auto pairs = krylov::arnoldi(to_map(apply, "apply"), to_vector(start, "start"),
                                     {k, tol, max_iterations, repeated});
  const py::array_t<std::complex<double>, py::array::f_style> vectors(
      {pairs.vectors.rows(), pairs.vectors.cols()}, pairs.vectors.data());
  return py::make_tuple(to_array(pairs.values), vectors, to_array(pairs.residuals));
}

}  // namespace

void register_krylov(py::module_ module) {
  module.def("gmres", gmres, "apply"_a, "b"_a, py::kw_only(), "precondition"_a = py::none(),
             "rtol"_a, "atol"_a = 0.0, "max_iterations"_a);
  module.def("arnoldi", arnoldi, "apply"_a, "start"_a, py::kw_only(), "k"_a, "tol"_a,
             "max_iterations"_a, "repeated"_a = true);
}

}  // namespace stationary::bindings
