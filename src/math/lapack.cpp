#include "math/lapack.h"

#include "math/linear-algebra.h"
#include "math/matrix.h"

namespace carlo {
namespace {

// LAPACK reports a number that is not finite to R, which must never happen on a thread.
bool is_fit_for_lapack(const dense::Matrix& a) {
  return a.rows > 0 && dense::largest_size(a.data(), a.rows * a.columns) < 1e300;
}

// Calls routine(work, size, info) to ask how much room it wants, as R does, and then with that
// room.
template <typename Routine>
bool with_workspace(Routine routine) {
  double wanted = 0;
  int info = 0;
  routine(&wanted, -1, &info);
  if (info != 0 || !(wanted >= 1 && wanted < 2e9)) return false;
  dense::Matrix work(static_cast<std::size_t>(wanted), 1);
  routine(work.data(), static_cast<int>(wanted), &info);
  return info == 0;
}

}  // namespace

bool symmetric_eigen(double* values, double* vectors, const double* a, std::size_t n) {
  dense::Matrix lower(n, n, a);
  for (std::size_t j = 0; j < n; ++j) std::fill_n(&lower(0, j), j, 0.0);
  if (!is_fit_for_lapack(lower)) return false;
  const int size = static_cast<int>(n), integer_count = 10 * size, unused = 0;
  const double zero = 0;
  std::vector<int> integers(12 * n);
  return with_workspace([&](double* work, int room, int* info) {
    int found;
    dsyevr_(vectors ? "V" : "N", "A", "L", &size, lower.data(), &size, &zero, &zero, &unused,
            &unused, &zero, &found, values, vectors, &size, &integers[10 * n], work, &room,
            integers.data(), &integer_count, info, 1, 1, 1);
  });
}

bool general_eigen(double* values, double* vectors, const double* a, std::size_t n) {
  dense::Matrix copy(n, n, a), imaginary(n, 1);
  if (!is_fit_for_lapack(copy)) return false;
  const int size = static_cast<int>(n);
  const bool found = with_workspace([&](double* work, int room, int* info) {
    dgeev_("N", vectors ? "V" : "N", &size, copy.data(), &size, values, imaginary.data(), nullptr,
           &size, vectors, &size, work, &room, info, 1, 1);
  });
  return found && dense::largest_size(imaginary.data(), n) == 0;
}

bool singular_values(double* values, double* left, double* right, const double* a, std::size_t rows,
                     std::size_t columns) {
  dense::Matrix copy(rows, columns, a);
  if (columns == 0 || !is_fit_for_lapack(copy)) return false;
  const int height = static_cast<int>(rows), width = static_cast<int>(columns);
  const int count = std::min(height, width);
  std::vector<int> integers(8 * std::min(rows, columns));
  return with_workspace([&](double* work, int room, int* info) {
    dgesdd_(left ? "S" : "N", &height, &width, copy.data(), &height, values, left, &height, right,
            &count, work, &room, integers.data(), info, 1);
  });
}

}  // namespace carlo
