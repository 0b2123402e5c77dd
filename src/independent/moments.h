#pragma once

#include "math/extended.h"
#include "math/scalar.h"

namespace carlo {

// Merged as in Chan, Golub and LeVeque (1983), so an offset costs no precision.
struct Moments {
  double count = 0;
  Total mean{};
  Wide squares{};

  void add(const Moments& other) {
    if (other.count == 0) return;
    if (count == 0) {
      *this = other;
      return;
    }
    const Wide gap = Wide(other.mean.rounded) - mean.rounded + (other.mean.rest - mean.rest);
    const double share = other.count / (count + other.count);
    mean += (gap * share).value();
    squares += other.squares + gap * gap * (count * share);
    count += other.count;
  }
  Wide variance() const { return count > 1 ? squares / (count - 1) : kNaN; }
};

inline Moments moments_of(const double* x, std::size_t n, double* scratch) {
  const double* args[] = {x, x};
  kernels().subtract(scratch, args, 2, n);
  const auto count = static_cast<double>(n);
  const Wide sum = wide_sum(scratch, n), shift = sum / count;
  Total mean{x[0]};
  mean += shift.value();
  return {count, mean, std::max(wide_dot(scratch, scratch, n) - sum * shift, Wide())};
}

}  // namespace carlo
