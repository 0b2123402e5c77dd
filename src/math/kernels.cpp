#include "math/kernels.h"

#include <algorithm>

namespace carlo {
namespace {

const Kernels* active = &baseline_kernels();

}  // namespace

const Kernels& kernels() { return *active; }

InstructionSet best_instruction_set() {
#ifdef CARLO_AVX512
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
    return InstructionSet::kAvx512;
  }
#endif
#ifdef CARLO_AVX2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return InstructionSet::kAvx2;
#endif
  return InstructionSet::kBaseline;
}

void cap_instruction_set([[maybe_unused]] InstructionSet cap) {
  active = &baseline_kernels();
#ifdef CARLO_AVX2
  const InstructionSet chosen = std::min(cap, best_instruction_set());
  if (chosen == InstructionSet::kAvx2) active = &avx2_kernels();
#endif
#ifdef CARLO_AVX512
  if (chosen == InstructionSet::kAvx512) active = &avx512_kernels();
#endif
}

}  // namespace carlo
