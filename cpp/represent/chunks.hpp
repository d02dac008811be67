#pragma once

#include <algorithm>
#include <cstddef>

#include "support/parallel.hpp"

namespace stationary::represent {

// This many particles are worth a thread.
inline constexpr std::size_t kChunk = 16384;

// Calls body(begin, end) on pieces of [0, count).
template <typename Body>
void for_chunks(std::size_t count, const Body& body) {
  parallel_for((count + kChunk - 1) / kChunk, [&](std::size_t chunk) {
    body(chunk * kChunk, std::min(count, (chunk + 1) * kChunk));
  });
}

// Reductions keep one partial result per part. The split depends on the count alone.
struct Parts {
  explicit Parts(std::size_t total)
      : count(total), size(std::clamp<std::size_t>(total / 32768, 1, 8)) {}
  std::size_t begin(std::size_t part) const { return count * part / size; }
  std::size_t end(std::size_t part) const { return begin(part + 1); }
  std::size_t count, size;
};

}  // namespace stationary::represent
