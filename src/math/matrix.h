// A dense matrix by columns, for routines whose products outweigh their allocations.
#pragma once

#include "math/buffer.h"

namespace carlo::dense {

class Matrix {
 public:
  // Zeros, unless it is given the elements.
  Matrix(std::size_t rows, std::size_t columns, const double* elements = nullptr);
  Matrix(const Matrix& other) : Matrix(other.rows, other.columns, other.data()) {}
  Matrix(Matrix&&) = default;
  Matrix& operator=(Matrix&&) = default;
  ~Matrix();

  double& operator()(std::size_t i, std::size_t j) { return elements_[j * rows + i]; }
  double operator()(std::size_t i, std::size_t j) const { return elements_[j * rows + i]; }
  double* data() { return elements_.data(); }
  const double* data() const { return elements_.data(); }

  Matrix operator*(const Matrix& right) const;
  Matrix transposed() const;
  void add(const Matrix& other, double factor = 1);
  void write_to(double* out) const;

  std::size_t rows, columns;

 private:
  Buffer elements_;
};

// The largest absolute value, or NaN if there is one.
double largest_size(const double* x, std::size_t n);

}  // namespace carlo::dense
