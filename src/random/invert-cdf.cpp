// Numerical inversion by piecewise interpolation, after Derflinger, Hörmann and Leydold (2010),
// "Random variate generation by numerical inversion when only the density is known". An interval
// that fails the check is halved, which also homes in on jumps and passes over flat parts.
#include <algorithm>
#include <optional>

#include "math/scalar.h"
#include "parallel/workers.h"
#include "random/inversion.h"

namespace carlo {
namespace {

constexpr std::size_t kDegree = QuantileTable::kDegree, kMostSmoothPieces = 30000,
                      kMostPieces = 1000000;
constexpr double kNeglectedTail = 1e-14;

struct Knot {
  double x, u;
};

class Inverter {
 public:
  Inverter(const std::function<double(double)>& cdf, double tolerance)
      : cdf_(cdf), tolerance_(tolerance) {}

  // Nothing if the function is too rough for this tolerance.
  std::optional<QuantileTable> run(double lower, double upper) {
    const Knot center = knot(std::clamp(0.0, lower, upper));
    std::vector<Knot> ahead = outward(center, upper, 1);
    std::reverse(ahead.begin(), ahead.end());
    ahead.push_back(center);
    for (const Knot& below : outward(center, lower, -1)) ahead.push_back(below);
    Knot left = ahead.back();
    ahead.pop_back();
    if (left.u > 0) add(left.u, {}, {left.x});
    while (!ahead.empty()) {
      const Knot right = ahead.back();
      if (right.u < left.u - std::max(1e-9, tolerance_))
        throw BadPoint{"decreasing", {right.x}, right.u};
      if (cover(left, right)) {
        left = {right.x, std::max(left.u, right.u)};
        ahead.pop_back();
      } else {
        ahead.push_back(knot(left.x / 2 + right.x / 2));
      }
      if (smooth_pieces_ > kMostSmoothPieces || table_.ends.size() > kMostPieces) return {};
    }
    return std::move(table_);
  }

 private:
  Knot knot(double x) {
    if (++calls_ % 4096 == 0) check_stop();
    const double u = cdf_(x);
    if (!(u >= -1e-9 && u <= 1 + 1e-9)) throw BadPoint{"range", {x}, u};
    return {x, std::clamp(u, 0.0, 1.0)};
  }

  // Doubles the distance until the bound, or until what is left beyond is negligible.
  std::vector<Knot> outward(Knot last, double bound, double direction) {
    std::vector<Knot> knots;
    const double start = last.x;
    const auto beyond = [&] { return direction > 0 ? 1 - last.u : last.u; };
    for (double step = std::max(1.0, 1e-9 * std::fabs(start));
         last.x != bound && beyond() > kNeglectedTail; step *= 2) {
      const double x =
          direction > 0 ? std::min(start + step, bound) : std::max(start - step, bound);
      if (std::isinf(x)) break;
      const Knot next = knot(x);
      // A function computed by quadrature levels off a little short of its limit.
      if (beyond() < 1e-9 && direction * (next.u - last.u) <= 0) break;
      knots.push_back(last = next);
    }
    // Probability at a finite lower bound is an atom.
    if (beyond() > 1e-9 && (direction > 0 || last.x != bound))
      throw BadPoint{"limit", {last.x}, last.u};
    return knots;
  }

  bool cover(const Knot& left, const Knot& right) {
    const double mass = right.u - left.u, middle = left.x / 2 + right.x / 2;
    if (mass <= 0) return true;
    if (middle <= left.x || middle >= right.x) {
      // R's own distribution functions jump 1e-7 before each whole number.
      const double whole = std::ceil(right.x);
      const bool early = whole - right.x < 1.1e-7 && mass > 1e-13 && knot(whole).u == right.u;
      add(right.u, {}, {early ? whole + 0.0 : right.x});
      return true;
    }
    std::array<Knot, kDegree + 1> at{left};
    at.back() = right;
    bool rising = true;
    for (std::size_t k = 1; k <= kDegree && rising; ++k) {
      const double share = square(std::sin(kPi / 2 * static_cast<double>(k) / kDegree));
      if (k < kDegree) at[k] = knot(left.x + share * (right.x - left.x));
      rising = at[k].u > at[k - 1].u;
    }
    if (rising && interpolate(at)) return true;
    if (mass > tolerance_) return false;
    ++smooth_pieces_;
    add(right.u, {}, {left.x, right.x - left.x});
    table_.error = std::max(table_.error, mass);
    return true;
  }

  bool interpolate(const std::array<Knot, kDegree + 1>& at) {
    const double start = at[0].u, mass = at.back().u - start;
    std::array<double, kDegree + 1> nodes, terms;
    for (std::size_t k = 0; k <= kDegree; ++k) {
      nodes[k] = (at[k].u - start) / mass;
      terms[k] = at[k].x;
    }
    for (std::size_t order = 1; order <= kDegree; ++order) {
      for (std::size_t k = kDegree; k >= order; --k)
        terms[k] = (terms[k] - terms[k - 1]) / (nodes[k] - nodes[k - order]);
    }
    double worst = 0;
    // A smooth function errs most in the middle of a gap, but a kink may sit close to a node.
    for (std::size_t check = 0; check < 3 * kDegree; ++check) {
      constexpr double kShares[] = {0.5, 0.05, 0.95};
      const std::size_t gap = check % kDegree;
      const double t = nodes[gap] + kShares[check / kDegree] * (nodes[gap + 1] - nodes[gap]);
      double x = terms[kDegree];
      for (std::size_t k = kDegree; k-- > 0;) x = terms[k] + (t - nodes[k]) * x;
      if (!(x >= at[gap].x && x <= at[gap + 1].x)) return false;
      const double rounding = 8e-16 * std::fabs(x) * mass / (at.back().x - at[0].x);
      worst = std::max(worst, std::fabs(knot(x).u - (start + t * mass)) - rounding);
      if (worst > tolerance_) return false;
    }
    table_.error = std::max(table_.error, worst);
    ++smooth_pieces_;
    add(at.back().u, nodes, terms);
    return true;
  }

  void add(double end, const std::array<double, kDegree + 1>& nodes,
           const std::array<double, kDegree + 1>& terms) {
    table_.ends.push_back(end);
    table_.pieces.insert(table_.pieces.end(), nodes.begin(), nodes.end() - 1);
    table_.pieces.insert(table_.pieces.end(), terms.begin(), terms.end());
  }

  const std::function<double(double)>& cdf_;
  const double tolerance_;
  QuantileTable table_;
  std::size_t smooth_pieces_ = 0, calls_ = 0;
};

}  // namespace

QuantileTable invert_cdf(const std::function<double(double)>& cdf, double lower, double upper) {
  for (const double tolerance : {1e-11, 1e-8, 1e-5}) {
    if (auto table = Inverter(cdf, tolerance).run(lower, upper)) return std::move(*table);
  }
  throw BadPoint{"rough", {}};
}

}  // namespace carlo
