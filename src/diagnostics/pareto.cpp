#include "diagnostics/pareto.h"

#include <algorithm>
#include <functional>

#include "math/buffer.h"

namespace carlo {

std::size_t tail_length(std::size_t n, double time) {
  const auto size = static_cast<double>(n);
  return static_cast<std::size_t>(std::ceil(std::min(0.2 * size, 3 * std::sqrt(size * time))));
}

void Largest::add(const double* x, std::size_t n) {
  constexpr std::size_t kStretch = 128;
  for (std::size_t start = 0; start < n; start += kStretch) {
    const std::size_t count = std::min(kStretch, n - start);
    if (kept_.size() >= count_ && kernels().largest(x + start, count) <= floor_) continue;
    const double floor = floor_;
    if (kept_.size() < count_) {
      kept_.insert(kept_.end(), x + start, x + start + count);
    } else {
      std::copy_if(x + start, x + start + count, std::back_inserter(kept_),
                   [=](double value) { return value > floor; });
    }
    if (kept_.size() > 2 * count_) prune();
  }
}

void Largest::add(const Largest& other) {
  kept_.insert(kept_.end(), other.kept_.begin(), other.kept_.end());
}

void Largest::prune() {
  std::nth_element(kept_.begin(), kept_.begin() + (count_ - 1), kept_.end(), std::greater<>());
  kept_.resize(count_);
  floor_ = kept_.back();
}

std::vector<double> Largest::sorted() {
  if (kept_.size() > count_) prune();
  std::sort(kept_.begin(), kept_.end());
  return kept_;
}

ParetoTail::ParetoTail(const std::vector<double>& sorted) {
  if (sorted.size() < 6) return;
  const std::size_t count = sorted.size() - 1;
  const auto n = static_cast<double>(count);
  cutoff = sorted[0];
  Buffer excess(count), work(count);
  for (std::size_t i = 0; i < count; ++i) excess[i] = sorted[i + 1] - cutoff;
  const double quartile = excess[(count + 2) / 4 - 1];
  if (!(quartile > 0) || excess.back() - excess[0] <= 1e-12 * sorted.back()) return;
  const auto shape_at = [&](double theta) {
    const double factor = -theta, *args[] = {excess.data(), &factor}, *products = work.data();
    kernels().multiply(work.data(), args, 2, count);
    kernels().log1p(work.data(), &products, 0, count);
    return kernels().sum(work.data(), count) / n;
  };
  // The posterior mean of theta = -shape / scale, on a grid of the prior's quantiles.
  const double grid = 30 + std::floor(std::sqrt(n));
  double log_total = -kInf, theta = 0;
  for (double j = 0.5; j < grid; ++j) {
    const double candidate = 1 / excess.back() + (1 - std::sqrt(grid / j)) / (3 * quartile);
    const double k = shape_at(candidate), log_likelihood = n * (std::log(-candidate / k) - k - 1);
    log_total = log_add(log_total, log_likelihood);
    theta += std::exp(log_likelihood - log_total) * (candidate - theta);
  }
  shape = shape_at(theta);
  scale = -shape / theta;
  // A prior worth ten observations at 1/2 steadies a short tail.
  shape = (n * shape + 5) / (n + 10);
}

}  // namespace carlo
