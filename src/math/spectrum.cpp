#include "math/spectrum.h"

#include "math/linear-algebra.h"
#include "math/matrix.h"
#include "math/scalar.h"

namespace carlo::dense {
namespace {

// The mean relative difference that all.equal() finds between rows `first` to `end` and the
// columns.
double asymmetry(const double* a, std::size_t n, std::size_t first, std::size_t end) {
  double gaps = 0, sizes = 0, count = 0;
  for (std::size_t i = first; i < end; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      if (a[j * n + i] == a[i * n + j]) continue;
      gaps += std::fabs(a[j * n + i] - a[i * n + j]);
      sizes += std::fabs(a[j * n + i]);
      ++count;
    }
  }
  return count == 0 ? 0 : sizes > 2e-14 * count ? gaps / sizes : gaps / count;
}

// How many come before x[j] in the stable decreasing order of the values or of their sizes.
std::size_t place_of(const double* x, std::size_t n, std::size_t j, bool by_size) {
  const auto key = [=](std::size_t i) { return by_size ? std::fabs(x[i]) : x[i]; };
  std::size_t place = 0;
  for (std::size_t i = 0; i < n; ++i) place += key(i) > key(j) || (key(i) == key(j) && i < j);
  return place;
}

// Values that are still equal have no adjoint in their vectors.
double over_gap(double x, double gap) { return gap == 0 ? 0 : x / gap; }

// The formulas of Giles (2008), "An extended collection of matrix derivative results".
struct PullBack {
  const double *values, *value_adjoints;

  // The antisymmetric part of the result matters only if the matrix may lose its symmetry.
  Matrix symmetric(const Matrix& v, const Matrix& v_adjoint, bool stays_symmetric) const {
    const std::size_t n = v.rows;
    const Matrix turned = v.transposed(), m = turned * v_adjoint;
    const double top = largest_size(values, n);
    const double vast =
        1e6 * std::fmax(largest_size(value_adjoints, n), largest_size(m.data(), n * n) / top);
    Matrix inner(n, n);
    for (std::size_t j = 0; j < n; ++j) {
      for (std::size_t i = 0; i < n; ++i) {
        const double gap = values[j] - values[i], skew = over_gap(m(i, j) + m(j, i), 2 * gap);
        // A vast one belongs to a function that needs the symmetry, and would only drown the rest.
        const bool skewed = !stays_symmetric && std::fabs(skew) < vast;
        inner(i, j) = over_gap(m(i, j) - m(j, i), 2 * gap) + (skewed ? skew : 0);
      }
      inner(j, j) = value_adjoints[j];
    }
    return v * inner * turned;
  }

  Matrix general(const Matrix& v, const Matrix& v_adjoint) const {
    const std::size_t n = v.rows;
    const Matrix turned = v.transposed(), m = turned * v_adjoint, cosines = turned * v;
    Matrix inner(n, n), result(n, n);
    for (std::size_t j = 0; j < n; ++j) {
      // The second term keeps each vector at length 1.
      for (std::size_t i = 0; i < n; ++i)
        inner(i, j) = over_gap(m(i, j) - cosines(i, j) * m(j, j), values[j] - values[i]);
      inner(j, j) = value_adjoints[j];
    }
    if (!solve(result.data(), turned.data(), (inner * turned).data(), n, n))
      std::fill_n(result.data(), n * n, kNaN);
    return result;
  }

  // The part of an adjoint that lies outside the span of the vectors, over the values.
  Matrix outside(const Matrix& vectors, Matrix adjoint, const Matrix& inside) const {
    adjoint.add(vectors * inside, -1);
    for (std::size_t j = 0; j < adjoint.columns; ++j) {
      for (std::size_t i = 0; i < adjoint.rows; ++i)
        adjoint(i, j) = over_gap(adjoint(i, j), values[j]);
    }
    return adjoint;
  }

  Matrix singular(const Matrix& u, const Matrix& u_adjoint, const Matrix& v,
                  const Matrix& v_adjoint) const {
    const std::size_t n = u.columns;
    const Matrix turned = v.transposed(), p = u.transposed() * u_adjoint, q = turned * v_adjoint;
    Matrix inner(n, n);
    for (std::size_t j = 0; j < n; ++j) {
      for (std::size_t i = 0; i < n; ++i) {
        const double left = (p(i, j) - p(j, i)) / 2, right = (q(i, j) - q(j, i)) / 2;
        inner(i, j) = over_gap(left + right, values[j] - values[i]) +
                      over_gap(left - right, values[j] + values[i]);
      }
      inner(j, j) = value_adjoints[j];
    }
    Matrix result = u * inner * turned;
    if (u.rows > n) result.add(outside(u, u_adjoint, p) * turned);
    if (v.rows > n) result.add(u * outside(v, v_adjoint, q).transposed());
    return result;
  }
};

}  // namespace

Spectrum::Kind Spectrum::kind_of(const double* a) const {
  if (kind != kDetected) return kind;
  // isSymmetric() allows 100 units of rounding in all, and 800 in the first two and last two rows.
  const double whole = asymmetry(a, rows, 0, rows);
  if (whole > 1e-9) return kGeneral;
  for (std::size_t i = 0; i < rows; ++i) {
    if ((i < 2 || i + 2 >= rows) && asymmetry(a, rows, i, i + 1) > 1e-13) return kDetected;
  }
  return whole < 1.5e-14 ? kSymmetric : kDetected;
}

bool Spectrum::decompose(double* out, const double* a) const {
  const std::size_t n = values();
  const Kind taken = kind_of(a);
  if (taken == kDetected || !(largest_size(a, rows * columns) < kInf)) return false;
  Matrix found(n, 1), right(n, has_vectors ? columns : 0);
  double* const vectors = has_vectors ? right.data() : nullptr;
  if (taken == kSingular) {
    if (!singular_values(out, has_vectors ? out + n : nullptr, vectors, a, rows, columns))
      return false;
    right.transposed().write_to(out + n + (has_vectors ? rows * n : 0));
    return true;
  }
  if (!(taken == kGeneral ? general_eigen : symmetric_eigen)(found.data(), vectors, a, n))
    return false;
  for (std::size_t j = 0; j < n; ++j) {
    const std::size_t place = taken == kGeneral ? place_of(found.data(), n, j, true) : n - 1 - j;
    out[place] = found(j, 0);
    if (has_vectors) std::copy_n(&right(0, j), n, out + n + place * n);
  }
  return true;
}

void Spectrum::pull_back(double* out, const double* a, const double* result,
                         const double* adjoint) const {
  const std::size_t n = values();
  // In a branch that was not taken, the result is not even defined.
  const bool idle = largest_size(adjoint, size()) == 0;
  std::fill_n(out, rows * columns, idle ? 0 : kNaN);
  if (idle) return;
  if (!has_vectors) {
    const Spectrum full{kind, rows, columns, true};
    Matrix results(full.size(), 1), adjoints(full.size(), 1);
    std::copy_n(adjoint, n, adjoints.data());
    if (full.decompose(results.data(), a)) full.pull_back(out, a, results.data(), adjoints.data());
    return;
  }
  const PullBack back{result, adjoint};
  const Matrix v(rows, n, result + n), v_adjoint(rows, n, adjoint + n);
  if (kind == kSingular) {
    const std::size_t at = n + rows * n;
    return back.singular(v, v_adjoint, {columns, n, result + at}, {columns, n, adjoint + at})
        .write_to(out);
  }
  if (kind_of(a) == kGeneral) return back.general(v, v_adjoint).write_to(out);
  back.symmetric(v, v_adjoint, kind == kSymmetric).write_to(out);
  // Told that the matrix is symmetric, R reads its lower triangle only.
  for (std::size_t j = 0; j < n && kind == kSymmetric; ++j) {
    for (std::size_t i = j + 1; i < n; ++i) {
      out[j * n + i] += out[i * n + j];
      out[i * n + j] = 0;
    }
  }
}

void move_apart(double* out, const double* values, std::size_t n, bool singular) {
  std::copy_n(values, n, out);
  const double top = largest_size(values, n);
  if (!(top < kInf)) return;
  Matrix increasing(n, 1);
  for (std::size_t j = 0; j < n; ++j)
    increasing(n - 1 - place_of(values, n, j, false), 0) = static_cast<double>(j);
  double before = singular && std::count(values, values + n, 0.0) ? 0 : -kInf;
  for (std::size_t k = 0; k < n; ++k) {
    double& value = out[static_cast<std::size_t>(increasing(k, 0))];
    // A zero has no scale of its own. It must stay below the thresholds that decide a rank.
    const double size = std::fabs(value);
    const double gap = top == 0 ? 1e-8 : size > 1e-14 * top ? 1e-8 * size : 4e-12 * top;
    before = value = std::fmax(value, before + gap);
  }
}

}  // namespace carlo::dense
