#pragma once

#include <chrono>

#include "support/parallel.hpp"

namespace stationary {

// Polls at most every 50 ms, since each poll may have to wait for the caller's lock.
class Pacer {
 public:
  explicit Pacer(const Poll& poll) : poll_(poll) {}

  void did(double nanoseconds) {
    if ((work_ += nanoseconds) < 1e5 || !poll_) return;
    work_ = 0;
    if (Clock::now() - last_ < std::chrono::milliseconds(50)) return;
    poll_();
    last_ = Clock::now();
  }

 private:
  using Clock = std::chrono::steady_clock;
  const Poll& poll_;
  Clock::time_point last_ = Clock::now();
  double work_ = 0;
};

}  // namespace stationary
