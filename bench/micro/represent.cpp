// Lifts and restrictions. An item is a particle, or a cell where there are no particles.

#include <benchmark/benchmark.h>

#include <cmath>
#include <numeric>
#include <random>
#include <vector>

#include "represent/cell_lift.hpp"
#include "represent/counting.hpp"
#include "represent/density.hpp"
#include "represent/displacement.hpp"
#include "represent/polar_lift.hpp"
#include "represent/quantile_lift.hpp"
#include "represent/ranks.hpp"

namespace {

using namespace stationary::represent;
using Values = std::vector<double>;

constexpr std::size_t kParticles = 100'000;
constexpr int kKnots = 48;
constexpr double kReach = 4;

template <typename Kernel>
void run(benchmark::State& state, const Kernel& kernel, std::size_t particles = kParticles) {
  for (auto _ : state) kernel();
  state.SetItemsProcessed(state.iterations() * particles);
}

Values normals(std::size_t count) {
  std::mt19937_64 generator;
  std::normal_distribution<double> normal;
  Values values(count);
  for (double& value : values) value = normal(generator);
  return values;
}

Values evenly(double reach, int count) {
  Values values(count);
  for (int i = 0; i < count; ++i) values[i] = reach * (2.0 * i / (count - 1) - 1);
  return values;
}

Values levels() {
  Values values = evenly(3.1, kKnots);
  for (double& value : values) value = 0.5 * std::erfc(-value / std::sqrt(2));
  return values;
}

Lattice lattice() { return {kParticles, 0, kParticles, Values{0.7549, 0.5698}, Values(3, 0.3)}; }

Grid even_grid(int dim) {
  Values identity(dim * dim);
  for (int a = 0; a < dim; ++a) identity[a * (dim + 1)] = 1;
  const Axis axis(evenly(kReach, dim == 3 ? 21 : 49), false);
  return {std::vector(dim, axis), identity, identity};
}

// A standard normal sample, and its places on the grid.
struct Ensemble {
  explicit Ensemble(int dim)
      : grid(even_grid(dim)),
        points(normals(kParticles * dim)),
        masses(grid.size()),
        log_slopes(grid.size() * dim, 0.3),
        cells(kParticles),
        offsets(points.size()) {
    locate(grid, points, cells, offsets);
    for (const std::int32_t cell : cells) ++masses[cell];
  }

  Grid grid;
  Values points, masses, log_slopes;
  std::vector<std::int32_t> cells;
  std::vector<float> offsets;
};

void ranks(benchmark::State& state) {
  const Values sample = normals(state.range(0)), wanted = levels();
  run(state, [&] { sample_quantiles(sample, wanted); }, sample.size());
}
BENCHMARK(ranks)->Arg(1000)->Arg(100'000)->Arg(1'000'000)->UseRealTime();

void quantile_lift(benchmark::State& state, Spline spline, double wall) {
  const Values at = levels(), values = evenly(3.1, kKnots);
  Values points(kParticles);
  run(state, [&] { lift_quantiles(at, values, -wall, wall, spline, lattice(), points); });
}
BENCHMARK_CAPTURE(quantile_lift, cubic, Spline::kCubic, INFINITY)->UseRealTime();
BENCHMARK_CAPTURE(quantile_lift, cubic_between_walls, Spline::kCubic, kReach)->UseRealTime();
BENCHMARK_CAPTURE(quantile_lift, linear, Spline::kLinear, kReach)->UseRealTime();

void lattice_normals(benchmark::State& state) {
  Values out(kParticles);
  run(state, [&] { lattice().normals(1, out); });
}
BENCHMARK(lattice_normals)->UseRealTime();

void cell_lift(benchmark::State& state) {
  Ensemble e(state.range(0));
  run(state, [&] { lift_cells(e.grid, e.masses, e.log_slopes, lattice(), e.points); });
}
BENCHMARK(cell_lift)->DenseRange(1, kMaxDim)->UseRealTime();

void polar_lift(benchmark::State& state) {
  Ensemble e(2);
  run(state,
      [&] { lift_polar(e.grid, e.masses, e.log_slopes, {0, 0}, {1, 1}, lattice(), e.points); });
}
BENCHMARK(polar_lift)->UseRealTime();

void counting(benchmark::State& state) {
  const Ensemble e(state.range(0));
  run(state, [&] { count_cdf(e.grid, e.points); });
}
BENCHMARK(counting)->DenseRange(1, kMaxDim)->UseRealTime();

void locating(benchmark::State& state) {
  Ensemble e(state.range(0));
  run(state, [&] { locate(e.grid, e.points, e.cells, e.offsets); });
}
BENCHMARK(locating)->DenseRange(1, kMaxDim)->UseRealTime();

void fitting(benchmark::State& state) {
  const Ensemble e(state.range(0));
  const Values spacing(e.grid.dim());
  run(state, [&] { Density(e.grid, e.masses, spacing); }, e.grid.size());
}
BENCHMARK(fitting)->DenseRange(1, kMaxDim)->UseRealTime();

void displacement(benchmark::State& state) {
  const Ensemble e(1);
  Values edges(e.masses.size() + 1), change = e.masses;
  std::iota(edges.begin(), edges.end(), 0.0);
  std::ranges::rotate(change, change.begin() + 1);
  const Slice slice{edges, std::span(edges).first(change.size())};
  run(state, [&] { squared_displacement(slice, e.masses, change, 0); }, change.size());
}
BENCHMARK(displacement);

}  // namespace
