// One trader per lane: count its jumps, give each a uniform time, sort them, and walk through them.

#include "traders/jumps.hpp"

#include "random/xoshiro.hpp"

namespace stationary::traders {
namespace {

using namespace simd;

// An event is a float in [1, 2): one plus its time, with the last bit set for a jump up.
constexpr std::uint32_t kOne = 0x3f800000;
constexpr float kNoEvent = 2;

STATIONARY_INLINE Floats splat(float value) { return value - Floats{}; }

// Leaves the smaller in `low` and the larger in `high`.
STATIONARY_INLINE void order(Floats& low, Floats& high) {
  const Floats a = low, b = high;
#ifdef __x86_64__
  low = STATIONARY_X86(min_ps)(a, b);
  high = STATIONARY_X86(max_ps)(a, b);
#else
  low = a < b ? a : b;
  high = a < b ? b : a;
#endif
}

STATIONARY_INLINE float largest(Floats x) {
#ifdef STATIONARY_AVX512
  return _mm512_reduce_max_ps(x);
#else
  float most = x[0];
  for (int i = 1; i < kFloats; ++i) most = x[i] > most ? x[i] : most;
  return most;
#endif
}

// Counts by inversion, from the normals (activity + sign leaning) / sqrt(2).
void count(const Levels& levels, const Batch& batch, float sign, float* counts) {
  constexpr int kWays = 4;
  for (int i = 0; i < Batch::kSize; i += kWays * kFloats) {
    Floats z[kWays], n[kWays] = {}, top = {};
    for (int way = 0; way < kWays; ++way) {
      const int at = i + way * kFloats;
      z[way] = (load<Floats>(batch.activity + at) + sign * load<Floats>(batch.leaning + at)) *
               0.70710678f;
      top = z[way] > top ? z[way] : top;
    }
    const float most = largest(top);
    for (int k = 0; k < Levels::kCount && levels.z[k] < most; ++k) {
      for (int way = 0; way < kWays; ++way) n[way] = z[way] > levels.z[k] ? n[way] + 1 : n[way];
    }
    for (int way = 0; way < kWays; ++way) store(counts + i + way * kFloats, n[way]);
  }
}

// Fills `events` in rising order, by insertion in pairs, and returns how many slots it used.
STATIONARY_INLINE int draw_events(Xoshiro generator, Floats ups, Floats total, Floats* events) {
  const auto most = static_cast<int>(largest(total));
  Floats slot = {};
  const auto draw = [&] {
    const Bits32 time = (generator.next() >> 9 & ~1u) | kOne;
    const Floats event = slot < total ? as<Floats>(slot < ups ? time | 1 : time) : splat(kNoEvent);
    slot += 1;
    return event;
  };
  for (int filled = 0; filled < most; filled += 2) {
    Floats first = draw(), second = draw();
    for (int i = 0; i < filled; ++i) {
      Floats event = events[i];
      order(event, first);
      order(event, second);
      events[i] = event;
    }
    order(first, second);
    events[filled] = first;
    events[filled + 1] = second;
  }
  return most;
}

// In a frame that undoes the decay, a trader rests between jumps, while jumps and walls grow.
STATIONARY_INLINE void walk(const Rules& rules, const Floats* events, int slots, Batch& batch,
                            int at) {
  constexpr float kExp[] = {1, 1, 1.0f / 2, 1.0f / 6, 1.0f / 24, 1.0f / 120};
  const Floats up = splat(rules.jump_up), down = splat(rules.jump_down), zero = {};
  Floats start = load<Floats>(batch.start + at), jumps = {}, buys = {}, sells = {};
  for (int i = 0; i < slots; ++i) {
    const Floats wall = polynomial((events[i] - 1.5f) * rules.decay, kExp);
    const Floats size = (as<Bits32>(events[i]) & 1) != 0 ? up : down;
    const auto real = events[i] < kNoEvent;
    jumps += (real ? size : zero) * wall;
    const Floats position = start + jumps;
    const auto buy = real & (position >= wall), sell = real & (position <= -wall);
    buys = buy ? buys + 1 : buys;
    sells = sell ? sells + 1 : sells;
    start = buy | sell ? zero : start;
    jumps = buy | sell ? zero : jumps;
  }
  store(batch.jumps + at, jumps);
  store(batch.buys + at, buys);
  store(batch.sells + at, sells);
}

void run(const Rules& rules, random::Stream& stream, Batch& batch) {
  float ups[Batch::kSize], downs[Batch::kSize];
  count(rules.ups, batch, 1, ups);
  count(rules.downs, batch, -1, downs);
  Floats events[2 * Levels::kCount];
  for (int lane = 0; lane < random::Stream::kLanes; lane += kFloats) {
    Xoshiro parent(stream, lane);
    for (int at = lane; at < Batch::kSize; at += random::Stream::kLanes) {
      // Each trader gets a generator of its own, so one more jump shifts nobody else's noise.
      random::Stream child;
      for (auto& word : child.state) store(word, parent.next());
      const Floats up = load<Floats>(ups + at), total = up + load<Floats>(downs + at);
      walk(rules, events, draw_events(Xoshiro(child, 0), up, total, events), batch, at);
    }
    parent.save(stream, lane);
  }
}

}  // namespace

template <>
Kernel kernel_for<simd::kIsa>() {
  return run;
}

}  // namespace stationary::traders
