#include <benchmark/benchmark.h>

#include <vector>

#include "reactions/gillespie.hpp"

namespace {

using namespace stationary::reactions;

// A ring of species. Each is made, decays, hops to the next, and binds the one after that.
Network ring(int species) {
  Network network{std::vector<bool>(species), {0, 10, 1, 0.05}, {}, {}, {}, {}};
  const Register zero = 0, making = 1, unit = 2, binding = 3;
  for (int s = 0; s < species; ++s) {
    const int next = (s + 1) % species, other = (s + 2) % species;
    const Factor x{network.first_species() + s, zero}, y{network.first_species() + other, zero};
    network.reactions.push_back({making, {}, {{s, 1}}});
    network.reactions.push_back({unit, {x}, {{s, -1}}});
    network.reactions.push_back({unit, {x}, {{s, -1}, {next, 1}}});
    network.reactions.push_back({binding, {x, y}, {{s, -1}, {other, -1}, {next, 1}}});
  }
  return network;
}

// The argument is the number of reactions. An item is an event.
void reactions_ring(benchmark::State& state, Update update) {
  const auto species = static_cast<int>(state.range(0) / 4);
  const Network network = ring(species);
  std::vector<double> particles(256 * species, 7);
  Burst burst{particles, 200.0 / species, 0};
  burst.update = update;
  std::int64_t events = 0;
  for (auto _ : state) {
    ++burst.seed;
    events += advance(network, burst).events;
  }
  state.SetItemsProcessed(events);
}
BENCHMARK_CAPTURE(reactions_ring, dense, Update::dense)->Arg(12)->Arg(100)->Arg(400)->UseRealTime();
BENCHMARK_CAPTURE(reactions_ring, sparse, Update::sparse)
    ->Arg(100)
    ->Arg(400)
    ->Arg(4000)
    ->UseRealTime();

}  // namespace
