#include "chain/metric.h"

#include "math/scalar.h"

namespace carlo {
namespace {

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

// Takes the mean from each point, weighs it, and gives the sd of each coordinate.
Buffer center(Buffer& points, const Buffer& weights) {
  const std::size_t count = weights.size(), size = points.size() / count;
  const double total = kernels().dot(weights.data(), weights.data(), count);
  const Buffer first(points.begin(), points.begin() + size);
  Buffer means(size), sds(size);
  for (std::size_t i = 0; i < count; ++i) {
    const double share = square(weights[i]) / total;
    for (std::size_t j = 0; j < size; ++j) means[j] += (points[i * size + j] -= first[j]) * share;
  }
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j < size; ++j) {
      double& value = points[i * size + j];
      sds[j] += square(value = (value - means[j]) * weights[i]);
    }
  }
  for (double& sd : sds) sd = std::sqrt(sd / total);
  return sds;
}

}  // namespace

void Metric::stretch(double* x) {
  if (rank() == 0) return;
  const Kernels& k = kernels();
  const std::size_t stride = padded(size_);
  std::fill_n(along_.begin(), rank(), 0.0);
  k.add_dots(along_.data(), directions_.data(), stride, size_, rank(), x);
  for (std::size_t r = 0; r < rank(); ++r) along_[r] *= 1 - stretches_[r];
  k.eliminate(x, directions_.data(), stride, size_, rank(), along_.data(), 1, 1);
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

Effort Metric::fit(const double* draws, const double* gradients, std::size_t count,
                   std::size_t most_rank, double gradient_cost) {
  Buffer x(draws, draws + count * size_), g(gradients, gradients + count * size_);
  // One draw from the neck of a funnel would otherwise set the metric for all. A draw and its
  // gradient share a weight, so that a normal target is still found exactly.
  Buffer weights(count, 1);
  discount_outliers(x, true, weights);
  discount_outliers(g, false, weights);
  const Buffer spreads = center(x, weights), slopes = center(g, weights);
  bool moved = false;
  for (std::size_t j = 0; j < size_; ++j) {
    // A gradient that never changes, as on one side of a Laplace density, says nothing of the
    // scale.
    const double scale = slopes[j] > 0 ? std::sqrt(spreads[j]) / std::sqrt(slopes[j]) : spreads[j];
    if (scale > 1e-150 && scale < 1e150) scales_[j] = scale;
    moved = moved || spreads[j] > 0;
  }
  if (!moved) return {};
  stretches_.clear();
  directions_.clear();
  if (size_ == 1 || most_rank == 0) return {};
  std::size_t moves = 0;
  for (std::size_t i = 0; i < count; ++i) {
    moves += i > 0 && draws[i * size_] != draws[(i - 1) * size_];
    for (std::size_t j = 0; j < size_; ++j) {
      x[i * size_ + j] /= scales_[j];
      g[i * size_ + j] *= scales_[j];
    }
  }
  Stretches found =
      find_stretches(std::move(x), std::move(g), size_, most_rank, moves >= size_, gradient_cost);
  for (double& scale : scales_) scale *= found.common;
  stretches_ = std::move(found.factors);
  directions_ = std::move(found.directions);
  return found.effort;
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
