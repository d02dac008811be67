#pragma once

#include <memory>

#include "propagate/draws.hpp"

namespace stationary::propagate {

// Slots for blocks of a burst's particles, laid out for the machine, with their noise.
class Blocks {
 public:
  Blocks(const Machine& machine, const Burst& burst, std::size_t slots,
         const Watch* watch = nullptr);

  Column<double>* variables(std::size_t slot) { return &variables_[slot * width_ + lead_]; }
  int size(std::size_t block) const;

  // The last block is padded with copies of its last particle.
  void load(std::size_t block, std::size_t slot);
  void save(std::size_t block, std::size_t slot);

  // Takes the steps from `begin` up to `end`.
  void move(std::size_t slot, std::int64_t begin, std::int64_t end, Workspace& workspace);

  // The same, under the watch.
  void move(std::size_t block, std::size_t slot, std::int64_t begin, std::int64_t end,
            Workspace& workspace, Watch::Scratch& scratch);

  // One step in two parts, between which its averages are taken.
  void start(std::size_t slot, std::int64_t step, Workspace& workspace);
  void finish(std::size_t slot, std::int64_t step, Workspace& workspace);

 private:
  void run(std::size_t slot, std::int64_t begin, std::int64_t end, Workspace& workspace, bool draw);

  const Machine& machine_;
  const Burst& burst_;
  const Watch* const watch_;
  const Kernels kernels_ = kernels();
  const std::size_t dim_, lead_, width_;
  std::unique_ptr<Column<double>[]> variables_;
  Draws draws_;
};

}  // namespace stationary::propagate
