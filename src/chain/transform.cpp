#include "chain/transform.h"

#include <algorithm>

namespace carlo {
namespace {

// Fewer are quicker one at a time.
constexpr std::size_t kManySides = 4;

class TransformFunction final : public Function {
 public:
  enum Use { kToUser, kToFree, kPullBack };

  TransformFunction(const Bounds& bounds, const Transform& t, Use use)
      : Function((use != kToFree) * t.size() + (use != kToUser) * t.user_size(),
                 (use == kToUser ? t.user_size() : t.size()) + (use != kPullBack)),
        bounds_(bounds),
        transform_(t),
        use_(use),
        point_(t.user_size()) {}

  std::unique_ptr<Function> clone() const override {
    return FunctionPtr(new TransformFunction(*this));
  }
  bool calls_r() const override { return false; }

  void evaluate(const double* x, double* y) override {
    const std::size_t size = transform_.size();
    if (use_ == kToUser) {
      std::copy_n(x, size, y);
      transform_.to_user({y, 1}, 1, y + point_.size());
    } else if (use_ == kPullBack) {
      std::copy_n(x + size, point_.size(), point_.begin());
      transform_.pull_back(x, point_.data());
      std::copy_n(point_.begin(), size, y);
    } else if (bounds_.contain(x)) {
      transform_.to_free(x, y);
      std::copy_n(y, size, point_.begin());
      transform_.to_user({point_.data(), 1}, 1, y + size);
    } else {
      std::fill_n(y, size + 1, kNaN);
    }
  }

 private:
  Bounds bounds_;
  Transform transform_;
  Use use_;
  std::vector<double> point_;
};

}  // namespace

Transform::Transform(const Bounds& bounds, const std::vector<double>& near, bool constraints_only)
    : user_size_(near.size()) {
  if (bounds.lower.size() != user_size_ || bounds.upper.size() != user_size_)
    throw std::invalid_argument("the start does not match the target");
  std::vector<double> lower = bounds.lower, upper = bounds.upper;
  for (std::size_t j = 0; j < user_size_; ++j) {
    const double reach = 1e7 * (1 + std::fabs(near[j]));
    if (!(near[j] - lower[j] < reach)) lower[j] = -kInf;
    if (!(upper[j] - near[j] < reach)) upper[j] = kInf;
  }
  auto next = bounds.constraints.begin();
  for (std::size_t j = 0; j < user_size_;) {
    if (next != bounds.constraints.end() && next->offset == j) {
      blocks_.push_back({size(), {*next, &lower[j], &upper[j]}});
      for (std::size_t k = 0; k < next->free_size(); ++k) places_.push_back(j + k);
      j += next++->size;
      continue;
    }
    if (!constraints_only && (lower[j] > -kInf || upper[j] < kInf))
      sides_.push_back({j, size(), lower[j], upper[j], std::log(upper[j] - lower[j])});
    places_.push_back(j++);
  }
  if (places_.empty()) throw std::invalid_argument("the constraints leave nothing free");
  powers_ = gaps_ = log_totals_ = Buffer(sides_.size());
  if (blocks_.empty()) return;
  free_.resize(size());
  user_.resize(user_size_);
}

void Transform::to_free(const double* x, double* u) const {
  for (std::size_t k = 0; k < size(); ++k) u[k] = x[places_[k]];
  for (auto& [k, block] : blocks_) block.to_free(x + block.constraint.offset, u + k);
  for (const auto& [j, k, lower, upper, log_width] : sides_) {
    const double nudge = 1e-3 * std::min(upper - lower, std::max(1.0, 1e-9 * std::fabs(x[j])));
    const auto log_gap = [=](double gap) {
      return gap == kInf ? 0 : std::log(gap > 0 ? gap : nudge);
    };
    u[k] = log_gap(x[j] - lower) - log_gap(upper - x[j]);
  }
}

// Spreads one free point out to the user's places, and fills in its constrained blocks.
double Transform::fill_blocks(Columns point) const {
  for (std::size_t k = 0; k < size(); ++k) user_[places_[k]] = free_[k] = point(0, k);
  double log_jacobian = 0;
  for (auto& [k, block] : blocks_)
    log_jacobian += block.to_user(free_.data() + k, &user_[block.constraint.offset]);
  for (std::size_t j = 0; j < user_size_; ++j) point(0, j) = user_[j];
  return log_jacobian < kInf ? log_jacobian : -kInf;
}

// Measuring from the nearer bound keeps the precision at both.
inline double Transform::Side::place(double& u, double gap, double log_total) const {
  const double log_jacobian = power(u) + (has_both() ? log_width - 2 * log_total : 0);
  const double distance = has_both() ? (upper - lower) * (gap / (1 + gap)) : gap;
  const double places[] = {upper - distance, lower + distance};
  u = places[has_both() ? u < 0 : lower > -kInf];
  return u > lower && u < upper ? log_jacobian : -kInf;
}

const double* Transform::gaps_at(const double* u, bool by_free_index, std::size_t stride) const {
  const bool many = sides_.size() >= kManySides;
  for (std::size_t s = 0; s < sides_.size(); ++s) {
    const Side& side = sides_[s];
    powers_[s] = side.power(u[(by_free_index ? side.free_index : side.index) * stride]);
    if (!many) gaps_[s] = std::exp(powers_[s]);
  }
  const double* powers = powers_.data();
  if (many) kernels().exp(gaps_.data(), &powers, 0, sides_.size());
  return gaps_.data();
}

void Transform::to_user(Columns points, std::size_t count, double* log_jacobian) const {
  for (std::size_t i = 0; i < count; ++i)
    log_jacobian[i] = blocks_.empty() ? 0 : fill_blocks(points.from_row(i));
  if (count == 1) {
    const double* gaps = gaps_at(points.data, false, points.stride);
    const bool many = sides_.size() >= kManySides;
    if (many) kernels().log1p(log_totals_.data(), &gaps, 0, sides_.size());
    double total = 0;
    for (std::size_t s = 0; s < sides_.size(); ++s) {
      const Side& side = sides_[s];
      if (!many && side.has_both()) log_totals_[s] = std::log(1 + gaps[s]);
      total += side.place(points(0, side.index), gaps[s], log_totals_[s]);
    }
    *log_jacobian += total;
    return;
  }
  for (const Side& side : sides_) {
    double* x = points.column(side.index);
    double power[kPadding] = {}, gap[kPadding], log_total[kPadding] = {};
    for (std::size_t i = 0; i < count; ++i) power[i] = side.power(x[i]);
    const double *powers = power, *gaps = gap;
    kernels().exp(gap, &powers, 0, count);
    if (side.has_both()) kernels().log1p(log_total, &gaps, 0, count);
    for (std::size_t i = 0; i < count; ++i)
      log_jacobian[i] += side.place(x[i], gap[i], log_total[i]);
  }
}

void Transform::pull_back(const double* u, double* gradient) const {
  if (!blocks_.empty()) {
    std::copy_n(gradient, user_size_, user_.begin());
    for (std::size_t k = 0; k < size(); ++k) gradient[k] = user_[places_[k]];
    for (auto& [k, block] : blocks_)
      block.pull_back(u + k, &user_[block.constraint.offset], gradient + k);
  }
  const double* gaps = gaps_at(u, true, 1);
  for (const auto& [j, k, lower, upper, log_width] : sides_) {
    const double gap = *gaps++;
    if (log_width < kInf) {
      const double share = 1 / (1 + gap);
      gradient[k] = gradient[k] * (upper - lower) * gap * square(share) -
                    std::copysign((1 - gap) * share, u[k]);
    } else {
      gradient[k] = gradient[k] * gap + (lower > -kInf ? 1 : -1);
    }
  }
}

std::unique_ptr<Function> transform_function(const Bounds& bounds, const std::vector<double>& near,
                                             const std::string& use) {
  return FunctionPtr(new TransformFunction(bounds, Transform(bounds, near),
                                           use == "to_user"   ? TransformFunction::kToUser
                                           : use == "to_free" ? TransformFunction::kToFree
                                                              : TransformFunction::kPullBack));
}

}  // namespace carlo
