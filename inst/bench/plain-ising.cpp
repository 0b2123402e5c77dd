// Single-site Metropolis on a periodic lattice, with a table of the acceptance rates.
#include <Rcpp.h>

// [[Rcpp::export]]
Rcpp::IntegerMatrix plain_ising(int m, double beta, int sweeps) {
  Rcpp::IntegerMatrix x(m, m);
  for (int& spin : x) spin = R::unif_rand() < 0.5 ? -1 : 1;
  const double chance[] = {std::exp(-4 * beta), std::exp(-8 * beta)};
  const auto after = [m](int i) { return i + 1 == m ? 0 : i + 1; };
  const auto before = [m](int i) { return (i == 0 ? m : i) - 1; };
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (int j = 0; j < m; ++j) {
      for (int i = 0; i < m; ++i) {
        const int agreement =
            x(i, j) * (x(after(i), j) + x(before(i), j) + x(i, after(j)) + x(i, before(j)));
        if (agreement <= 0 || R::unif_rand() < chance[agreement / 4]) x(i, j) = -x(i, j);
      }
    }
  }
  return x;
}
