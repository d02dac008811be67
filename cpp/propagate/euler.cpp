#include "propagate/euler.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <optional>
#include <stdexcept>

#include "propagate/machine.hpp"
#include "propagate/stability.hpp"
#include "support/pacer.hpp"

namespace stationary::propagate {
namespace {

constexpr std::size_t ceil_div(std::size_t a, std::size_t b) { return (a + b - 1) / b; }

// Slots for blocks of a burst's particles, laid out for the machine, with their noise.
class Blocks {
 public:
  Blocks(const Machine& machine, const Burst& burst, std::size_t capacity,
         const Watch* watch = nullptr)
      : machine_(machine),
        burst_(burst),
        watch_(watch),
        dim_(machine.tape().dim()),
        lead_(watch ? watch->width() : 0),
        width_(lead_ + machine.tape().width()),
        bridges_(burst.endpoints.size()),
        variables_(new Column<double>[capacity * width_]),
        slopes_(new Column<float>[capacity * bridges_]),
        streams_(new random::Stream[capacity]) {}

  Column<double>* variables(std::size_t slot) { return &variables_[slot * width_ + lead_]; }

  int size(std::size_t block) const {
    return static_cast<int>(std::min<std::size_t>(kBlock, total_ - block * kBlock));
  }

  // The last block is padded with copies of its last particle.
  void load(std::size_t block, std::size_t slot) {
    const auto source = [first = block * kBlock, last = size(block) - 1](int i) {
      return first + std::min(i, last);
    };
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      double* x = variables(slot)[axis].values;
      for (int i = 0; i < kBlock; ++i) x[i] = burst_.particles[source(i) * dim_ + axis];
    }
    const double per_step = 1 / std::sqrt(static_cast<double>(burst_.steps));
    for (std::size_t channel = 0; channel < bridges_; ++channel) {
      float* slopes = slopes_[slot * bridges_ + channel].values;
      for (int i = 0; i < kBlock; ++i) {
        slopes[i] = static_cast<float>(burst_.endpoints[channel][source(i)] * per_step);
      }
    }
    streams_[slot] = random::make_stream(burst_.seed, burst_.offset / kBlock + block);
  }

  void save(std::size_t block, std::size_t slot) {
    double* target = &burst_.particles[block * kBlock * dim_];
    if (watch_) {  // Those that stopped are saved already.
      for (int i = 0, count = size(block); i < count; ++i) {
        if (std::isinf(burst_.stopped[block * kBlock + i])) continue;
        for (std::size_t axis = 0; axis < dim_; ++axis) {
          variables(slot)[axis].values[i] = target[i * dim_ + axis];
        }
      }
    }
    for (std::size_t axis = 0; axis < dim_; ++axis) {
      const double* x = variables(slot)[axis].values;
      for (int i = 0, count = size(block); i < count; ++i) target[i * dim_ + axis] = x[i];
    }
  }

  // Takes the steps from `begin` up to `end`.
  void move(std::size_t slot, std::int64_t begin, std::int64_t end, Workspace& workspace) {
    machine_.move(
        variables(slot), workspace, begin, end, true,
        [&](std::int64_t step) { draw(slot, step, workspace); }, [](std::int64_t) { return true; });
  }

  // The same, under the watch.
  void move(std::size_t block, std::size_t slot, std::int64_t begin, std::int64_t end,
            Workspace& workspace, Watch::Scratch& scratch) {
    const std::size_t first = block * kBlock, count = size(block);
    const Watch::Block watched{variables(slot), burst_.offset + first,
                               burst_.particles.subspan(first * dim_, count * dim_),
                               burst_.stopped.subspan(first, count)};
    if (begin == 0) watch_->begin(watched, scratch);
    if (!watch_->before(watched)) return;
    machine_.move(
        variables(slot), workspace, begin, end, false,
        [&](std::int64_t step) { draw(slot, step, workspace); },
        [&](std::int64_t step) {
          watch_->after(watched, step, scratch);
          return watch_->before(watched);
        });
  }

 private:
  void draw(std::size_t slot, std::int64_t step, Workspace& workspace) {
    for (std::size_t channel = 0; channel < workspace.normals.size(); ++channel) {
      float* out = workspace.normals[channel].values;
      if (bridges_) {
        float* slopes = slopes_[slot * bridges_ + channel].values;
        normals_.bridged(streams_[slot], out, slopes, burst_.steps - step);
      } else {
        normals_.independent(streams_[slot], out);
      }
    }
  }

  const Machine& machine_;
  const Burst& burst_;
  const Watch* const watch_;
  const random::Normals normals_ = random::normals();
  const std::size_t dim_, lead_, width_, bridges_;
  const std::size_t total_ = burst_.particles.size() / dim_;
  std::unique_ptr<Column<double>[]> variables_;
  std::unique_ptr<Column<float>[]> slopes_;
  std::unique_ptr<random::Stream[]> streams_;
};

// One workspace for each thread that has at least `least` of the `work` to do.
std::vector<Workspace> make_workspaces(const Machine& machine, double work, double least) {
  const auto threads = static_cast<int>(std::clamp<double>(work / least, 1, thread_count()));
  return std::vector<Workspace>(threads, machine.make_workspace());
}

// Independent particles go in waves of blocks, and each block stays in the cache for many steps.
// A round lasts some tens of milliseconds, so that the caller is polled often enough.
void advance_independent(const Machine& machine, const Burst& burst, std::size_t count,
                         const Watch* watch) {
  constexpr double kRoundCost = 1e7, kLeastCost = 1e5;
  const double cost = machine.cost() + (watch ? watch->cost() : 0);
  auto workspaces = make_workspaces(machine, cost * count * burst.steps, kLeastCost);
  const std::size_t threads = workspaces.size();
  const auto per_thread = std::clamp<std::size_t>(kRoundCost / cost, 1, 64);
  const std::size_t wave = ceil_div(count, ceil_div(count, per_thread * threads));
  const auto stride = static_cast<std::int64_t>(1 + kRoundCost * threads / (cost * wave));

  Blocks blocks(machine, burst, wave, watch);
  std::vector<Watch::Scratch> scratches;
  if (watch) scratches.assign(threads, watch->make_scratch());
  Pacer pacer(burst.poll);
  std::size_t first = 0;
  std::int64_t step = 0;
  const auto task = [&](std::size_t index, int worker) {
    const std::size_t block = first + index;
    if (block >= count) return;
    const std::int64_t end = std::min(step + stride, burst.steps);
    if (step == 0) blocks.load(block, index);
    if (watch) {
      blocks.move(block, index, step, end, workspaces[worker], scratches[worker]);
    } else {
      blocks.move(index, step, end, workspaces[worker]);
    }
    if (end == burst.steps) blocks.save(block, index);
  };
  parallel_rounds(wave, static_cast<int>(threads), task, [&] {
    pacer.did(kRoundCost);
    if ((step += stride) < burst.steps) return true;
    step = 0;
    return (first += wave) < count;
  });
}

// Interacting particles meet once per stage of each step. The move and the first stage of the next
// step share a round, so that a model with plain averages reads its particles once per step.
class MeanField {
 public:
  MeanField(Machine& machine, const Burst& burst, std::size_t count)
      : machine_(machine),
        burst_(burst),
        count_(count),
        group_(std::clamp<std::size_t>(count / 32, 2, 8)),
        blocks_(machine, burst, count),
        workspaces_(make_workspaces(machine, machine.cost() * count, kLeastCost)),
        pacer_(burst.poll) {
    sums_.resize(ceil_div(count, group_) * stride_);
    weight_ = burst.weights.empty()
                  ? static_cast<double>(burst.particles.size() / machine.tape().dim())
                  : std::accumulate(burst.weights.begin(), burst.weights.end(), 0.0);
  }

  void run() {
    parallel_rounds(
        ceil_div(count_, group_), static_cast<int>(workspaces_.size()),
        [this](std::size_t group, int worker) { visit(group, workspaces_[worker]); },
        [this] { return meet(); });
  }

 private:
  static constexpr double kLeastCost = 3e3;

  void visit(std::size_t group, Workspace& workspace) {
    std::ranges::fill(workspace.sums, 0.0);
    for (std::size_t block = group * group_; block < std::min(count_, (group + 1) * group_);
         ++block) {
      if (stage_ == 0) {
        step_ == 0 ? blocks_.load(block, block) : blocks_.move(block, step_ - 1, step_, workspace);
      }
      if (step_ == burst_.steps) {
        blocks_.save(block, block);
      } else {
        const double* weights = burst_.weights.empty() ? nullptr : &burst_.weights[block * kBlock];
        machine_.sum(stage_, blocks_.variables(block), weights, blocks_.size(block), workspace);
      }
    }
    std::ranges::copy(workspace.sums, sums_.begin() + group * stride_);
  }

  // Sums in the order of the groups, whichever thread did them.
  bool meet() {
    if (step_ == burst_.steps) return false;
    const std::size_t size = stages_[stage_].averages.size();
    totals_.assign(size + 1, 0.0);
    for (std::size_t first = 0; first < sums_.size(); first += stride_) {
      for (std::size_t i = 0; i < size; ++i) totals_[i] += sums_[first + i];
    }
    totals_[size] = weight_;
    if (burst_.all_reduce) burst_.all_reduce(totals_);
    for (std::size_t i = 0; i < size; ++i) totals_[i] /= totals_[size];
    machine_.set_averages(stage_, totals_.data());
    if (++stage_ == stages_.size() - 1) {
      stage_ = 0;
      ++step_;
    }
    pacer_.did(machine_.cost() * (count_ + 1));
    return true;
  }

  Machine& machine_;
  const Burst& burst_;
  const std::vector<Stage>& stages_ = machine_.tape().stages;
  const std::size_t count_, group_;
  Blocks blocks_;
  std::vector<Workspace> workspaces_;
  const std::size_t stride_ = machine_.most_averages();
  Pages<double> sums_;
  alignas(128) std::size_t stage_ = 0;
  std::int64_t step_ = 0;
  alignas(128) Pacer pacer_;
  Pages<double> totals_;
  double weight_;
};

void check(const Tape& tape, const Burst& burst) {
  const auto require = [](bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
  };
  const std::size_t count = burst.particles.size() / tape.dim();
  require(count * tape.dim() == burst.particles.size(), "particles must have one column per axis");
  require(burst.step > 0 && std::isfinite(burst.step), "step must be positive and finite");
  require(burst.steps > 0 && burst.steps <= std::int64_t{1} << 53, "steps must be 1 to 2^53");
  require(burst.offset % kBlock == 0, "offset must be a multiple of the block size");
  require(burst.weights.empty() || burst.weights.size() == count, "need one weight per particle");
  require(burst.stopped.size() == (burst.until ? count : 0), "need one stopping time per particle");
  require(burst.endpoints.empty() || std::ssize(burst.endpoints) == tape.channels,
          "need end points for every channel");
  for (const auto& endpoints : burst.endpoints) {
    require(endpoints.size() == count, "need one end point per particle");
  }
}

}  // namespace

std::vector<double> advance(const Tape& tape, const Burst& burst) {
  Machine machine(tape, burst.step);
  check(tape, burst);
  const std::size_t count = ceil_div(burst.particles.size() / tape.dim(), kBlock);
  std::optional<Watch> watch;
  if (burst.until) watch.emplace(machine, *burst.until, burst.step, burst.seed);
  if (tape.stages.size() > 1) {
    MeanField(machine, burst, count).run();
  } else if (count > 0) {
    advance_independent(machine, burst, count, watch ? &*watch : nullptr);
  }
  return amplification(machine, burst.particles, burst.stopped);
}

}  // namespace stationary::propagate
