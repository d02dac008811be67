#include "random/normals.hpp"

namespace stationary::random {

Normals normals() {
  return dispatch([]<Isa isa>() { return normals_for<isa>(); });
}

}  // namespace stationary::random
