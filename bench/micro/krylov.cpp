// The operators are nearly free, so these time the solvers' own work.

#include <benchmark/benchmark.h>

#include "krylov/arnoldi.hpp"
#include "krylov/gmres.hpp"
#include "krylov/newton.hpp"

namespace {

using namespace stationary::krylov;

Map diagonal(Index size) {
  return [d = Vector(Vector::LinSpaced(size, 0.01, 1))](const Vector& v) -> Vector {
    return d.cwiseProduct(v);
  };
}

void gmres_50_iterations(benchmark::State& state) {
  const Map apply = diagonal(state.range(0));
  const Vector b = Vector::Ones(state.range(0));
  for (auto _ : state) benchmark::DoNotOptimize(gmres(apply, b, {}, {0, 0, 50}));
}
BENCHMARK(gmres_50_iterations)->Arg(100)->Arg(10'000);

void arnoldi_50_iterations(benchmark::State& state) {
  const Map apply = diagonal(state.range(0));
  const Vector start = Vector::Ones(state.range(0));
  for (auto _ : state) benchmark::DoNotOptimize(arnoldi(apply, start, {4, 1e-14, 50, false}));
}
BENCHMARK(arnoldi_50_iterations)->Arg(100)->Arg(10'000);

void newton_on_cubics(benchmark::State& state) {
  const Map linear = diagonal(state.range(0));
  const Map f = [&](const Vector& x) -> Vector { return linear(x).array() + x.array().cube() - 1; };
  const Vector start = Vector::Ones(state.range(0));
  for (auto _ : state) {
    NewtonState now{start, f(start), 0, 0, {}};
    benchmark::DoNotOptimize(newton(f, now, {1e-10, 20, 50, 0, true, {}, {}}));
  }
}
BENCHMARK(newton_on_cubics)->Arg(100)->Arg(10'000);

}  // namespace
