// uniroot(). It takes the steps of Brent's method (1973, "Algorithms for Minimization without
// Derivatives", chapter 4), as R does, so that among several roots it finds the same one.
#include <cfloat>

#include "parallel/workers.h"
#include "solvers/solver.h"

namespace carlo {
namespace {

// The inputs are the ends of the interval. Problem::option says how to widen it: 0 not at all, 2 on
// both sides, and otherwise until the function has the slope of that sign.
class RootFinder final : public Solver {
 public:
  using Solver::Solver;
  std::unique_ptr<Routine> clone() const override { return make_root_finder(problem_); }
  double cost() const override { return 12 * (20 + problem_->value.cost()); }

  enum Output { kRoot, kIterations, kWidenings, kPrecision, kOutputs };

 private:
  struct Probe {
    double x, f;
  };

  // NaN where the function needs R.
  Probe probe(double x) {
    Probe found{at_[0] = x, 0};
    if (!call(&found.f)) found.f = kNaN;
    return found;
  }

  // Gives the number of turns.
  double widen(Probe& low, Probe& high) {
    const double slope = problem_->option;
    const auto first_step = [](double x) { return 0.01 * std::max(1e-4, std::fabs(x)); };
    double down = first_step(low.x), up = first_step(high.x), turns = 0;
    const auto move = [&](Probe& end, double by) { end = probe(end.x + by); };
    for (; slope == 2 && low.f * high.f > 0 && ++turns <= problem_->most_work; down *= 2, up *= 2) {
      move(low, -down);
      move(high, up);
      if (!std::isfinite(down + up)) return kInf;
    }
    if (std::fabs(slope) != 1) return turns;
    for (; slope * low.f > 0 && std::isfinite(down); down *= 2, ++turns) move(low, -down);
    for (; slope * high.f < 0 && std::isfinite(up); up *= 2, ++turns) move(high, up);
    return turns;
  }

  // The step from `best` by a secant or an inverse parabola, if it beats a bisection.
  static double next_step(Probe last, Probe best, Probe other, double last_step, double least) {
    const double width = other.x - best.x;
    if (!(std::fabs(last_step) >= least && std::fabs(last.f) > std::fabs(best.f))) return width / 2;
    const double s = best.f / last.f;
    double above = width * s, below = 1 - s;
    if (last.x != other.x) {
      const double q = last.f / other.f, r = best.f / other.f;
      above = s * (width * q * (q - r) - (best.x - last.x) * (r - 1));
      below = (q - 1) * (r - 1) * (s - 1);
    }
    if (above > 0) below = -below;
    above = std::fabs(above);
    const bool helps = above < 0.75 * width * below - std::fabs(least * below) / 2 &&
                       above < std::fabs(last_step * below / 2);
    return helps ? above / below : width / 2;
  }

  bool solve(const double* x, double* y, bool precisely) override {
    if (!(x[0] < x[1])) return false;
    Probe last = probe(x[0]), best = probe(x[1]);
    const double widenings = widen(last, best);
    const bool brackets = (last.f <= 0 && best.f >= 0) || (last.f >= 0 && best.f <= 0);
    if (!brackets || widenings > problem_->most_work || !std::isfinite(best.x - last.x))
      return false;
    const auto finish = [&](double root, double iterations, double precision) {
      y[kRoot] = root;
      y[kIterations] = iterations + widenings;
      y[kWidenings] = widenings > 0 ? widenings : na();
      y[kPrecision] = precision;
      return true;
    };
    if (last.f == 0 || best.f == 0) return finish(last.f == 0 ? last.x : best.x, 0, 0);
    const double tolerance = problem_->absolute_tolerance[0] * (precisely ? 1e-10 : 1);
    Probe other = last;
    for (std::uint64_t turn = 0; static_cast<double>(turn) <= problem_->most_work; ++turn) {
      if (turn % 64 == 63) check_stop();
      const double last_step = best.x - last.x;
      if (std::fabs(other.f) < std::fabs(best.f)) other = last = std::exchange(best, other);
      const double least = 2 * DBL_EPSILON * std::fabs(best.x) + tolerance / 2;
      const double width = std::fabs(other.x - best.x);
      if (width / 2 <= least || best.f == 0)
        return finish(best.x, static_cast<double>(turn), width);
      double step = next_step(last, best, other, last_step, least);
      if (std::fabs(step) < least) step = step > 0 ? least : -least;
      last = std::exchange(best, probe(best.x + step));
      if (!std::isfinite(best.f)) return false;
      if (best.f != 0 && (best.f > 0) == (other.f > 0)) other = last;
    }
    return false;
  }

  // By the implicit function theorem, after Newton's method has found the last digits of the root.
  // Where that leaves the bracket, the sign changes at a jump.
  bool derive(const double*, const double* y, const double* adjoint, double* out) override {
    const double reach = 2 * y[kPrecision] + 1e-9 * std::fabs(y[kRoot]);
    double root = y[kRoot];
    *weights() = 1;
    for (int turn = 0; turn < 8 && std::fabs(root - y[kRoot]) <= reach; ++turn) {
      const double value = probe(root).f;
      const double* slopes = call_back();
      const double step = value / slopes[0];
      root -= step;
      if (!(std::fabs(step) <= 1e-9 * std::fabs(root) + 1e-14 * reach)) continue;
      for (std::size_t j = 2; j < inputs; ++j) out[j] = -adjoint[kRoot] * slopes[j - 1] / slopes[0];
      crossed_jump_ = false;
      return true;
    }
    std::fill(out + 2, out + inputs, kNaN);
    return true;
  }
};

}  // namespace

std::unique_ptr<Routine> make_root_finder(std::shared_ptr<const Problem> problem) {
  require_of_problem(problem->size == 1 && problem->value.outputs.size() == 1 &&
                     problem->given() == 2 && problem->outputs == RootFinder::kOutputs);
  return std::unique_ptr<Routine>(new RootFinder(std::move(problem)));
}

}  // namespace carlo
