#include <benchmark/benchmark.h>

#include <vector>

#include "pde/drift_diffusion.hpp"
#include "pde/traders_closure.hpp"

namespace {

using namespace stationary::pde;

// An item is one step of one cell.
template <typename Model>
void run(benchmark::State& state, const Model& model, std::vector<double> density) {
  constexpr int kSteps = 1000;
  for (auto _ : state) advance(model, density, kSteps * model.dt, {});
  state.SetItemsProcessed(state.iterations() * density.size() * kSteps);
}

void drift_diffusion(benchmark::State& state) {
  const std::vector<double> drift(999, 0.05);
  run(state, DriftDiffusion{drift, 0.1, 0.02, 1e-3}, std::vector<double>(1000, 0.05));
}
BENCHMARK(drift_diffusion);

void traders_closure(benchmark::State& state) {
  std::vector<double> density(100);
  density[50] = 50;
  run(state, TradersClosure{1, 0.075, -0.072, 20, 38, 1e-4}, density);
}
BENCHMARK(traders_closure);

}  // namespace
