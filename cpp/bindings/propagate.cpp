#include "bindings/common.hpp"

namespace stationary::bindings {

void register_propagate(py::module_) {}

}  // namespace stationary::bindings
