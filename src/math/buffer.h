#pragma once

#include <algorithm>
#include <cstdint>
#include <new>
#include <vector>

#include "math/kernels.h"

namespace carlo {

inline constexpr std::size_t kHugePage = 2 << 20;

// Faulting in a large block one small page at a time costs more than filling it.
void expect_to_fill(void* memory, std::size_t bytes);

// Starts on a cache line, and leaves the room after the last element that kernels need. That room
// also keeps one thread's buffer off the cache lines of another's.
template <typename T>
struct PaddedAllocator {
  using value_type = T;
  static constexpr std::size_t kAlignment = 64;

  PaddedAllocator() = default;
  template <typename U>
  PaddedAllocator(const PaddedAllocator<U>&) {}

  std::size_t max_size() const { return PTRDIFF_MAX / (2 * sizeof(T)); }
  T* allocate(std::size_t n) {
    const std::size_t room = padded(n) + 2 * kPadding;
    // An aligned `new` is several times as slow. The byte before the memory holds its offset.
    auto* block = static_cast<unsigned char*>(::operator new(room * sizeof(T) + kAlignment));
    const std::size_t offset = kAlignment - reinterpret_cast<std::uintptr_t>(block) % kAlignment;
    block[offset - 1] = static_cast<unsigned char>(offset);
    T* memory = reinterpret_cast<T*>(block + offset);
    if (room * sizeof(T) >= kHugePage) expect_to_fill(memory, room * sizeof(T));
    for (std::size_t i = n; i < room; ++i) memory[i] = T{};
    return memory;
  }
  void deallocate(T* memory, std::size_t) {
    auto* bytes = reinterpret_cast<unsigned char*>(memory);
    ::operator delete(bytes - bytes[-1]);
  }
  bool operator==(const PaddedAllocator&) const { return true; }
  bool operator!=(const PaddedAllocator&) const { return false; }
};

// As quick as the standard one for small blocks, and quicker to fill for large ones.
template <typename T>
struct HugePageAllocator : std::allocator<T> {
  template <typename U>
  struct rebind {
    using other = HugePageAllocator<U>;
  };

  T* allocate(std::size_t n) {
    T* memory = std::allocator<T>::allocate(n);
    if (n * sizeof(T) >= kHugePage) expect_to_fill(memory, n * sizeof(T));
    return memory;
  }
};

template <typename T>
using LongVector = std::vector<T, HugePageAllocator<T>>;

using Buffer = std::vector<double, PaddedAllocator<double>>;

}  // namespace carlo
