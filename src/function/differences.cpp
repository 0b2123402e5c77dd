#include "function/differences.h"

namespace carlo {
namespace {

class ValueAndGradient final : public Function {
 public:
  ValueAndGradient(std::unique_ptr<Function> value, std::unique_ptr<Function> gradient,
                   Bounds bounds)
      : Function(value->inputs(), value->inputs() + 1),
        value_(std::move(value)),
        gradient_(std::move(gradient)),
        bounds_(std::move(bounds)) {
    const std::size_t size = inputs();
    if (value_->outputs() != 1 || bounds_.lower.size() != size || bounds_.upper.size() != size ||
        (gradient_ && (gradient_->inputs() != size || gradient_->outputs() != size))) {
      throw std::invalid_argument("the gradient does not match the target");
    }
  }

  std::unique_ptr<Function> clone() const override {
    return value_and_gradient(value_->clone(), gradient_ ? gradient_->clone() : nullptr, bounds_);
  }
  bool calls_r() const override { return value_->calls_r() || (gradient_ && gradient_->calls_r()); }

  void evaluate(const double* x, double* y) override {
    value_->evaluate(x, y);
    std::fill_n(y + 1, inputs(), kNaN);
    if (!std::isfinite(*y)) return;
    if (gradient_) return gradient_->evaluate(x, y + 1);
    std::vector<double> moved(x, x + inputs());
    for (std::size_t j = 0; j < moved.size(); ++j) {
      // Near a bound the function changes on the scale of the distance to it.
      const double room = std::min(x[j] - bounds_.lower[j], bounds_.upper[j] - x[j]);
      const double size = std::max(std::fabs(x[j]), 0.1),
                   step = std::max(6e-6 * std::min(size, room > 0 ? 10 * room : 1e-3 * size),
                                   1e-15 * std::fabs(x[j]));
      // Each side gives where it was measured and the value there. One with none falls back to x.
      const auto side = [&](double at) {
        double value = kNaN;
        moved[j] = at;
        if (bounds_.contain(moved.data())) value_->evaluate(moved.data(), &value);
        moved[j] = x[j];
        return std::isfinite(value) ? std::pair(at, value) : std::pair(x[j], *y);
      };
      const auto below = side(x[j] - step), above = side(x[j] + step);
      y[1 + j] = (above.second - below.second) / (above.first - below.first);
    }
  }

 private:
  std::unique_ptr<Function> value_, gradient_;
  Bounds bounds_;
};

class GradientAlone final : public Function {
 public:
  explicit GradientAlone(std::unique_ptr<Function> both)
      : Function(both->inputs(), both->outputs() - 1), both_(std::move(both)) {}

  std::unique_ptr<Function> clone() const override { return gradient_alone(both_->clone()); }
  bool calls_r() const override { return both_->calls_r(); }
  void evaluate(const double* x, double* y) override { evaluate_many({x, 1}, 1, {y, 1}); }
  void evaluate_many(ConstColumns x, std::size_t count, Columns y) override {
    results_.resize(count * both_->outputs());
    const Columns all{results_.data(), count};
    both_->evaluate_many(x, count, all);
    for (std::size_t j = 0; j < outputs(); ++j) std::copy_n(all.column(j + 1), count, y.column(j));
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t j = 0; !std::isfinite(all(i, 0)) && j < outputs(); ++j) y(i, j) = kNaN;
    }
  }

 private:
  std::unique_ptr<Function> both_;
  Buffer results_;
};

}  // namespace

std::unique_ptr<Function> gradient_alone(std::unique_ptr<Function> both) {
  return std::make_unique<GradientAlone>(std::move(both));
}

std::unique_ptr<Function> value_and_gradient(std::unique_ptr<Function> value,
                                             std::unique_ptr<Function> gradient, Bounds bounds) {
  return std::make_unique<ValueAndGradient>(std::move(value), std::move(gradient),
                                            std::move(bounds));
}

}  // namespace carlo
