#pragma once

#include "math/buffer.h"

namespace carlo {

// The autocovariances of chains of equal length, averaged over the chains, with divisor n.
// Most estimates need only the first lags, so those are computed one by one as they are asked for.
// A slowly mixing chain gets all the rest from a Fourier transform.
class Autocovariance {
 public:
  // `centered` holds the chains one after another, each less its own mean.
  Autocovariance(const Buffer& centered, std::size_t length) : x_(centered), length_(length) {}

  // The lag must be below the length.
  double operator()(std::size_t lag);

 private:
  void transform();

  const Buffer& x_;
  const std::size_t length_;
  std::vector<double> known_;
};

}  // namespace carlo
