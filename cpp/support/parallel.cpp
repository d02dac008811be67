#include "support/parallel.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace stationary {

int thread_count() {
#ifdef _OPENMP
  return omp_get_max_threads();
#else
  return 1;
#endif
}

void parallel_for(std::size_t count, const std::function<void(std::size_t)>& task) {
#ifdef _OPENMP
#pragma omp parallel for schedule(dynamic) num_threads(thread_count()) if (count > 1)
#endif
  for (std::size_t i = 0; i < count; ++i) task(i);
}

}  // namespace stationary
