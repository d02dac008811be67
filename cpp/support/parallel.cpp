#include "support/parallel.hpp"

#include <stdexcept>

#ifdef _OPENMP
#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <ctime>
#include <exception>
#include <optional>
#include <thread>
#include <utility>
#include <vector>
#endif

namespace stationary {
namespace {

using Task = std::function<void(std::size_t, int)>;
using Again = std::function<bool()>;

#ifdef _OPENMP

// A forked child has none of its parent's threads, and GNU OpenMP would wait for them for ever.
// So they are retired before a fork; parent and child start new ones when they need them.
[[maybe_unused]] const int fork_handler =
    pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);

double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// The time for which the calling thread had no core.
class Absence {
 public:
  double since_last_asked() {
    const double before = std::exchange(total_, total());
    return total_ - before;
  }

 private:
  static double total() {
    timespec used{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return now() - (used.tv_sec + 1e-9 * used.tv_nsec);
  }

  double total_ = total();
};

// Whether threads pay. On a busy machine they wait for each other more than they help, and kernels
// then run on one thread for a while. Results never depend on it, so races here are harmless.
class Payoff {
 public:
  bool promising() const { return now() >= retry_at_.load(std::memory_order_relaxed); }

  void record(double seconds_saved) {
    const double credit = credit_.load(std::memory_order_relaxed) + seconds_saved;
    credit_.store(std::clamp(credit, 0.0, kMostCredit), std::memory_order_relaxed);
    if (credit >= kMostCredit) rest_.store(0, std::memory_order_relaxed);
    if (credit > -kNegligible) return;
    // A try costs more than is seen here, as OpenMP spins after it. So tries get rarer.
    rest_ = std::min(2 * rest_ - kRestPerLoss * credit, kLongestRest);
    retry_at_.store(now() + rest_);
  }

 private:
  static constexpr double kMostCredit = 0.02;  // Outlasts a hiccup of a quiet machine.
  static constexpr double kNegligible = 2e-4;
  static constexpr double kRestPerLoss = 30;
  static constexpr double kLongestRest = 1;
  std::atomic<double> credit_ = kMostCredit;
  std::atomic<double> rest_ = 0, retry_at_ = 0;
};

Payoff payoff;

constexpr double kShortTask = 2e-4, kMoment = 1e-5;

// Spins for `selfish` seconds, then only while nobody else wants the core, and at last sleeps.
template <typename Ready>
void wait_until(Ready ready, double selfish) {
  if (ready()) return;
  const double start = now();
  while (!ready()) {
    if (const double waited = now() - start; waited > kShortTask) {
      std::this_thread::sleep_for(std::chrono::microseconds(20));
    } else if (waited > selfish) {
      std::this_thread::yield();
    }
  }
}

// Each worker empties its own range of tasks from the front, then those of the others from the
// back. So a faster one takes over the same tasks in every round, and their data stays in its
// cache. A round ends when its tasks are done, so a worker without a core holds nobody up.
class Crew {
 public:
  Crew(std::size_t count, int size, const Task& task) : count_(count), ranges_(size), task_(task) {
    for (int i = 0; i < size; ++i) {
      ranges_[i].begin = count * i / size;
      ranges_[i].end = count * (i + 1) / size;
    }
  }

  // Returns whether rounds are left to do. An empty `again` means a single round.
  bool run(const Again& again) {
    bool more = false;
    clock_ = now();
    open_round();
#pragma omp parallel num_threads(static_cast<int>(ranges_.size()))
    if (const int worker = omp_get_thread_num(); worker > 0) {
      again ? help(worker) : void(work(worker));
    } else {
      try {
        more = lead(again);
      } catch (...) {
        fail();
      }
      round_ = kDismissed;
    }
    payoff.record(clock_ - now());
    if (failed_) std::rethrow_exception(error_);
    return more;
  }

 private:
  static constexpr long kDismissed = -1;

  struct alignas(128) Range {
    // How many tasks were taken from the front and, in the upper half, from the back.
    std::atomic<std::uint64_t> taken = 0;
    std::size_t begin = 0, end = 0;

    std::optional<std::size_t> take(bool from_back) {
      const std::uint64_t before = taken.fetch_add(std::uint64_t{1} << 32 * from_back);
      const std::size_t front = before & 0xffffffff, back = before >> 32;
      if (front + back >= end - begin) return {};
      return from_back ? end - 1 - back : begin + front;
    }
  };

  void fail() {
    if (!failed_.exchange(true)) error_ = std::current_exception();
  }

  void open_round() {
    done_.store(0, std::memory_order_relaxed);
    for (Range& range : ranges_) range.taken.store(0, std::memory_order_release);
    round_.fetch_add(1, std::memory_order_release);
  }

  std::size_t work(int worker) {
    std::size_t finished = 0;
    for (std::size_t offset = 0; offset < ranges_.size(); ++offset) {
      Range& range = ranges_[(worker + offset) % ranges_.size()];
      for (; const auto index = range.take(offset > 0); ++finished) {
        try {
          if (!failed_) task_(*index, worker);
        } catch (...) {
          fail();
        }
      }
    }
    done_ += finished;
    return finished;
  }

  void help(int worker) {
    for (long seen; (seen = round_) != kDismissed;) {
      work(worker);
      wait_until([&] { return round_ != seen; }, kMoment);
    }
  }

  bool lead(const Again& again) {
    Absence absence;
    while (true) {
      const double start = now();
      const std::size_t mine = work(0);
      double worked = now() - start;
      // A lone thread would have lost its core about half as often.
      if (worked > kShortTask) worked -= std::min(worked, absence.since_last_asked()) / 2;
      const double alone = worked * count_ / std::max<std::size_t>(mine, 1);
      wait_until([&] { return done_ == count_; }, kShortTask);
      payoff.record(alone - (now() - clock_));
      const bool more = !failed_ && again && again();
      clock_ = now();
      if (!more || !payoff.promising()) return more;
      open_round();
    }
  }

  const std::size_t count_;
  std::vector<Range> ranges_;
  const Task& task_;
  std::atomic<bool> failed_ = false;
  std::exception_ptr error_;
  alignas(128) double clock_ = 0;  // Time up to here has been entered in `payoff`.
  alignas(128) std::atomic<std::size_t> done_ = 0;
  alignas(128) std::atomic<long> round_ = 0;
};

#endif

// Runs at least one round. Returns whether rounds are left to do.
bool run_some(std::size_t count, [[maybe_unused]] int threads, const Task& task,
              const Again& again) {
#ifdef _OPENMP
  if (threads > 1 && count > 1 && payoff.promising()) {
    const auto size = static_cast<int>(std::min<std::size_t>(threads, count));
    return Crew(count, size, task).run(again);
  }
#endif
  for (std::size_t i = 0; i < count; ++i) task(i, 0);
  return again && again();
}

}  // namespace

int thread_count() {
#ifdef _OPENMP
  return std::min(omp_get_max_threads(), omp_get_thread_limit());
#else
  return 1;
#endif
}

void set_thread_count(int count) {
  if (count < 1 || count > 1024) throw std::invalid_argument("the thread count must be 1 to 1024");
#ifdef _OPENMP
  omp_set_num_threads(count);
#endif
}

std::vector<int> bound_processors() {
  std::vector<int> processors;
#ifdef _OPENMP
  if (omp_get_proc_bind() == omp_proc_bind_false) return {};
  for (int place = 0; place < omp_get_num_places(); ++place) {
    const std::size_t before = processors.size();
    processors.resize(before + omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, processors.data() + before);
  }
#endif
  return processors;
}

void parallel_for(std::size_t count, const std::function<void(std::size_t)>& task) {
  parallel_for_if(true, count, task);
}

void parallel_for_if(bool large, std::size_t count, const std::function<void(std::size_t)>& task) {
  run_some(count, large ? thread_count() : 1, [&](std::size_t i, int) { task(i); }, nullptr);
}

void parallel_rounds(std::size_t count, int threads, const Task& task, const Again& again) {
  while (run_some(count, threads, task, again)) {
  }
}

}  // namespace stationary
