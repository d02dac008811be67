#include "represent/kernels.hpp"

namespace stationary::represent {

Kernels kernels() {
  return dispatch([]<Isa isa>() { return kernels_for<isa>(); });
}

}  // namespace stationary::represent
