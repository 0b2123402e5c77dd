#include "independent/controls.h"

#include "math/matrix.h"
#include "math/scalar.h"

namespace carlo {
namespace {

// Takes the mean from a column and scales what is left to about 1. Gives that scale.
double standardize(double* x, std::size_t rows) {
  const double first = x[0];
  for (std::size_t i = 0; i < rows; ++i) x[i] -= first;
  const double scale = dense::largest_size(x, rows);
  if (!(scale > 1e-14 * std::fabs(first))) return 0;
  for (std::size_t i = 0; i < rows; ++i) x[i] /= scale;
  const double mean = kernels().sum(x, rows) / static_cast<double>(rows);
  for (std::size_t i = 0; i < rows; ++i) x[i] -= mean;
  return scale;
}

}  // namespace

// By the modified Gram-Schmidt process, which keeps its digits for controls such as powers.
std::vector<double> fit_controls(Columns values, std::size_t outputs, Columns controls,
                                 std::size_t size, std::size_t rows) {
  const Kernels& k = kernels();
  const std::size_t all = size + outputs;
  const auto column = [&](std::size_t j) {
    return j < size ? controls.column(j) : values.column(j - size);
  };
  std::vector<double> scales(all), lengths(all), coefficients(size * outputs);
  dense::Matrix shares(size, all);
  for (std::size_t j = 0; j < all; ++j) {
    scales[j] = standardize(column(j), rows);
    lengths[j] = k.dot(column(j), column(j), rows);
  }
  for (std::size_t c = 0; c < size; ++c) {
    const double length = k.dot(column(c), column(c), rows);
    if (scales[c] == 0 || !(length > 1e-18 * lengths[c])) continue;
    for (std::size_t j = c + 1; j < all; ++j) {
      shares(c, j) = k.dot(column(c), column(j), rows) / length;
      k.add_scaled(column(j), column(c), -shares(c, j), rows);
    }
  }
  for (std::size_t j = size; j < all; ++j) {
    for (std::size_t c = size; c-- > 0;) {
      for (std::size_t i = 0; i < c; ++i) shares(i, j) -= shares(i, c) * shares(c, j);
      if (scales[c] > 0)
        coefficients[(j - size) * size + c] = shares(c, j) * (scales[j] / scales[c]);
    }
  }
  return coefficients;
}

}  // namespace carlo
