#include "random/stream.hpp"

namespace stationary::random {
namespace {

// SplitMix64 (Steele, Lea and Flood): a bijective hash of a counter that moves by this step.
constexpr std::uint64_t kStep = 0x9e3779b97f4a7c15;

std::uint64_t mix(std::uint64_t z) {
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

}  // namespace

Stream make_stream(std::uint64_t seed, std::uint64_t index) {
  // The streams of one seed take disjoint runs of the counter, so no two lanes start alike.
  std::uint64_t counter = mix(seed + kStep) + index * 2 * Stream::kLanes * kStep;
  Stream stream;
  for (int lane = 0; lane < Stream::kLanes; ++lane) {
    for (int word = 0; word < 4; word += 2) {
      const std::uint64_t bits = mix(counter += kStep);
      stream.state[word][lane] = static_cast<std::uint32_t>(bits);
      stream.state[word + 1][lane] = static_cast<std::uint32_t>(bits >> 32);
    }
  }
  return stream;
}

double uniform_at(std::uint64_t seed, std::uint64_t first, std::uint64_t second) {
  const std::uint64_t bits = mix(mix(mix(seed + 2 * kStep) + first * kStep) + second * kStep);
  return static_cast<double>(bits >> 11) * 0x1p-53;
}

}  // namespace stationary::random
