#include "bindings/common.hpp"

namespace stationary::bindings {

void register_pde(py::module_) {}

}  // namespace stationary::bindings
