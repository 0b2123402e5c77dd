// The fast Fourier transform, for convolutions. Those do not mind the order of the frequencies, so
// it is left with its bits reversed.
#pragma once

#include "math/buffer.h"

namespace carlo {

class Fourier {
 public:
  // The size is a power of two, and at least 4.
  explicit Fourier(std::size_t size);

  // In place. One after the other, they multiply a series by its size.
  void forward(double* real, double* imaginary) const { split(real, imaginary, size_); }
  void backward(double* real, double* imaginary) const { join(real, imaginary, size_); }

 private:
  void split(double* real, double* imaginary, std::size_t size) const;
  void join(double* real, double* imaginary, std::size_t size) const;

  const std::size_t size_;
  // Of pi k / half, at half + k, for each power of two `half` below the size.
  Buffer cosines_, sines_;
};

}  // namespace carlo
