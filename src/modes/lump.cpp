#include "modes/lump.h"

#include "math/linear-algebra.h"
#include "math/matrix.h"
#include "math/special.h"
#include "random/variates.h"

namespace carlo {
namespace {

// A logistic's scale for a given sd. The floor leaves the next whole numbers a few percent.
double logistic_scale(double sd) { return std::fmax(0.55 * sd, 0.15); }

dense::Matrix unit_matrix(std::size_t size) {
  dense::Matrix unit(size, size);
  for (std::size_t j = 0; j < size; ++j) unit(j, j) = 1;
  return unit;
}

}  // namespace

[[gnu::cold]] Lump::Lump(const Terrain& terrain, const double* at, const double* scales)
    : center(at, at + terrain.size()),
      scale(scales, scales + terrain.size()),
      lattice_(terrain.ground() == Ground::kLattice ? &terrain.bounds() : nullptr),
      gaps_(size()),
      z_(size()) {
  if (may_correlate()) {
    root_.resize(size() * size());
    unit_matrix(size()).write_to(root_.data());
  }
  prepare();
}

[[gnu::cold, gnu::noinline]] Lump::Lump(const Lump&) = default;
[[gnu::cold, gnu::noinline]] Lump& Lump::operator=(const Lump&) = default;
[[gnu::cold, gnu::noinline]] Lump::~Lump() = default;

[[gnu::cold]] void Lump::prepare() {
  const std::size_t d = size();
  log_scales_ = 0;
  for (std::size_t j = 0; j < d; ++j) {
    scale[j] = std::fmin(std::fmax(scale[j], lattice_ ? 0.3 : 1e-150), 1e150);
    log_scales_ += std::log(scale[j]) - (root_.empty() ? 0 : std::log(root_[j * d + j]));
  }
  const double half = degrees() / 2, dimensions = static_cast<double>(d);
  log_constant_ = log_gamma(half + dimensions / 2) - log_gamma(half) -
                  dimensions / 2 * std::log(half) - log_volume();
  factor_ = root_;
  if (!root_.empty())
    solve_triangular(factor_.data(), root_.data(), unit_matrix(d).data(), d, d, false);
}

[[gnu::cold]] void Lump::correlate(const Buffer& precision) {
  Buffer root(root_.size());
  if (!cholesky(root.data(), precision.data(), size())) return;
  for (std::size_t j = 0; j < size(); ++j) {
    if (!(root[j * size() + j] > 1e-100 && root[j * size() + j] < kInf)) return;
  }
  root_ = root;
  prepare();
}

[[gnu::cold]] void Lump::refit(const double* points, std::size_t count, double inertia) {
  const std::size_t d = size();
  const double total = static_cast<double>(count) + inertia;
  Buffer mean(d), moments(root_.empty() ? d : d * d);
  for (std::size_t i = 0; i < count; ++i) {
    const double* z = whiten(points + i * d);
    for (std::size_t j = 0; j < d; ++j) {
      mean[j] += z[j] / total;
      if (root_.empty()) moments[j] += z[j] * z[j] / total;
      for (std::size_t k = 0; k < d && !root_.empty(); ++k)
        moments[j * d + k] += z[j] * z[k] / total;
    }
  }
  if (!std::isfinite(kernels().sum(moments.data(), moments.size()))) return;
  Buffer moved(d);
  color(mean.data(), moved.data());
  center = moved;
  for (std::size_t j = 0; j < d; ++j) {
    if (root_.empty()) {
      scale[j] *= std::sqrt(moments[j] - mean[j] * mean[j] + inertia / total);
      continue;
    }
    for (std::size_t k = 0; k < d; ++k) moments[j * d + k] -= mean[j] * mean[k];
    moments[j * d + j] += inertia / total;
  }
  dense::Matrix upper(d * !root_.empty(), d), whitened = upper;
  if (root_.empty() || !cholesky(upper.data(), moments.data(), d)) return prepare();
  solve_triangular(whitened.data(), upper.data(), root_.data(), d, d, true);
  (whitened.transposed() * whitened).write_to(moments.data());
  correlate(moments);
}

[[gnu::cold]] void Lump::widen(double factor) {
  for (double& one : scale) one *= factor;
  prepare();
}

const double* Lump::whiten(const double* u) const {
  const std::size_t d = size();
  for (std::size_t j = 0; j < d; ++j) gaps_[j] = (u[j] - center[j]) / scale[j];
  if (root_.empty()) return gaps_.data();
  kernels().matrix_vector(z_.data(), root_.data(), d, d, d, gaps_.data(), 1);
  return z_.data();
}

void Lump::color(const double* z, double* u) const {
  const std::size_t d = size();
  if (!root_.empty()) kernels().matrix_vector(gaps_.data(), factor_.data(), d, d, d, z, 1);
  for (std::size_t j = 0; j < d; ++j)
    u[j] = center[j] + scale[j] * (root_.empty() ? z[j] : gaps_[j]);
}

void Lump::whiten_slopes(double* slopes) const {
  const std::size_t d = size();
  for (std::size_t j = 0; j < d; ++j) gaps_[j] = slopes[j] *= scale[j];
  for (std::size_t j = 0; j < d && !root_.empty(); ++j)
    slopes[j] = kernels().dot(&factor_[j * d], gaps_.data(), d);
}

double Lump::distance(const double* u) const {
  const double* z = whiten(u);
  return kernels().dot(z, z, size());
}

double Lump::log_density(const double* u) const {
  if (!lattice_) {
    const double power = (degrees() + static_cast<double>(size())) / 2;
    return log_constant_ - power * std::log1p(distance(u) / degrees());
  }
  double total = 0;
  for (std::size_t j = 0; j < size(); ++j) {
    const double step = 1 / logistic_scale(scale[j]), at = (u[j] - center[j]) * step;
    const bool first = u[j] - 1 < lattice_->lower[j], last = u[j] + 1 > lattice_->upper[j];
    if (!first) total -= log1p_exp(at - step / 2);
    if (!last) total -= log1p_exp(-at - step / 2);
    if (!first && !last) total += std::log(-std::expm1(-step));
  }
  return total;
}

void Lump::draw(Stream& stream, double* u) const {
  if (!lattice_) {
    const double stretch =
        std::sqrt(degrees() / 2 / variate::standard_gamma(stream, degrees() / 2));
    for (double& z : z_) z = stretch * stream.normal();
    return color(z_.data(), u);
  }
  for (std::size_t j = 0; j < size(); ++j) {
    const double p = stream.uniform();
    const double drawn = std::round(center[j] + logistic_scale(scale[j]) * std::log(p / (1 - p)));
    u[j] =
        std::fmin(std::fmax(drawn, std::ceil(lattice_->lower[j])), std::floor(lattice_->upper[j]));
  }
}

[[gnu::cold]] void Lump::save(std::vector<double>& out) const {
  out.push_back(log_weight);
  for (const Buffer* part : {&center, &scale, &root_}) {
    for (const double value : *part) out.push_back(value);
  }
}

[[gnu::cold]] const double* Lump::load(const double* saved) {
  log_weight = *saved++;
  for (Buffer* part : {&center, &scale, &root_}) {
    for (double& value : *part) value = *saved++;
  }
  prepare();
  return saved;
}

[[gnu::cold]] Lump lump_around(const Terrain& terrain, const double* points, std::size_t count) {
  const std::size_t d = terrain.size();
  Buffer mean(d), sd(d);
  for (std::size_t j = 0; j < d; ++j) {
    for (std::size_t i = 0; i < count; ++i) {
      const double gap = points[i * d + j] - mean[j];
      mean[j] += gap / static_cast<double>(i + 1);
      sd[j] += gap * (points[i * d + j] - mean[j]);
    }
    sd[j] = std::sqrt(sd[j] / static_cast<double>(count));
  }
  Lump lump(terrain, mean.data(), sd.data());
  // The second pass narrows a ridge that the first one's inertia left wide.
  for (int pass = 0; pass < 2 && lump.may_correlate(); ++pass)
    lump.refit(points, count, static_cast<double>(d));
  return lump;
}

double Lumps::log_total() const {
  double total = -kInf;
  for (const Lump& lump : all) total = log_add(total, lump.log_weight);
  return total;
}

double Lumps::log_density(const double* u) const {
  double total = all[0].log_weight + all[0].log_density(u);
  for (std::size_t k = 1; k < all.size(); ++k)
    total = log_add(total, all[k].log_weight + all[k].log_density(u));
  return total;
}

std::size_t Lumps::owner(const double* u) const {
  std::size_t best = 0;
  double highest = -kInf;
  for (std::size_t k = 0; k < all.size(); ++k) {
    const double value = all[k].log_weight + all[k].log_density(u);
    if (value > highest) highest = value, best = k;
  }
  return best;
}

void Lumps::draw(Stream& stream, double* u) const {
  std::size_t k = 0;
  for (double left = stream.uniform(); k + 1 < all.size(); ++k) {
    if ((left -= std::exp(all[k].log_weight)) < 0) break;
  }
  all[k].draw(stream, u);
}

[[gnu::cold]] void Lumps::refit(const double* points, std::size_t count) {
  constexpr double kEvenShare = 0.1;
  const std::size_t d = all[0].size();
  const double lumps = static_cast<double>(all.size()), inertia = 20 * lumps, before = log_total();
  std::vector<std::size_t> owners(count);
  for (std::size_t i = 0; i < count; ++i) owners[i] = owner(points + i * d);
  Buffer own(count * d);
  for (std::size_t k = 0; k < all.size(); ++k) {
    std::size_t owned = 0;
    for (std::size_t i = 0; i < count; ++i) {
      if (owners[i] == k) std::copy_n(points + i * d, d, &own[owned++ * d]);
    }
    const double share =
        (static_cast<double>(owned) + inertia * std::exp(all[k].log_weight - before)) /
        (static_cast<double>(count) + inertia);
    all[k].log_weight = std::log((1 - kEvenShare) * share + kEvenShare / lumps);
    if (owned > 0) all[k].refit(own.data(), owned, 10 * static_cast<double>(d));
  }
}

[[gnu::cold]] std::vector<double> Lumps::save() const {
  std::vector<double> saved;
  for (const Lump& lump : all) lump.save(saved);
  return saved;
}

[[gnu::cold]] void Lumps::load(const Terrain& terrain, const std::vector<double>& saved) {
  const Buffer ones(terrain.size(), 1);
  Lump lump(terrain, ones.data(), ones.data());
  if (saved.size() % lump.saved_size() != 0) throw std::invalid_argument("the modes are damaged");
  all.clear();
  for (const double* next = saved.data(); next != saved.data() + saved.size();) {
    next = lump.load(next);
    all.push_back(lump);
  }
}

}  // namespace carlo
