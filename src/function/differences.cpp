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
    std::vector<double> moved(x, x + inputs());
    if (gradient_) gradient_->evaluate(x, moved.data());
    for (std::size_t j = 0; j < moved.size(); ++j) {
      const Constraint::Direction along = direction(x, j);
      if (along.scale == 0) {
        y[1 + j] = 0;
      } else if (gradient_) {
        y[1 + j] = moved[j] + (along.sign != 0 ? along.sign * moved[along.partner] : 0);
      } else {
        y[1 + j] = difference(moved.data(), *y, j, along);
      }
    }
  }

 private:
  Constraint::Direction direction(const double* x, std::size_t j) const {
    for (const Constraint& constraint : bounds_.constraints) {
      if (constraint.covers(j)) return constraint.direction(x, j);
    }
    return {j, 0, std::max(std::fabs(x[j]), 0.1)};
  }

  // Leaves `x` as it found it.
  double difference(double* x, double at_x, std::size_t j, const Constraint::Direction& along) {
    const double own = x[j], other = x[along.partner];
    // Near a bound the function changes on the scale of the distance to it.
    const double room = std::min(own - bounds_.lower[j], bounds_.upper[j] - own);
    const double step =
        std::max(6e-6 * std::min(along.scale, room > 0 ? 10 * room : 1e-3 * along.scale),
                 1e-15 * std::fabs(own));
    // Each side gives where it was measured and the value there. One with none falls back to x.
    const auto side = [&](double at) {
      double value = kNaN;
      x[along.partner] = other + along.sign * (at - own);
      x[j] = at;
      if (bounds_.contain(x)) value_->evaluate(x, &value);
      x[along.partner] = other;
      x[j] = own;
      return std::isfinite(value) ? std::pair(at, value) : std::pair(own, at_x);
    };
    const auto below = side(own - step), above = side(own + step);
    return (above.second - below.second) / (above.first - below.first);
  }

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
  return FunctionPtr(new GradientAlone(std::move(both)));
}

std::unique_ptr<Function> value_and_gradient(std::unique_ptr<Function> value,
                                             std::unique_ptr<Function> gradient, Bounds bounds) {
  return FunctionPtr(
      new ValueAndGradient(std::move(value), std::move(gradient), std::move(bounds)));
}

}  // namespace carlo
