#include "reactions/gillespie.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>
#include <memory>
#include <stdexcept>

#include "reactions/lanes.hpp"
#include "support/pacer.hpp"

namespace stationary::reactions {
namespace {

constexpr double kRoundCost = 5e6;  // Nanoseconds between chances to poll.
constexpr std::uint64_t kFirstWatched = 1 << 15;

// Hands out the particles of a burst in batches.
struct Queue {
  std::size_t count, batch;
  alignas(128) std::atomic<std::size_t> next = 0;
};

// Keeps one thread's lanes full: a particle that is done makes room for the next. Otherwise all
// would wait for the one with the most events.
class alignas(128) Worker {
 public:
  Worker(const Plan& plan, const Burst& burst, Queue& queue, int width)
      : plan_(plan), burst_(burst), queue_(queue), lanes_(plan, burst.horizon), seats_(width) {}

  void work() {
    while (live_ < std::ssize(seats_) && admit(live_)) ++live_;
    const double per_particle = plan_.species + (plan_.tree ? 2.0 * plan_.original.size() : 0);
    for (double cost = 0; live_ > 0 && cost < kRoundCost && !outcome_.failure;) {
      const auto halts = lanes_.step(live_);
      cost += plan_.cost * std::max(live_, kTile / 2) + per_particle * halts.size();
      ++steps_;
      // From the back, so that the lane which fills a gap is never one that has halted.
      for (auto halt = halts.rbegin(); halt != halts.rend(); ++halt) dismiss(*halt);
    }
  }

  bool busy() const { return live_ > 0; }
  const Outcome& outcome() const { return outcome_; }

  // Only while it is busy.
  Snapshot busiest() const {
    const auto oldest =
        std::ranges::min_element(seats_.begin(), seats_.begin() + live_, {}, &Seat::since);
    return snapshot(static_cast<int>(oldest - seats_.begin()));
  }

 private:
  struct Seat {
    std::size_t particle;
    std::uint64_t since;
  };

  double* row(std::size_t particle) const { return &burst_.particles[particle * plan_.species]; }

  bool admit(int lane) {
    if (next_ == end_) {
      next_ = std::min(queue_.next.fetch_add(queue_.batch), queue_.count);
      end_ = std::min(next_ + queue_.batch, queue_.count);
      if (next_ == end_) return false;
    }
    const int place = static_cast<int>(next_ % kPerStream);
    if (place == 0)
      stream_ = random::make_stream(burst_.seed, (burst_.offset + next_) / kPerStream);
    lanes_.load(lane, row(next_), stream_, place);
    seats_[lane] = {next_++, steps_};
    return true;
  }

  void dismiss(const Lanes::Halt& halt) {
    const auto [lane, reason, reaction] = halt;
    if (reason != kLate && reason != kMet) {
      outcome_.failure = snapshot(lane);
      outcome_.failure->reaction = reaction;
      return;
    }
    const auto [particle, since] = seats_[lane];
    lanes_.save(lane, row(particle));
    if (reason == kMet && !burst_.stopped.empty()) burst_.stopped[particle] = lanes_.time(lane);
    outcome_.events += steps_ - since - 1;
    if (admit(lane) || lane == --live_) return;
    lanes_.move(live_, lane);
    seats_[lane] = seats_[live_];
  }

  Snapshot snapshot(int lane) const {
    Snapshot result{seats_[lane].particle, std::vector<double>(plan_.species), lanes_.time(lane),
                    steps_ - seats_[lane].since};
    lanes_.save(lane, result.counts.data());
    return result;
  }

  random::Stream stream_;
  const Plan& plan_;
  const Burst& burst_;
  Queue& queue_;
  Lanes lanes_;
  Pages<Seat> seats_;
  int live_ = 0;
  std::size_t next_ = 0, end_ = 0;
  std::uint64_t steps_ = 0;
  Outcome outcome_;
};

void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

std::size_t count_of(const Plan& plan, std::span<const double> particles) {
  require(particles.size() % plan.species == 0, "particles must have one column per species");
  return particles.size() / plan.species;
}

}  // namespace

Outcome advance(const Network& network, const Burst& burst) {
  const Plan plan(network, burst.update);
  const std::size_t count = count_of(plan, burst.particles);
  require(burst.horizon >= 0 && std::isfinite(burst.horizon), "horizon must be finite");
  require(burst.offset % kPerStream == 0, "offset must be a multiple of the block size");
  require(burst.stopped.empty() || burst.stopped.size() == count, "need one time per particle");
  std::ranges::fill(burst.stopped, std::numeric_limits<double>::infinity());

  const auto threads = std::clamp<std::size_t>(count / (kTile / 2), 1, thread_count());
  const std::size_t share = count / threads / kPerStream + 1;  // In streams.
  Queue queue{count, kPerStream * std::clamp<std::size_t>(share / 32, 1, 32)};
  const auto width = static_cast<int>(std::min<std::size_t>(share * kPerStream, plan.lanes));
  std::vector<std::unique_ptr<Worker>> workers(threads);
  for (auto& worker : workers) worker = std::make_unique<Worker>(plan, burst, queue, width);

  Outcome outcome;
  Pacer pacer(burst.poll);
  std::uint64_t watched = kFirstWatched;
  const auto again = [&] {
    pacer.did(kRoundCost);
    bool busy = false;
    for (const auto& worker : workers) {
      if ((outcome.failure = worker->outcome().failure)) return false;
      if (!worker->busy()) continue;
      busy = true;
      if (const Snapshot seen = worker->busiest(); burst.watch && seen.events >= watched) {
        burst.watch(seen);
        watched = 4 * seen.events;
      }
    }
    return busy;
  };
  parallel_rounds(
      threads, static_cast<int>(threads), [&](std::size_t i, int) { workers[i]->work(); }, again);
  for (const auto& worker : workers) outcome.events += worker->outcome().events;
  return outcome;
}

std::vector<double> propensities(const Network& network, std::span<const double> particles) {
  const Plan plan(network, Update::dense);
  const std::size_t count = count_of(plan, particles), width = network.reactions.size();
  std::vector<double> values(count * width);
  Lanes lanes(plan, 0);
  for (std::size_t i = 0; i < count; ++i) {
    lanes.load(0, &particles[i * plan.species], {}, 0);
    lanes.propensities(0, &values[i * width]);
  }
  return values;
}

}  // namespace stationary::reactions
