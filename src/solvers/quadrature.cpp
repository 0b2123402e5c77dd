#include "solvers/quadrature.h"

#include <algorithm>
#include <cfloat>
#include <utility>

#include "math/scalar.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

// Wynn's epsilon algorithm for the limit of a sequence, by his cross rule on the even columns.
class Extrapolation {
 public:
  // The limit so far. Its error is how far it has moved in the last three turns.
  Area add(double term) {
    double* now = diagonals_[++added_ % 3];
    const double *last = diagonals_[(added_ + 2) % 3], *before = diagonals_[(added_ + 1) % 3];
    Area best{now[0] = term, kInf, false};
    if (++terms_ < 3) return best;
    for (int column = 0, columns = (terms_ - 1) / 2; column < columns; ++column) {
      const double center = last[column], south = now[column], north = before[column];
      const double west = column > 0 ? before[column - 1] : DBL_MAX;
      const auto is_level = [center](double x) {
        return std::fabs(x - center) <= DBL_EPSILON * std::max(std::fabs(x), std::fabs(center));
      };
      const double spread = std::fabs(south - center) + std::fabs(center - north);
      if (is_level(south) && is_level(north)) {
        terms_ = 2 * column + 1;
        return rounded(south, spread);
      }
      const double sum = 1 / (center - west) + 1 / (south - center) - 1 / (center - north);
      if (is_level(west) || is_level(south) || is_level(north) ||
          !(std::fabs(sum * center) > 1e-4)) {
        terms_ = 2 * column + 1;
        break;
      }
      const double east = now[column + 1] = center + 1 / sum;
      const double error = spread + std::fabs(east - south);
      if (error <= best.error) best = {east, error, false};
    }
    terms_ = std::min(terms_, kMostTerms - 1);
    double moved = limits_found_ < 3 ? kInf : 0;
    for (const double limit : limits_) moved += std::fabs(best.value - limit);
    limits_[limits_found_++ % 3] = best.value;
    return rounded(best.value, moved);
  }

  bool is_exhausted() const { return terms_ == 1; }

 private:
  static Area rounded(double value, double error) {
    return {value, std::max(error, 5 * DBL_EPSILON * std::fabs(value)), false};
  }

  static constexpr int kMostTerms = 50;
  double diagonals_[3][kMostTerms / 2 + 1] = {}, limits_[3] = {};
  int added_ = 0, terms_ = 0, limits_found_ = 0;
};

// Halves the worst panel, again and again. Once that is among the narrowest, it first mends the
// wider ones, and then takes the total as the next term of a sequence to extrapolate.
class Subdivision {
 public:
  Subdivision(PanelRule& rule, const Accuracy& accuracy, std::vector<Panel>& panels)
      : rule_(rule), accuracy_(accuracy), panels_(panels) {}

  Area run(double from, double to) {
    Panel whole{from, to};
    if (!rule_.estimate(whole)) return {kNaN, kNaN, false};
    panels_.assign(1, whole);
    total_ = {whole.value, whole.error, false};
    const bool enough = whole.error <= allowed(whole.value);
    if (accuracy_.most_panels < 2 || (!enough && whole.error <= 100 * DBL_EPSILON * whole.size))
      return total_;
    if ((enough && whole.error != whole.deviation) || whole.error == 0)
      return {whole.value, whole.error, true};
    table_.add(whole.value);
    narrow_ = 0.375 * std::fabs(to - from);
    do {
      if (!halve()) return {kNaN, kNaN, false};
      if (total_.error <= allowed(total_.value)) return summed();
    } while (!failed_ && (!accuracy_.extrapolates || plan()));
    if (limit_.error == kInf) return summed();
    if (failed_ || is_noisy()) return limit_.error < total_.error ? limit_ : total_;
    const bool cancels =
        std::fabs(whole.value) < (1 - 50 * DBL_EPSILON) * whole.size &&
        std::max(std::fabs(limit_.value), std::fabs(total_.value)) <= whole.size / 100;
    const double ratio = limit_.value / total_.value;
    limit_.converged =
        cancels || !(ratio < 0.01 || ratio > 100 || total_.error > std::fabs(total_.value));
    return limit_;
  }

 private:
  double allowed(double value) const {
    return std::max(accuracy_.absolute, accuracy_.relative * std::fabs(value));
  }
  bool is_wide(const Panel& panel) const { return std::fabs(panel.to - panel.from) > narrow_; }
  bool is_noisy() const { return stalls_[true] >= 5; }

  Area summed() const {
    double sum = 0;
    for (const Panel& panel : panels_) sum += panel.value;
    return {sum, total_.error, !failed_};
  }

  // Keeps the panels in order of their errors, the largest first.
  std::size_t insert(const Panel& panel) {
    panels_.push_back(panel);
    std::size_t at = panels_.size() - 1;
    for (; at > 0 && panels_[at - 1].error <= panel.error; --at) panels_[at] = panels_[at - 1];
    panels_[at] = panel;
    return at;
  }

  bool halve() {
    if (panels_.size() % 64 == 0) check_stop();
    const Panel old = panels_[next_];
    const double middle = (old.from + old.to) / 2;
    Panel left{old.from, middle}, right{middle, old.to};
    if (!rule_.estimate(left) || !rule_.estimate(right)) return false;
    const double value = left.value + right.value, error = left.error + right.error;
    total_.error = total_.error + error - old.error;
    total_.value = total_.value + value - old.value;
    wide_error_ = wide_error_ - old.error + (is_wide(left) ? error : 0);
    if (left.deviation != left.error && right.deviation != right.error) {
      stalls_[mending_] +=
          std::fabs(old.value - value) <= 1e-5 * std::fabs(value) && error >= 0.99 * old.error;
      setbacks_ += panels_.size() >= 10 && error > old.error;
    }
    panels_.erase(panels_.begin() + next_);
    if (right.error > left.error) std::swap(left, right);
    insert(right);
    next_ = std::min(next_, insert(left));
    failed_ = stalls_[false] + stalls_[true] >= 10 || setbacks_ >= 20 ||
              static_cast<double>(panels_.size()) >= accuracy_.most_panels ||
              std::max(std::fabs(old.from), std::fabs(old.to)) <=
                  (1 + 100 * DBL_EPSILON) * (std::fabs(middle) + 1000 * DBL_MIN);
    return true;
  }

  // Picks the next panel. False when the extrapolation has ended the work.
  bool plan() {
    if (panels_.size() == 2) {
      table_.add(total_.value);
      wide_error_ = total_.error;
      goal_ = allowed(total_.value);
      return true;
    }
    if (table_.is_exhausted() || (!mending_ && is_wide(panels_[next_]))) return true;
    if (!std::exchange(mending_, true)) next_ = 1;
    if (!is_noisy() && wide_error_ > goal_) {
      // The work that is left could not reach the panels further down.
      const auto count = static_cast<double>(panels_.size());
      const double reach = std::min(count, accuracy_.most_panels + 3 - count);
      for (; static_cast<double>(next_) < reach; ++next_) {
        if (is_wide(panels_[next_])) return true;
      }
    }
    const Area found = table_.add(total_.value);
    failed_ = ++turns_without_gain_ > 5 && limit_.error < 1e-3 * total_.error;
    if (found.error < limit_.error) {
      turns_without_gain_ = 0;
      limit_ = found;
      goal_ = allowed(found.value);
      if (found.error <= goal_) return false;
    }
    next_ = 0;
    mending_ = false;
    narrow_ /= 2;
    wide_error_ = total_.error;
    return !failed_;
  }

  PanelRule& rule_;
  const Accuracy accuracy_;
  std::vector<Panel>& panels_;
  Extrapolation table_;
  Area total_{}, limit_{0, kInf, false};
  std::size_t next_ = 0;
  double narrow_ = 0, wide_error_ = 0, goal_ = 0;
  bool mending_ = false, failed_ = false;
  // Signs of rounding: halvings that gained nothing, by `mending_`, and those that lost.
  int stalls_[2] = {}, setbacks_ = 0, turns_without_gain_ = 0;
};

}  // namespace

Area adaptive_area(PanelRule& rule, double from, double to, const Accuracy& accuracy,
                   std::vector<Panel>& panels) {
  return Subdivision(rule, accuracy, panels).run(from, to);
}

}  // namespace carlo
