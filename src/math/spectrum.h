// What R's eigen() and svd() give, as one run of numbers: the values, then any vectors, of which
// U comes before V.
#pragma once

#include <cstddef>

namespace carlo::dense {

struct Spectrum {
  // kDetected is the first if the matrix is symmetric, and otherwise the second.
  enum Kind { kSymmetric, kGeneral, kDetected, kSingular };

  Kind kind;
  std::size_t rows, columns;
  bool has_vectors;

  std::size_t values() const { return rows < columns ? rows : columns; }
  std::size_t size() const {
    return values() * (1 + has_vectors * (kind == kSingular ? rows + columns : rows));
  }

  // False where R would stop, give complex numbers, or judge symmetry by the last digits.
  bool decompose(double* out, const double* a) const;
  // The derivative in A of the sum of `adjoint` times `result`.
  void pull_back(double* out, const double* a, const double* result, const double* adjoint) const;

  // For kDetected, the kind that R would take, or kDetected again if that is in doubt.
  Kind kind_of(const double* a) const;
};

// The derivative of a vector divides by the gaps between values. A function may be smooth where one
// is zero, and its derivative is then a limit. So values that all but coincide are moved apart, by
// about the root of the precision, and the derivative is taken there. Singular ones also leave 0.
void move_apart(double* out, const double* values, std::size_t n, bool singular);

}  // namespace carlo::dense
