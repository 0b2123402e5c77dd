#include "chain/stretches.h"

#include <numeric>

#include "math/linear-algebra.h"
#include "math/scalar.h"
#include "math/view.h"

namespace carlo {
namespace {

using dense::View;

// A variance within this factor of 1 is left alone: correcting it would gain less than it costs.
constexpr double kWorthCorrecting = 1.7;
// In more dimensions, only the leading directions of the draws and of their gradients are fitted.
constexpr std::size_t kMostDenseMetric = 256, kLeadingDirections = 48;
// The cost of a direction is certain and its gain is not, so the cost is raised to this power.
constexpr double kDistrust = 1.5;

View as_columns(const Buffer& a, std::size_t rows) { return {a.data(), rows, a.size() / rows}; }

Buffer product(View a, View b) {
  Buffer result(a.rows * b.columns);
  add_product({result.data(), a.rows, b.columns}, 1, a, b);
  return result;
}

struct Spectrum {
  Spectrum(const Buffer& a, std::size_t n)
      : values(n),
        vectors(n * n),
        found(symmetric_eigen(values.data(), vectors.data(), a.data(), n)) {}

  Buffer power(double exponent) const {
    Buffer scaled = vectors;
    const std::size_t n = values.size();
    for (std::size_t k = 0; k < n; ++k) {
      const double factor = std::pow(std::max(values[k], 1e-15 * values.back()), exponent);
      for (std::size_t i = 0; i < n; ++i) scaled[k * n + i] *= factor;
    }
    return product(as_columns(scaled, n), as_columns(vectors, n).transposed());
  }

  Buffer values, vectors;
  bool found;
};

// Adds orthonormal columns to the basis until it spans the given ones.
void extend_basis(Buffer& basis, const Buffer& columns, std::size_t rows) {
  const Kernels& k = kernels();
  Buffer v(rows), along;
  for (std::size_t start = 0; start < columns.size(); start += rows) {
    std::copy_n(&columns[start], rows, v.begin());
    const double before = k.dot(v.data(), v.data(), rows);
    for (int pass = 0; pass < 2; ++pass) {
      along.assign(basis.size() / rows, 0);
      k.add_dots(along.data(), basis.data(), rows, rows, along.size(), v.data());
      k.eliminate(v.data(), basis.data(), rows, rows, along.size(), along.data(), 1, 1);
    }
    const double after = k.dot(v.data(), v.data(), rows), scale = 1 / std::sqrt(after);
    for (std::size_t i = 0; i < rows && after > 1e-16 * before; ++i) basis.push_back(v[i] * scale);
  }
}

// One step of subspace iteration, from some of the points themselves.
Buffer leading_directions(View points, std::size_t count) {
  Buffer some, start;
  for (std::size_t k = 0, used = std::min(points.columns, count); k < used; ++k) {
    const double* point = &points(0, k * points.columns / used);
    some.insert(some.end(), point, point + points.rows);
  }
  extend_basis(start, some, points.rows);
  const Buffer weights = product(points.transposed(), as_columns(start, points.rows));
  return product(points, as_columns(weights, points.columns));
}

// For a normal target the gradient is a symmetric linear function of the point, so x_i . g_j equals
// x_j . g_i. This is 0 then, and near 1 when the two are unrelated.
double asymmetry(const Buffer& x, const Buffer& g, std::size_t size, std::size_t count) {
  double differences = 0, sums = 0;
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = i + 1; j < std::min(count, i + 20); ++j) {
      const double a = kernels().dot(&x[i * size], &g[j * size], size),
                   b = kernels().dot(&x[j * size], &g[i * size], size);
      differences += square(a - b);
      sums += square(a + b);
    }
  }
  return std::fmin(1, differences / sums);
}

// The best covariance S solves S cov(g) S = cov(x). Both are first pulled toward the identity.
Spectrum best_covariance(View x, View g, double pull) {
  const std::size_t n = x.rows;
  const auto covariance = [&](View points) {
    Buffer c = product(points, points.transposed());
    for (double& value : c) value /= static_cast<double>(points.columns);
    for (std::size_t i = 0; i < n; ++i) c[i * n + i] += pull;
    return c;
  };
  const auto sandwich = [n](const Buffer& outer, const Buffer& inner) {
    const Buffer half = product(as_columns(outer, n), as_columns(inner, n));
    return product(as_columns(half, n), as_columns(outer, n));
  };
  const Spectrum of_gradients(covariance(g), n);
  const Spectrum middle(sandwich(of_gradients.power(0.5), covariance(x)), n);
  Spectrum best(sandwich(of_gradients.power(-0.5), middle.power(0.5)), n);
  best.found = best.found && of_gradients.found && middle.found;
  return best;
}

// Moves every fourth stretch of the points to a buffer of its own.
Buffer hold_out(Buffer& points, std::size_t size) {
  const std::size_t count = points.size() / size, stretch = std::max<std::size_t>(count / 16, 1);
  Buffer held;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double* point = &points[i * size];
    if ((count - 1 - i) / stretch % 4 == 0) {
      held.insert(held.end(), point, point + size);
    } else {
      std::memmove(&points[kept++ * size], point, size * sizeof(double));
    }
  }
  points.resize(kept * size);
  return held;
}

// The variance of some points along each direction. Of their covariance in all others, the trace
// and the trace of its square, which is the mean square of the dot product of two of them.
struct Spread {
  Spread(Buffer points, View directions) : along(directions.columns) {
    const View all = as_columns(points, directions.rows);
    const Buffer readings = product(directions.transposed(), all);
    const auto count = static_cast<double>(all.columns);
    for (std::size_t i = 0; i < readings.size(); ++i)
      along[i % along.size()] += square(readings[i]) / count;
    if (directions.columns == directions.rows) return;
    add_product(all, -1, directions, as_columns(readings, along.size()));
    for (std::size_t i = 0; i < all.columns; ++i) {
      trace += kernels().dot(&all(0, i), &all(0, i), all.rows) / count;
      const std::size_t far = (i + all.columns / 2) % all.columns;
      trace_of_square += square(kernels().dot(&all(0, i), &all(0, far), all.rows)) / count;
    }
  }

  Buffer along;
  double trace = 0, trace_of_square = 0;
};

// A step must shrink as the fourth root of the trace of the squared precision, and a trajectory
// must be as long as the widest direction: Langmore and others (2019), "A condition number for
// Hamiltonian Monte Carlo". So the candidates are taken from the stiff end and from the wide end,
// as far as makes the least work for an effective draw.
std::vector<std::size_t> worth_their_cost(const std::vector<std::size_t>& candidates,
                                          const Spread& x, const Spread& g, double typical,
                                          std::size_t size, double gradient_cost) {
  std::vector<std::size_t> stiff, wide;
  double fixed_stiffness = g.trace_of_square;
  double fixed_width = x.trace > 0 ? x.trace_of_square / x.trace : 0;
  const auto corrected = [&](std::size_t k) { return std::sqrt(x.along[k] * g.along[k]); };
  for (std::size_t k = 0; k < x.along.size(); ++k) {
    if (std::count(candidates.begin(), candidates.end(), k)) {
      (x.along[k] > square(typical) * g.along[k] ? wide : stiff).push_back(k);
    } else {
      fixed_stiffness += square(g.along[k]);
    }
  }
  fixed_width = std::max(fixed_width, typical);
  const auto sort_by = [](std::vector<std::size_t>& some, const Buffer& key) {
    std::sort(some.begin(), some.end(),
              [&](std::size_t a, std::size_t b) { return key[a] > key[b]; });
  };
  sort_by(stiff, g.along);
  sort_by(wide, x.along);
  const auto stiffness = [&](const std::vector<std::size_t>& some, std::size_t taken) {
    double total = 0;
    for (std::size_t i = 0; i < some.size(); ++i)
      total += square(i < taken ? corrected(some[i]) / typical : g.along[some[i]]);
    return total;
  };
  double least = kInf;
  std::size_t most_stiff = 0, most_wide = 0;
  for (std::size_t b = 0; b <= wide.size(); ++b) {
    const double width = std::max(fixed_width, b < wide.size() ? x.along[wide[b]] : 0);
    const double others = fixed_stiffness + stiffness(wide, b);
    for (std::size_t a = 0; a <= stiff.size(); ++a) {
      const double work = std::pow(leapfrog_cost(gradient_cost, size, a + b), kDistrust) *
                          std::sqrt(width * std::sqrt(others + stiffness(stiff, a)));
      if (work < least) std::tie(least, most_stiff, most_wide) = std::tuple(work, a, b);
    }
  }
  stiff.resize(most_stiff);
  stiff.insert(stiff.end(), wide.begin(), wide.begin() + most_wide);
  return stiff;
}

// How many leading directions of each kind are fitted, or 0 if all directions are.
std::size_t count_leading(std::size_t size, std::size_t count, std::size_t most_rank) {
  if (size <= std::min({2 * count, kMostDenseMetric, most_rank})) return 0;
  return std::min({count, kLeadingDirections, most_rank < size ? most_rank / 2 : size});
}

}  // namespace

double leapfrog_cost(double gradient_cost, std::size_t size, std::size_t rank) {
  return 100 + gradient_cost + static_cast<double>(size) * (1 + 0.3 * static_cast<double>(rank));
}

Effort expected_effort(std::size_t size, std::size_t count, std::size_t most_rank) {
  const std::size_t leading = count_leading(size, count, most_rank),
                    n = leading ? 2 * leading : size;
  Effort effort{0, size * (4.0 * n * (count + n) + 40.0 * count)};
  for (int k = 0; k < 3; ++k) effort.add_spectrum(n);
  return effort;
}

Stretches find_stretches(Buffer x, Buffer g, std::size_t size, std::size_t most_rank,
                         bool spans_all, double gradient_cost) {
  const std::size_t count = x.size() / size;
  Stretches found;
  found.effort = expected_effort(size, count, most_rank);
  const double noise = asymmetry(x, g, size, count);
  // A normal target is found exactly from few draws. Any other needs pulling toward the identity,
  // the more so the fewer draws there are for each dimension. In a direction that no draw spans
  // only the pull is left, and its square must outlast rounding.
  const double scarcity = static_cast<double>(size) / static_cast<double>(count);
  const double variance = kernels().dot(x.data(), x.data(), x.size()) / static_cast<double>(count);
  const double pull = (spans_all ? 1e-10 : 1e-6 * variance) +
                      std::min(1.0, 4 * noise * scarcity) * std::min(1.0, square(3 * scarcity));
  // Leading directions look stretched by the way they are found. Other draws show which truly are.
  const std::size_t leading = count_leading(size, count, most_rank);
  const bool whole = leading == 0;
  const bool tested = size > kFewDimensions && !whole;
  const Buffer tried_x = tested ? hold_out(x, size) : x, tried_g = tested ? hold_out(g, size) : g;
  if (x.empty()) return found;
  Buffer basis;
  if (!whole) {
    for (const Buffer* points : {&x, &g})
      extend_basis(basis, leading_directions(as_columns(*points, size), leading), size);
    if (basis.empty()) return found;
    for (Buffer* points : {&x, &g})
      *points = product(as_columns(basis, size).transposed(), as_columns(*points, size));
  }
  const std::size_t n = whole ? size : basis.size() / size;
  Spectrum best = best_covariance(as_columns(x, n), as_columns(g, n), pull);
  if (!best.found) return found;
  const Buffer vectors =
      whole ? best.vectors : product(as_columns(basis, size), as_columns(best.vectors, n));
  const Spread of_x(tried_x, as_columns(vectors, size)), of_g(tried_g, as_columns(vectors, size));
  for (std::size_t k = 0; k < n && tested; ++k)
    best.values[k] = std::sqrt(of_x.along[k] / of_g.along[k]);
  // A few strong correlations bias every scale alike. Taking that out leaves only those few.
  Buffer sorted = best.values;
  for (double& value : sorted) value = std::isnan(value) ? 1 : value;
  std::nth_element(sorted.begin(), sorted.begin() + n / 2, sorted.end());
  const double typical =
      tested && 2 * n <= size ? std::sqrt(of_x.trace / of_g.trace) : sorted[n / 2];
  if (!(typical > 0 && typical < kInf)) return found;
  found.common = std::sqrt(typical);
  std::vector<std::size_t> chosen;
  for (std::size_t k = 0; k < n; ++k) {
    const double ratio = std::max(best.values[k] / typical, typical / best.values[k]);
    if (ratio > kWorthCorrecting && ratio < kInf) chosen.push_back(k);
  }
  if (size > kFewDimensions)
    chosen = worth_their_cost(chosen, of_x, of_g, typical, size, gradient_cost);
  for (const std::size_t k : chosen) {
    found.factors.push_back(std::sqrt(best.values[k] / typical));
    found.directions.insert(found.directions.end(), &vectors[k * size], &vectors[k * size] + size);
    found.directions.resize(padded(found.directions.size()));
  }
  return found;
}

}  // namespace carlo
