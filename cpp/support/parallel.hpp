#pragma once

#include <cstddef>
#include <functional>

namespace stationary {

// Long kernels call this now and then on the calling thread. It throws to stop the kernel.
using Poll = std::function<void()>;

// The number of threads that kernels may use.
int thread_count();

// Runs task(0) ... task(count - 1) in any order, on any thread. Tasks must not throw.
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& task);

}  // namespace stationary
