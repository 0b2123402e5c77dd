#include "diagnostics/autocovariance.h"

#include "math/fourier.h"
#include "parallel/workers.h"

namespace carlo {

double Autocovariance::operator()(std::size_t lag) {
  constexpr std::size_t kMostDirect = 600;
  if (lag >= known_.size() && lag >= kMostDirect) transform();
  while (lag >= known_.size()) {
    const std::size_t next = known_.size();
    double total = 0;
    for (std::size_t start = 0; start < x_.size(); start += length_) {
      total += kernels().dot(&x_[start], &x_[start + next], length_ - next);
    }
    known_.push_back(total / static_cast<double>(x_.size()));
    if (x_.size() > 1000000) check_stop();
  }
  return known_[lag];
}

// Two chains go through at once, as the real and imaginary parts of one series. The real part of
// that series' autocovariance is the sum of theirs.
void Autocovariance::transform() {
  std::size_t size = 4;
  while (size < 2 * length_) size *= 2;
  const Fourier fourier(size);
  Buffer real(size), imaginary(size), power(size);
  for (std::size_t start = 0; start < x_.size(); start += 2 * length_) {
    check_stop();
    std::fill(std::copy_n(&x_[start], length_, real.data()), real.data() + size, 0.0);
    const std::size_t second = std::min(length_, x_.size() - start - length_);
    std::fill(std::copy_n(x_.data() + start + length_, second, imaginary.data()),
              imaginary.data() + size, 0.0);
    fourier.forward(real.data(), imaginary.data());
    for (std::size_t k = 0; k < size; ++k)
      power[k] += real[k] * real[k] + imaginary[k] * imaginary[k];
  }
  std::fill(imaginary.begin(), imaginary.end(), 0.0);
  fourier.backward(power.data(), imaginary.data());
  known_.resize(length_);
  for (std::size_t lag = 0; lag < length_; ++lag)
    known_[lag] = power[lag] / static_cast<double>(size) / static_cast<double>(x_.size());
}

}  // namespace carlo
