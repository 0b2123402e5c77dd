#include "chain/metric.h"

#include "math/linear-algebra.h"
#include "math/scalar.h"

namespace carlo {
namespace {

// A variance within this factor of 1 is left alone: correcting it would gain less than it costs.
constexpr double kWorthCorrecting = 1.7;
// In more dimensions, only the directions that some of the draws and their gradients span are
// fitted.
constexpr std::size_t kMostDenseMetric = 256, kSpanningDraws = 64;

// A B, for A with `rows` rows. Both are stored by column.
Buffer product(const Buffer& a, const Buffer& b, std::size_t rows) {
  const std::size_t inner = a.size() / rows, columns = b.size() / inner;
  Buffer result(rows * columns);
  for (std::size_t j = 0; j < columns; ++j)
    kernels().matrix_vector(&result[j * rows], a.data(), rows, rows, inner, &b[j * inner], 1);
  return result;
}

Buffer transposed(const Buffer& a, std::size_t rows) {
  Buffer result(a.size());
  for (std::size_t i = 0; i < a.size(); ++i) result[i % rows * (a.size() / rows) + i / rows] = a[i];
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
    return product(scaled, transposed(vectors, n), n);
  }

  Buffer values, vectors;
  bool found;
};

// Orthonormal columns that span the given ones.
Buffer orthonormal_basis(const Buffer& columns, std::size_t rows) {
  const Kernels& k = kernels();
  Buffer basis, v(rows);
  for (std::size_t start = 0; start < columns.size(); start += rows) {
    std::copy_n(&columns[start], rows, v.begin());
    const double before = k.dot(v.data(), v.data(), rows);
    for (int pass = 0; pass < 2; ++pass) {
      for (std::size_t at = 0; at < basis.size(); at += rows)
        k.add_scaled(v.data(), &basis[at], -k.dot(v.data(), &basis[at], rows), rows);
    }
    const double after = k.dot(v.data(), v.data(), rows);
    for (std::size_t i = 0; i < rows && after > 1e-16 * before; ++i)
      basis.push_back(v[i] / std::sqrt(after));
  }
  return basis;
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

// Lowers the weight of each point that has a coordinate far beyond its usual distance from the
// middle, which is the median, or else 0.
void discount_outliers(const Buffer& points, bool from_median, Buffer& weights) {
  constexpr double kFar = 3;
  const std::size_t count = weights.size(), size = points.size() / count;
  const std::size_t sampled = std::min<std::size_t>(count, 32);
  std::vector<double> column(sampled);
  const auto smallest = [&column](std::size_t rank) {
    std::nth_element(column.begin(), column.begin() + rank, column.end());
    return column[rank];
  };
  for (std::size_t j = 0; j < size; ++j) {
    for (std::size_t i = 0; i < sampled; ++i) column[i] = points[i * count / sampled * size + j];
    const double middle = from_median ? smallest(sampled / 2) : 0;
    for (double& value : column) value = std::fabs(value - middle);
    const double far = kFar * smallest(sampled * 3 / 4);
    for (std::size_t i = 0; i < count && far > 0; ++i) {
      const double distance = std::fabs(points[i * size + j] - middle);
      if (weights[i] * distance > far) weights[i] = far / distance;
    }
  }
}

}  // namespace

void Metric::stretch(double* x) {
  const Kernels& k = kernels();
  const std::size_t stride = padded(size_);
  for (std::size_t r = 0; r < rank(); ++r)
    along_[r] = (stretches_[r] - 1) * k.dot(&directions_[r * stride], x, size_);
  for (std::size_t r = 0; r < rank(); ++r)
    k.add_scaled(x, &directions_[r * stride], along_[r], size_);
}

void Metric::apply(const double* z, double* u) {
  const double* args[] = {z, scales_.data()};
  if (rank() > 0) {
    kernels().copy(u, z, size_);
    stretch(u);
    args[0] = u;
  }
  kernels().multiply(u, args, 0, size_);
}

void Metric::apply_transposed(const double* g, double* out) {
  const double* args[] = {g, scales_.data()};
  kernels().multiply(out, args, 0, size_);
  stretch(out);
}

void Metric::guess(const double* gradient) {
  for (std::size_t j = 0; j < size_; ++j) scales_[j] = 1 / std::sqrt(1 + std::fabs(gradient[j]));
}

void Metric::fit(const double* draws, const double* gradients, std::size_t count,
                 Correlations correlations) {
  Buffer x(draws, draws + count * size_), g(gradients, gradients + count * size_);
  // One draw from the neck of a funnel would otherwise set the metric for all. A draw and its
  // gradient share a weight, so that a normal target is still found exactly.
  Buffer weights(count, 1);
  discount_outliers(x, true, weights);
  discount_outliers(g, false, weights);
  const double total = kernels().dot(weights.data(), weights.data(), count);
  const auto center = [&](Buffer& points, std::size_t j) {
    const double first = points[j];
    double mean = 0, squares = 0;
    for (std::size_t i = 0; i < count; ++i)
      mean += (points[i * size_ + j] -= first) * square(weights[i]) / total;
    for (std::size_t i = 0; i < count; ++i) {
      double& value = points[i * size_ + j];
      squares += square(value = (value - mean) * weights[i]);
    }
    return std::sqrt(squares / total);
  };
  bool moved = false;
  std::size_t entangled = 0;
  for (std::size_t j = 0; j < size_; ++j) {
    const double spread = center(x, j), slope = center(g, j);
    // A gradient that never changes, as on one side of a Laplace density, says nothing of the
    // scale.
    const double scale = slope > 0 ? std::sqrt(spread) / std::sqrt(slope) : spread;
    if (scale > 1e-150 && scale < 1e150) scales_[j] = scale;
    // The product is 1 for an independent normal.
    entangled += spread * slope > 2;
    moved = moved || spread > 0;
    for (std::size_t i = j; i < x.size(); i += size_) {
      x[i] /= scales_[j];
      g[i] *= scales_[j];
    }
  }
  if (!moved) return;
  stretches_.clear();
  directions_.clear();
  if (size_ == 1 || correlations == Correlations::kNever) return;
  if (correlations == Correlations::kIfWidespread && 2 * entangled < size_) return;
  std::size_t moves = 0;
  for (std::size_t i = 1; i < count; ++i) moves += draws[i * size_] != draws[(i - 1) * size_];
  fit_directions(x, g, count, moves >= size_);
}

// The best covariance S solves S cov(g) S = cov(x).
void Metric::fit_directions(Buffer& x, Buffer& g, std::size_t count, bool spans_all) {
  Buffer basis;
  std::size_t n = size_;
  const double noise = asymmetry(x, g, size_, count);
  if (size_ > std::min(2 * count, kMostDenseMetric)) {
    Buffer spanning;
    for (std::size_t k = 0, used = std::min(count, kSpanningDraws); k < used; ++k) {
      for (const Buffer* points : {&x, &g}) {
        const auto start = points->begin() + k * count / used * size_;
        spanning.insert(spanning.end(), start, start + size_);
      }
    }
    basis = orthonormal_basis(spanning, size_);
    n = basis.size() / size_;
    if (n == 0) return;
    const Buffer onto = transposed(basis, size_);
    x = product(onto, x, n);
    g = product(onto, g, n);
  }
  // In a direction that no draw spans only the pull is left, and its square must outlast rounding.
  const double total_variance =
      kernels().dot(x.data(), x.data(), x.size()) / static_cast<double>(count);
  const double least_pull = spans_all ? 1e-10 : 1e-6 * total_variance;
  // A normal target is found exactly from few draws. Any other needs pulling toward the identity,
  // the more so the fewer draws there are for each dimension.
  const double pull =
      least_pull +
      std::min(1.0, 4 * noise * static_cast<double>(size_) / static_cast<double>(count)) *
          std::min(1.0, square(3.0 * static_cast<double>(size_) / static_cast<double>(count)));
  const auto covariance = [&](const Buffer& points) {
    Buffer c = product(points, transposed(points, n), n);
    for (std::size_t i = 0; i < c.size(); ++i)
      c[i] = c[i] / static_cast<double>(count) + (i % (n + 1) == 0 ? pull : 0);
    return c;
  };
  const auto sandwich = [n](const Buffer& outer, const Buffer& inner) {
    return product(product(outer, inner, n), outer, n);
  };
  const Spectrum of_gradients(covariance(g), n);
  const Spectrum middle(sandwich(of_gradients.power(0.5), covariance(x)), n);
  const Spectrum best(sandwich(of_gradients.power(-0.5), middle.power(0.5)), n);
  if (!of_gradients.found || !middle.found || !best.found) return;
  const Buffer vectors = basis.empty() ? best.vectors : product(basis, best.vectors, size_);
  // A few strong correlations bias every scale alike. Taking that out leaves only those few.
  const double typical = best.values[n / 2];
  if (!(typical > 0)) return;
  for (double& scale : scales_) scale *= std::sqrt(typical);
  for (std::size_t k = 0; k < n; ++k) {
    const double variance = best.values[k] / typical;
    if (!(variance > kWorthCorrecting || (variance > 0 && variance < 1 / kWorthCorrecting)))
      continue;
    stretches_.push_back(std::sqrt(variance));
    directions_.insert(directions_.end(), &vectors[k * size_], &vectors[k * size_] + size_);
    directions_.resize(padded(directions_.size()));
  }
}

void Metric::archive(Archive archive) {
  std::uint64_t kept = rank();
  archive.count("rank", kept, size_);
  stretches_.resize(kept);
  directions_.resize(kept * padded(size_));
  archive.numbers("scales", scales_);
  archive.numbers("stretches", stretches_);
  archive.numbers("directions", directions_);
}

}  // namespace carlo
