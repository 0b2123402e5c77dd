// The Pima log density as one hand-fused loop, for the processor at hand. It shares only the vector
// exponential and logarithm with carlo, so it builds only in a checkout.
#include <Rcpp.h>
#ifdef __x86_64__
#include <immintrin.h>
#endif

#if defined(__AVX512DQ__)
#define CARLO_VECTOR_BYTES 64
#elif defined(__AVX2__)
#define CARLO_VECTOR_BYTES 32
#else
#define CARLO_VECTOR_BYTES 16
#endif

#include <math/buffer.h>
#include <math/scalar.h>

using namespace carlo;

// clang-format off
#include <math/vector.h>
#include <math/vector-functions.h>
// clang-format on

// [[Rcpp::export]]
Rcpp::NumericVector plain_logistic(Rcpp::NumericMatrix design, Rcpp::NumericVector y,
                                   Rcpp::NumericMatrix points) {
  constexpr std::size_t kColumns = 8;
  const std::size_t rows = design.nrow(), vectors = (rows + kWidth - 1) / kWidth;
  std::vector<Vector> x(vectors * kColumns);
  double totals[kColumns] = {};
  for (std::size_t i = 0; i < rows; ++i) {
    for (std::size_t j = 0; j < kColumns; ++j) {
      x[i / kWidth * kColumns + j][i % kWidth] = design(i, j);
      totals[j] += y[i] * design(i, j);
    }
  }
  Rcpp::NumericVector values(points.nrow());
  for (int p = 0; p < points.nrow(); ++p) {
    Vector beta[kColumns], product = splat(1), exponents{}, exponent;
    // Each row of padding adds a log of 2.
    double value = static_cast<double>(vectors * kWidth - rows) * kLog2;
    for (std::size_t j = 0; j < kColumns; ++j) {
      beta[j] = splat(points(p, j));
      value += points(p, j) * (totals[j] - points(p, j) / 200);
    }
    for (std::size_t v = 0; v < vectors; ++v) {
      Vector eta{};
#pragma GCC unroll 8
      for (std::size_t j = 0; j < kColumns; ++j) eta += x[v * kColumns + j] * beta[j];
      product *= 1 + vector_exp(eta);
      if (v % 8 == 7) {
        product = split_exponent(product, exponent);
        exponents += exponent;
      }
    }
    values[p] = value - lane_sum(log_of_normal(product, exponents));
  }
  return values;
}
