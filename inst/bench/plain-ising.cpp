// Single-site Metropolis on a periodic lattice, as one would first write it.
#include <Rcpp.h>

// [[Rcpp::export]]
Rcpp::IntegerMatrix plain_ising(int m, double beta, int sweeps) {
  Rcpp::IntegerMatrix x(m, m);
  for (int& spin : x) spin = R::unif_rand() < 0.5 ? -1 : 1;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (int j = 0; j < m; ++j) {
      for (int i = 0; i < m; ++i) {
        const int field =
            x((i + 1) % m, j) + x((i + m - 1) % m, j) + x(i, (j + 1) % m) + x(i, (j + m - 1) % m);
        if (R::unif_rand() < std::exp(-2 * beta * x(i, j) * field)) x(i, j) = -x(i, j);
      }
    }
  }
  return x;
}
