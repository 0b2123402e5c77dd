#include "random/change-of-variables.h"

#include "math/linear-algebra.h"

namespace carlo {
namespace {

using Point = std::vector<double>;

double distance(const double* a, const double* b, std::size_t size) {
  double total = 0;
  for (std::size_t j = 0; j < size; ++j) total += std::fabs(a[j] - b[j]);
  return total;
}

class ChangedDensity final : public Function {
 public:
  ChangedDensity(ChangeOfVariables change, bool with_preimage)
      : Function(change.spread.size(), 1 + (with_preimage ? change.spread.size() : 0)),
        change_(std::move(change)),
        size_(inputs()),
        origin_(size_) {
    const ChangeOfVariables& c = change_;
    for (const Function* map : {c.forward.get(), c.inverse ? c.inverse.get() : c.forward.get()}) {
      if (map->inputs() != size_ || map->outputs() != size_ || c.base->inputs() != size_ ||
          c.bounds.lower.size() != size_ || c.bounds.upper.size() != size_ ||
          c.pilot.size() != c.images.size()) {
        throw std::invalid_argument("a map has the wrong size");
      }
    }
  }

  FunctionPtr clone() const override {
    const ChangeOfVariables& c = change_;
    return changed_density(
        {c.base->clone(), c.forward->clone(), c.inverse ? c.inverse->clone() : nullptr, c.bounds,
         c.pilot, c.images, c.spread},
        outputs() > 1);
  }

  bool calls_r() const override {
    return change_.base->calls_r() || change_.forward->calls_r() ||
           (change_.inverse && change_.inverse->calls_r());
  }

  void evaluate(const double* y, double* out) override {
    Point x(size_, kNaN);
    if (change_.inverse) {
      change_.inverse->evaluate(y, x.data());
    } else {
      search(y, x);
    }
    std::copy_n(x.begin(), outputs() - 1, out + 1);
    *out = base_density(x);
    // An inverse may give a point even for a y that the map never reaches.
    if (*out == -kInf || !(miss(x, y) <= 1e-6 * (distance(y, origin_.data(), size_) + 1e-6))) {
      *out =
          std::any_of(y, y + size_, [](double value) { return std::isnan(value); }) ? kNaN : -kInf;
      return;
    }
    double determinant[2];
    log_determinant(determinant, jacobian(x).data(), size_);
    *out -= determinant[0];
  }

 private:
  double base_density(const Point& x) {
    double value = -kInf;
    if (change_.bounds.contain(x.data())) change_.base->evaluate(x.data(), &value);
    return value;
  }

  Point image(const Point& x) {
    Point y(size_);
    change_.forward->evaluate(x.data(), y.data());
    return y;
  }

  double miss(const Point& x, const double* y) { return distance(image(x).data(), y, size_); }

  // Central differences with Richardson's extrapolation, at the step where they settle best.
  Point jacobian(Point x) {
    Point matrix(size_ * size_, kNaN);
    for (std::size_t j = 0; j < size_; ++j) {
      const double lower = change_.bounds.lower[j], upper = change_.bounds.upper[j], given = x[j];
      const double edge = 1e-9 * change_.spread[j];
      const double at = given == lower ? given + edge : given == upper ? given - edge : given;
      double step =
                 0.1 * std::min({change_.spread[j] + 1e-3 * std::fabs(at), at - lower, upper - at}),
             best = kInf;
      Point slope(size_, kNaN), refined(size_, kNaN);
      for (int level = 0; level < 16 && best > 1e-11; ++level, step /= 4) {
        x[j] = at + step;
        const Point above = image(x);
        x[j] = at - step;
        const Point below = image(x), before = refined;
        for (std::size_t i = 0; i < size_; ++i) {
          const double plain = (above[i] - below[i]) / ((at + step) - (at - step));
          refined[i] = plain + (plain - slope[i]) / 15;
          slope[i] = plain;
        }
        const double error = distance(refined.data(), before.data(), size_) /
                             (distance(refined.data(), origin_.data(), size_) + 1e-300);
        if (error > best && best < 1e-6) break;
        if (!(error < best)) continue;
        best = error;
        std::copy(refined.begin(), refined.end(), &matrix[j * size_]);
      }
      x[j] = given;
    }
    return matrix;
  }

  void search(const double* y, Point& found) {
    constexpr std::size_t kStarts = 6;
    std::vector<std::pair<double, std::size_t>> nearest;
    for (std::size_t at = 0; at + size_ <= change_.images.size(); at += size_) {
      const double gap = distance(&change_.images[at], y, size_);
      if (gap < kInf) nearest.emplace_back(gap, at);
    }
    const std::size_t starts = std::min(kStarts, nearest.size());
    std::partial_sort(nearest.begin(), nearest.begin() + starts, nearest.end());
    for (std::size_t k = 0; k < starts; ++k) {
      Point x(&change_.pilot[nearest[k].second], &change_.pilot[nearest[k].second] + size_);
      if (newton(y, x) <=
          1e-9 * distance(y, origin_.data(), size_) + 1e-14 * nearest.back().first) {
        found = x;
        return;
      }
    }
  }

  // Halves each step until it stays in the support and comes closer. Gives what is still missed.
  double newton(const double* y, Point& x) {
    double gap = miss(x, y);
    Point step(size_), trial(size_);
    for (int turn = 0; turn < 800 && gap > 0; ++turn) {
      Point residual = image(x);
      for (std::size_t j = 0; j < size_; ++j) residual[j] -= y[j];
      solve(step.data(), jacobian(x).data(), residual.data(), size_, 1);
      double share = 1, next = kInf;
      for (int halving = 0; halving < 200 && !(next < gap); ++halving, share /= 2) {
        for (std::size_t j = 0; j < size_; ++j) trial[j] = x[j] - share * step[j];
        if (trial == x) break;
        next = base_density(trial) > -kInf ? miss(trial, y) : kInf;
      }
      if (!(next < gap)) break;
      x = trial;
      gap = next;
    }
    return gap;
  }

  ChangeOfVariables change_;
  const std::size_t size_;
  const Point origin_;
};

}  // namespace

FunctionPtr changed_density(ChangeOfVariables change, bool with_preimage) {
  return FunctionPtr(new ChangedDensity(std::move(change), with_preimage));
}

}  // namespace carlo
