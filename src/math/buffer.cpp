#include "math/buffer.h"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace carlo {

void expect_to_fill([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#if defined(__linux__) && defined(MADV_HUGEPAGE)
  constexpr std::uintptr_t kPage = 4096, kPopulateForWriting = 23;
  if (bytes < kHugePage) return;
  const auto first = reinterpret_cast<std::uintptr_t>(memory);
  const std::uintptr_t start = first / kPage * kPage + kPage, end = (first + bytes) / kPage * kPage;
  const auto advise = [](std::uintptr_t from, std::uintptr_t to, int advice) {
    if (from < to) madvise(reinterpret_cast<void*>(from), to - from, advice);
  };
  advise(start, end, MADV_HUGEPAGE);
  // The ends are too short for huge pages, but can be mapped in one call. Old kernels ignore this.
  advise(start, std::min(end, (start + kHugePage - 1) / kHugePage * kHugePage),
         kPopulateForWriting);
  advise(std::max(start, end / kHugePage * kHugePage), end, kPopulateForWriting);
#endif
}

}  // namespace carlo
