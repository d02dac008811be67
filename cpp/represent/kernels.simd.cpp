#include "represent/kernels.hpp"
#include "support/simd_math.hpp"

namespace stationary::represent {
namespace {

using namespace simd;

void evaluate(const Polynomial& given, double* run) {
  const Polynomial cubic = given;
#pragma GCC unroll 8
  for (int i = 0; i < kRun; i += kDoubles) {
    const Doubles t = (load<Doubles>(run + i) - cubic.origin) * cubic.scale;
    store(run + i, polynomial(t, cubic.coefficients));
  }
}

void logarithms(double* values) {
  constexpr int kUnroll = 6;  // vectors in flight, to hide the latency of the polynomial
  for (double* at = values; at < values + kBatch; at += kUnroll * kDoubles) {
    Doubles results[kUnroll];
#pragma GCC unroll 6
    for (int u = 0; u < kUnroll; ++u) results[u] = log_of_normal(load<Doubles>(at + u * kDoubles));
#pragma GCC unroll 6
    for (int u = 0; u < kUnroll; ++u) store(at + u * kDoubles, results[u]);
  }
}

// One term for each of the coordinates from `first` on, out of the cells of their points.
template <int Dim>
STATIONARY_INLINE Doubles gather(const double* inverses, InverseTerm term,
                                 const std::uint32_t* cells, int first) {
  const auto at = [&](int lane) {
    const std::size_t cell = cells[(first + lane) / Dim];
    return inverses + (cell * kInverseTerms + term) * Dim + (first + lane) % Dim;
  };
  return Dim == 2 ? load_pairs(at) : load_lanes(at);
}

template <int Dim>
void invert(const Progression* levels, const std::uint32_t* __restrict cells,
            const double* __restrict inverses, double* __restrict coordinates) {
  constexpr int kVectors = kTile / kDoubles;
  Bits64 bits[kVectors], steps[kVectors];
  for (int i = 0; i < kTile; ++i) {
    bits[i / kDoubles][i % kDoubles] = levels[i % Dim].first + i / Dim * levels[i % Dim].step;
    steps[i / kDoubles][i % kDoubles] = kTile / Dim * levels[i % Dim].step;
  }
  alignas(kBytes) double values[kBatch];
  // In three loops, whose steps overlap better than those of one long chain.
  for (int first = 0; first < kBatch; first += kTile) {
#pragma GCC unroll 12
    for (int i = 0; i < kTile; i += kDoubles) {
      const auto term = [&](InverseTerm which) {
        return gather<Dim>(inverses, which, cells + first / Dim, i);
      };
      const Doubles level = as<Doubles>(bits[i / kDoubles] >> 12 | kBitsOfOne) - kNearlyOne;
      bits[i / kDoubles] += steps[i / kDoubles];
      store(values + first + i, greater(term(kBase) + term(kGrowth) * level, broadcast(1e-300)));
    }
  }
  logarithms(values);
  for (int first = 0; first < kBatch; first += kTile) {
#pragma GCC unroll 12
    for (int i = 0; i < kTile; i += kDoubles) {
      const auto term = [&](InverseTerm which) {
        return gather<Dim>(inverses, which, cells + first / Dim, i);
      };
      const Doubles length = abs(load<Doubles>(values + first + i) * term(kScale));
      store(coordinates + first + i, lesser(term(kFirst) + length, term(kLast)));
    }
  }
}

void invert_in(int dim, const Progression* levels, const std::uint32_t* cells,
               const double* inverses, double* coordinates) {
  (dim == 1 ? invert<1> : dim == 2 ? invert<2> : invert<3>)(levels, cells, inverses, coordinates);
}

bool read_rulers(const Rulers& rulers, const double* coordinates, std::int32_t* cells) {
  using Indices = std::int32_t __attribute__((vector_size(kBytes / 2)));
  Doubles farthest{};
  for (int first = 0; first < kBatch; first += kTile) {
#pragma GCC unroll 12
    for (int i = 0; i < kTile; i += kDoubles) {
      const Doubles length =
          load<Doubles>(coordinates + first + i) - load<Doubles>(rulers.origin + i);
      // From the centre of the first cell. NaN stays there.
      const Doubles place =
          lesser(greater(length * load<Doubles>(rulers.per_length + i) - 0.5, Doubles{}),
                 load<Doubles>(rulers.cells + i) - 1.0);
      const Doubles nearest = (place + kRounder) - kRounder;
      farthest = greater(farthest, abs(place - nearest));
      store(cells + first + i, __builtin_convertvector(nearest, Indices));
    }
  }
  return !any(farthest > 0.5 - kRulerMargin);
}

}  // namespace

template <>
Kernels kernels_for<simd::kIsa>() {
  return {evaluate, invert_in, read_rulers};
}

}  // namespace stationary::represent
