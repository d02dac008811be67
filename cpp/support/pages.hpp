#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace stationary {

// Hands out whole pages. Memory that one thread keeps writing must not lie near what another one
// uses: prefetchers reach well past a cache line, and would pass it back and forth between cores.
template <typename T>
struct PageAllocator {
  using value_type = T;
  static constexpr std::size_t kPage = 4096;

  PageAllocator() = default;
  template <typename U>
  PageAllocator(const PageAllocator<U>&) {}

  T* allocate(std::size_t count) {
    const std::size_t pages = count * sizeof(T) / kPage + 2;
    return static_cast<T*>(::operator new(pages * kPage, std::align_val_t{kPage}));
  }
  void deallocate(T* memory, std::size_t) { ::operator delete(memory, std::align_val_t{kPage}); }
  bool operator==(const PageAllocator&) const = default;
};

template <typename T>
using Pages = std::vector<T, PageAllocator<T>>;

}  // namespace stationary
