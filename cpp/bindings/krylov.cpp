#include "bindings/common.hpp"

namespace stationary::bindings {

void register_krylov(py::module_) {}

}  // namespace stationary::bindings
