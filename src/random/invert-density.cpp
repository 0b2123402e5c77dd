// Finds where a density has its mass, integrates it, and inverts the integral.
#include <algorithm>
#include <map>

#include "math/scalar.h"
#include "parallel/workers.h"
#include "random/inversion.h"

namespace carlo {
namespace {

// The scan looks at distances from 2^-20 to 2^40, this many times in each doubling.
constexpr double kCoarseScan = 32, kFineScan = 1024;
constexpr std::size_t kMostModes = 200, kMostIntervals = 500000;
constexpr double kNegligible = 1e-15;

class Integral {
 public:
  Integral(Function& log_density, double lower, double upper)
      : function_(log_density), lower_(lower), upper_(upper) {
    scan(kCoarseScan);
    if (top_ == -kInf) scan(kFineScan);
    if (top_ == -kInf) throw BadPoint{"empty", {}};
    refine_modes();
    extend(upper_, 1);
    extend(lower_, -1);
    integrate();
  }

  double log_constant() const { return top_ + std::log(below_.back()); }
  double first() const { return edges_.front(); }
  double last() const { return edges_.back(); }

  double cdf(double x) {
    if (x >= last()) return 1;
    const std::size_t i = std::upper_bound(edges_.begin(), edges_.end(), x) - edges_.begin() - 1;
    return std::min(below_[i] + lobatto(edges_[i], x), below_[i + 1]) / below_.back();
  }

 private:
  // An infinite density, at an edge, is passed over: its neighborhood is still integrated.
  double log_density(double x) {
    if (++calls_ % 4096 == 0) check_stop();
    double value;
    function_.evaluate(&x, &value);
    return value < kInf ? value : -kInf;
  }

  double visit(double x) {
    if (!(x >= lower_ && x <= upper_) || std::isinf(x)) return -kInf;
    const double value = seen_[x] = log_density(x);
    top_ = std::max(top_, value);
    return value;
  }

  void scan(double per_doubling) {
    for (const double anchor : {0.0, lower_, upper_}) {
      visit(anchor);
      for (double k = -20 * per_doubling; k <= 40 * per_doubling; ++k) {
        visit(anchor - std::exp2(k / per_doubling));
        visit(anchor + std::exp2(k / per_doubling));
      }
    }
    for (double k = 1; k < 32 * per_doubling; ++k)
      visit(lower_ + (upper_ - lower_) * k / (32 * per_doubling));
  }

  // A mode may be far narrower than the scan's spacing.
  void refine_modes() {
    std::vector<std::pair<double, double>> points(seen_.begin(), seen_.end());
    std::multimap<double, std::size_t, std::greater<>> peaks;
    for (std::size_t i = 0; i < points.size(); ++i) {
      const double value = points[i].second;
      const double before = i > 0 ? points[i - 1].second : -kInf,
                   after = i + 1 < points.size() ? points[i + 1].second : -kInf;
      if (value > before && value >= after && value - std::min(before, after) > 0.1)
        peaks.emplace(value, i);
    }
    std::size_t taken = 0;
    for (auto peak = peaks.begin(); peak != peaks.end() && taken++ < kMostModes; ++peak) {
      const std::size_t i = peak->second;
      auto [mode, height] = points[i];
      double step = std::max(mode - points[i - (i > 0)].first,
                             points[i + (i + 1 < points.size())].first - mode);
      const double reach = step;
      for (bool flat = false; !flat && step > 1e-14 * std::max(reach, std::fabs(mode));) {
        step /= 2;
        const double left = visit(mode - step), right = visit(mode + step);
        flat = std::max(std::fabs(left - height), std::fabs(right - height)) < 0.01;
        if (std::max(left, right) > height) {
          mode += left > right ? -step : step;
          height = std::max(left, right);
        }
      }
      for (; step < reach; step *= 2) {
        visit(mode - step);
        visit(mode + step);
      }
    }
  }

  double rough_mass() const {
    double total = 0;
    for (auto left = seen_.begin(), right = std::next(left); right != seen_.end(); left = right++) {
      total +=
          (right->first - left->first) * std::exp(std::min(left->second, right->second) - top_);
    }
    return total;
  }

  void extend(double bound, double direction) {
    const double total = rough_mass();
    double x = direction > 0 ? seen_.rbegin()->first : seen_.begin()->first;
    while (std::isinf(bound) && std::fabs(x) * std::exp(seen_[x] - top_) > kNegligible * total) {
      if (std::fabs(x) > 1e300) throw BadPoint{"improper", {bound}};
      const double before = std::fabs(x) * std::exp(seen_[x] - top_);
      // The user's formula may overflow before the tail has died away.
      if (visit(x *= 2) == -kInf && std::fabs(x) > 1e100 && before > 1e-10 * total)
        throw BadPoint{"improper", {bound}};
    }
  }

  // A rule that uses the ends cannot miss a jump close to one.
  double lobatto(double a, double b) {
    constexpr double kNodes[] = {0.468848793470714213803772, 0.830223896278566929872032};
    constexpr double kWeights[] = {0.431745381209862623417871, 0.276826047361565948010700};
    const double half = (b - a) / 2, middle = a + half;
    const auto f = [&](double x) { return std::exp(log_density(x) - top_); };
    double sum = 256.0 / 525 * f(middle) + (f(a) + f(b)) / 21;
    for (int k = 0; k < 2; ++k)
      sum += kWeights[k] * (f(middle - half * kNodes[k]) + f(middle + half * kNodes[k]));
    return half * sum;
  }

  void integrate() {
    const double total = rough_mass();
    edges_ = {seen_.begin()->first};
    below_ = {0};
    for (auto left = seen_.begin(), right = std::next(left); right != seen_.end(); left = right++) {
      const double most =
          (right->first - left->first) * std::exp(std::max(left->second, right->second) - top_);
      if (most > 1e-5 * kNegligible * total || left->first == lower_ || right->first == upper_) {
        add_interval(left->first, right->first, total);
      } else if (below_.back() == 0) {
        edges_ = {right->first};
        below_ = {0};
      } else {
        edges_.push_back(right->first);
        below_.push_back(below_.back());
      }
    }
    if (!(below_.back() > 0 && below_.back() < kInf)) throw BadPoint{"empty", {}};
    while (below_[below_.size() - 2] == below_.back()) {
      below_.pop_back();
      edges_.pop_back();
    }
  }

  void add_interval(double a, double end, double total) {
    std::vector<double> ahead{end};
    while (!ahead.empty()) {
      const double b = ahead.back(), middle = a / 2 + b / 2;
      const double whole = lobatto(a, b),
                   error = std::fabs(whole - lobatto(a, middle) - lobatto(middle, b));
      const bool tiny = b - a <= std::max(4e-16 * std::fabs(middle), 1e-300);
      // A large log density, or one far from zero, is itself only known to so many digits.
      const double noise =
          1e-15 * (std::fabs(top_) + std::min(std::fabs(middle) / (b - a), 1e9)) * whole;
      if (!tiny && !(error <= 100 * kNegligible * total + noise)) {
        ahead.push_back(middle);
        continue;
      }
      if (tiny && !(whole < 1e-3 * total)) throw BadPoint{"improper", {middle}};
      if (edges_.size() > kMostIntervals) throw BadPoint{"rough", {}};
      edges_.push_back(a = b);
      below_.push_back(below_.back() + whole);
      ahead.pop_back();
    }
  }

  Function& function_;
  const double lower_, upper_;
  std::map<double, double> seen_;
  double top_ = -kInf;
  std::vector<double> edges_, below_;
  std::size_t calls_ = 0;
};

}  // namespace

double log_integral(Function& log_density, double lower, double upper) {
  return Integral(log_density, lower, upper).log_constant();
}

QuantileTable invert_density(Function& log_density, double lower, double upper,
                             double& log_constant) {
  Integral integral(log_density, lower, upper);
  log_constant = integral.log_constant();
  return invert_cdf([&](double x) { return integral.cdf(x); }, integral.first(), integral.last());
}

}  // namespace carlo
