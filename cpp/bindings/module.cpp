#include "bindings/common.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace stationary::bindings;
  module.doc() = "The C++ kernels of stationary. Private.";
  register_propagate(module.def_submodule("propagate"));
  register_reactions(module.def_submodule("reactions"));
  register_traders(module.def_submodule("traders"));
  register_represent(module.def_submodule("represent"));
  register_krylov(module.def_submodule("krylov"));
  register_coarse(module.def_submodule("coarse"));
  register_pde(module.def_submodule("pde"));
  register_walkers(module.def_submodule("walkers"));
}
