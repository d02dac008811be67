#include "bindings/common.hpp"

namespace stationary::bindings {

void register_represent(py::module_) {}

}  // namespace stationary::bindings
