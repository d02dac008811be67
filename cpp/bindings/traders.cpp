#include "bindings/common.hpp"

namespace stationary::bindings {

void register_traders(py::module_) {}

}  // namespace stationary::bindings
