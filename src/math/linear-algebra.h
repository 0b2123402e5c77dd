// Dense linear algebra on column-major arrays. A function that returns false has left its output
// undefined.
#pragma once

#include <cstddef>

namespace carlo {

// The upper factor R of A = R'R, from the upper triangle of A. False unless A is positive definite.
bool cholesky(double* factor, const double* a, std::size_t n);
// The derivative in the upper triangle of A of the sum of `adjoint` times the upper triangle of R.
void pull_back_cholesky(double* out, const double* factor, const double* adjoint, std::size_t n);
// X in A X = B. False when A is singular to working precision.
bool solve(double* x, const double* a, const double* b, std::size_t n, std::size_t columns);
// X in R X = B or R'X = B, from the upper triangle of R. False when its diagonal has a zero.
bool solve_triangular(double* x, const double* r, const double* b, std::size_t n,
                      std::size_t columns, bool transposed);
// The log of the determinant's modulus, then its sign.
void log_determinant(double* out, const double* a, std::size_t n);

// matrix-exponential.cpp

// False when A is so large that no method would keep ten digits.
bool matrix_exponential(double* out, const double* a, std::size_t n);
// The derivative in A of the sum of `adjoint` times exp(A).
bool pull_back_exponential(double* out, const double* a, const double* adjoint, std::size_t n);

// lapack.cpp calls the very routines that R does, so that vectors have R's signs. Vectors may be
// null, and are then not computed.

// Eigenvalues in increasing order and their eigenvectors, from the lower triangle of A.
bool symmetric_eigen(double* values, double* vectors, const double* a, std::size_t n);
// The same in no order, for any A. False if a value is complex.
bool general_eigen(double* values, double* vectors, const double* a, std::size_t n);
// A = U diag(values) V', with as many values as the shorter side. `right` is V'.
bool singular_values(double* values, double* left, double* right, const double* a, std::size_t rows,
                     std::size_t columns);

}  // namespace carlo
