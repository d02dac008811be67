#include <benchmark/benchmark.h>

#include <vector>

#include "traders/market.hpp"

namespace {

// One window at the default rates. An item is a jump.
void traders_window(benchmark::State& state) {
  std::vector<double> positions(state.range(0));
  stationary::traders::Period period{0.25, 5, 5, 0.075, -0.072, 0};
  for (auto _ : state) {
    ++period.seed;
    benchmark::DoNotOptimize(stationary::traders::advance(period, {positions}));
  }
  state.SetItemsProcessed(state.iterations() * state.range(0) * 10);
}
BENCHMARK(traders_window)->Arg(1000)->Arg(100'000)->UseRealTime();

}  // namespace
