// A normal distribution a little wider than a stretch of a chain, which may be short for its
// dimension.
#pragma once

#include "function/function.h"
#include "math/buffer.h"

namespace carlo {

class FittedNormal {
 public:
  // False if the points do not vary in every direction. The columns need the kernels' padding.
  bool fit(ConstColumns points, std::size_t count, std::size_t size);

  // Between standard normals and gaps from the center. The columns need the kernels' padding.
  void color(ConstColumns z, std::size_t count, Columns gaps) const;
  void whiten(ConstColumns gaps, std::size_t count, Columns z) const;

  std::vector<double> center;
  double log_density_at_center = 0;

 private:
  std::vector<double> scale_;
  // The upper Cholesky factor of the correlations. Empty if there are too many to fit.
  Buffer factor_;
};

}  // namespace carlo
