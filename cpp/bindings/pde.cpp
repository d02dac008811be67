#include "bindings/common.hpp"
#include "pde/drift_diffusion.hpp"
#include "pde/traders_closure.hpp"

namespace stationary::bindings {
namespace {

using namespace py::literals;

template <typename Model>
py::array_t<double> advanced(const Model& model, const Input<double>& density, double horizon) {
  py::array_t<double> result(density.size(), density.data());
  const auto values = mutable_view(result);
  {
    py::gil_scoped_release release;
    pde::advance(model, values, horizon, check_signals);
  }
  return result;
}

}  // namespace

void register_pde(py::module_ module) {
  module.def(
      "drift_diffusion",
      [](const Input<double>& density, double horizon, const Input<double>& drift, double diffusion,
         double cell_width, double dt) {
        return advanced(pde::DriftDiffusion{view(drift), diffusion, cell_width, dt}, density,
                        horizon);
      },
      "density"_a, "horizon"_a, py::kw_only(), "drift"_a, "diffusion"_a, "cell_width"_a, "dt"_a);
  module.def(
      "traders_closure",
      [](const Input<double>& density, double horizon, double gamma, double eps_plus,
         double eps_minus, double nu0, double g, double dt) {
        return advanced(pde::TradersClosure{gamma, eps_plus, eps_minus, nu0, g, dt}, density,
                        horizon);
      },
      "density"_a, "horizon"_a, py::kw_only(), "gamma"_a, "eps_plus"_a, "eps_minus"_a, "nu0"_a,
      "g"_a, "dt"_a);
}

}  // namespace stationary::bindings
