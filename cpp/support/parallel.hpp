#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace stationary {

// Long kernels call this now and then on the calling thread. It throws to stop the kernel.
using Poll = std::function<void()>;

// The number of threads that kernels may use.
int thread_count();

// Changes it for kernels that the calling thread starts. Without OpenMP it stays one.
void set_thread_count(int count);

// The processors over which OMP_PROC_BIND or OMP_PLACES spread the threads. Empty if none is bound.
std::vector<int> bound_processors();

// Runs task(0) ... task(count - 1) in any order, on any thread. If tasks throw, one
// of their exceptions is passed on, and other tasks may be left out.
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& task);

// The same, but on the calling thread alone unless the work is `large`.
void parallel_for_if(bool large, std::size_t count, const std::function<void(std::size_t)>& task);

// Runs rounds of task(0, worker) ... task(count - 1, worker), with worker < threads. After each
// round the calling thread alone runs `again`, which says whether another follows, and may throw.
// An empty `again` means one round. Worker 0 is the calling thread.
// Far cheaper than a loop of parallel_for, and a task tends to stay with its worker.
void parallel_rounds(std::size_t count, int threads,
                     const std::function<void(std::size_t, int)>& task,
                     const std::function<bool()>& again);

}  // namespace stationary
