#include "math/fourier.h"

#include "math/scalar.h"

namespace carlo {
namespace {

using TwoDoubles = double __attribute__((vector_size(16), aligned(8), may_alias));

TwoDoubles& two_at(double* x) { return *reinterpret_cast<TwoDoubles*>(x); }
TwoDoubles two_at(const double* x) { return *reinterpret_cast<const TwoDoubles*>(x); }

void sum_and_difference(double* x) {
  const double first = x[0];
  x[0] += x[1];
  x[1] = first - x[1];
}

}  // namespace

Fourier::Fourier(std::size_t size) : size_(size), cosines_(size), sines_(size) {
  const std::size_t half = size / 2, quarter = size / 4;
  double *cosine = &cosines_[half], *sine = &sines_[half];
  for (std::size_t k = 0; k <= quarter / 2; ++k) {
    const double angle = kPi * static_cast<double>(k) / static_cast<double>(half);
    cosine[k] = sine[quarter - k] = std::cos(angle);
    sine[k] = cosine[quarter - k] = std::sin(angle);
  }
  for (std::size_t k = 1; k < quarter; ++k) {
    cosine[quarter + k] = -sine[k];
    sine[quarter + k] = cosine[k];
  }
  for (std::size_t at = half; at-- > 1;) {
    cosines_[at] = cosines_[2 * at];
    sines_[at] = sines_[2 * at];
  }
}

// Decimation in frequency. Going depth first keeps the short transforms in the cache.
void Fourier::split(double* real, double* imaginary, std::size_t size) const {
  const std::size_t half = size / 2;
  for (std::size_t k = 0; k < half; k += 2) {
    const TwoDoubles c = two_at(&cosines_[half + k]), s = two_at(&sines_[half + k]),
                     a = two_at(real + k), b = two_at(imaginary + k), x = two_at(real + half + k),
                     y = two_at(imaginary + half + k);
    two_at(real + k) = a + x;
    two_at(imaginary + k) = b + y;
    two_at(real + half + k) = (a - x) * c + (b - y) * s;
    two_at(imaginary + half + k) = (b - y) * c - (a - x) * s;
  }
  for (std::size_t start = 0; start < size; start += half) {
    if (half > 2) {
      split(real + start, imaginary + start, half);
    } else {
      sum_and_difference(real + start);
      sum_and_difference(imaginary + start);
    }
  }
}

void Fourier::join(double* real, double* imaginary, std::size_t size) const {
  const std::size_t half = size / 2;
  for (std::size_t start = 0; start < size; start += half) {
    if (half > 2) {
      join(real + start, imaginary + start, half);
    } else {
      sum_and_difference(real + start);
      sum_and_difference(imaginary + start);
    }
  }
  for (std::size_t k = 0; k < half; k += 2) {
    const TwoDoubles c = two_at(&cosines_[half + k]), s = two_at(&sines_[half + k]),
                     a = two_at(real + k), b = two_at(imaginary + k), x = two_at(real + half + k),
                     y = two_at(imaginary + half + k), turned_x = x * c - y * s,
                     turned_y = y * c + x * s;
    two_at(real + k) = a + turned_x;
    two_at(imaginary + k) = b + turned_y;
    two_at(real + half + k) = a - turned_x;
    two_at(imaginary + half + k) = b - turned_y;
  }
}

}  // namespace carlo
