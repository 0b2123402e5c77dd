#include "math/matrix.h"

#include "math/scalar.h"
#include "math/view.h"

namespace carlo::dense {

Matrix::Matrix(std::size_t rows, std::size_t columns, const double* elements)
    : rows(rows), columns(columns), elements_(rows * columns) {
  if (elements) std::copy_n(elements, rows * columns, data());
}

Matrix::~Matrix() = default;

Matrix Matrix::operator*(const Matrix& right) const {
  Matrix result(rows, right.columns);
  multiply(result.data(), {data(), rows, columns}, {right.data(), right.rows, right.columns});
  return result;
}

Matrix Matrix::transposed() const {
  Matrix result(columns, rows);
  assign({result.data(), columns, rows}, View(data(), rows, columns).transposed());
  return result;
}

void Matrix::add(const Matrix& other, double factor) {
  kernels().add_scaled(data(), other.data(), factor, rows * columns);
}

void Matrix::write_to(double* out) const { std::copy_n(data(), rows * columns, out); }

double largest_size(const double* x, std::size_t n) {
  double largest = 0;
  for (std::size_t i = 0; i < n; ++i) largest = maximum(largest, std::fabs(x[i]));
  return largest;
}

}  // namespace carlo::dense
