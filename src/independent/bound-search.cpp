// A compass search for the largest ratio of target to proposal. It needs no derivative, so it can
// follow the ratio to an edge of the support, or far out into a tail.

#include "independent/rejection.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

constexpr std::size_t kPilot = 8192, kMostPilot = 1 << 20, kStarts = 6, kMostRounds = 3000;
// In spreads of the proposal. A ratio that still gains this much between the near and the far
// distance, or between the coarse and the finest step, has no bound.
constexpr double kNear = 100, kFar = 1e4, kCoarse = 1e-7, kFinest = 1e-14, kTellingGain = 0.5;

struct Candidate {
  double value;
  std::vector<double> point;
};

class BoundSearch {
 public:
  BoundSearch(Proposer& proposer, const Seed& seed, bool discrete)
      : proposer_(proposer),
        stream_(seed),
        discrete_(discrete),
        size_(proposer.size()),
        block_(proposer.block()),
        memory_(block_ * size_),
        values_(block_),
        center_(size_),
        spread_(size_),
        points_{memory_.data(), block_} {}

  double run(const std::vector<double>& hints) {
    for (std::size_t drawn = 0; drawn < (best_.empty() ? kMostPilot : kPilot); drawn += block_) {
      check_stop();
      proposer_.propose(stream_, block_, points_, values_.data());
      keep_best();
    }
    if (best_.empty()) return -kInf;
    measure_spread();
    std::vector<Candidate> starts = best_;
    // The sample never reaches the far tails, where a ratio most often runs away.
    for (double reach = 2; reach < kNear / 2; reach *= 2) {
      for (std::size_t j = 0; j < size_; ++j) {
        for (std::size_t i = 0; i < block_; ++i)
          points_(i, j) = snapped(2 * points_(i, j) - center_[j], j);
      }
      evaluate(block_);
      keep_best();
    }
    if (best_[0].value > starts[0].value) starts.push_back(best_[0]);
    for (auto hint = hints.begin(); hint != hints.end(); hint += size_)
      starts.push_back({-kInf, {hint, hint + size_}});
    double top = -kInf;
    for (Candidate& start : starts) top = std::max(top, climb(start));
    return top;
  }

 private:
  double snapped(double x, std::size_t j) const {
    return discrete_ ? center_[j] + std::round(x - center_[j]) : x;
  }

  // Where the proposal has no mass there will be no trial to bound.
  void evaluate(std::size_t count) {
    proposer_.log_ratios(points_, count, values_.data());
    std::replace(values_.begin(), values_.begin() + count, kInf, -kInf);
  }

  void keep_best() {
    for (std::size_t i = 0; i < block_; ++i) {
      if (!(values_[i] > (best_.size() < kStarts ? -kInf : best_.back().value))) continue;
      const auto place = std::find_if(best_.begin(), best_.end(),
                                      [&](const Candidate& c) { return c.value <= values_[i]; });
      if (place != best_.end() && place->value == values_[i]) continue;
      best_.insert(place, {values_[i], points_.row(i, size_)});
      if (best_.size() > kStarts) best_.pop_back();
    }
  }

  void measure_spread() {
    for (std::size_t j = 0; j < size_; ++j) {
      std::vector<double> column(points_.column(j), points_.column(j) + block_);
      std::sort(column.begin(), column.end());
      center_[j] = column[block_ / 2];
      spread_[j] = std::max(column[block_ * 7 / 8] - column[block_ / 8], discrete_ ? 1 : 1e-300);
    }
  }

  double distance(const std::vector<double>& x) const {
    double most = 0;
    for (std::size_t j = 0; j < size_; ++j)
      most = std::max(most, std::fabs(x[j] - center_[j]) / spread_[j]);
    return most;
  }

  // Staying put, both ways along some axes, and random directions for ridges between them.
  std::size_t try_steps(const Candidate& from, double step, std::size_t round) {
    const std::size_t axes = std::min(size_, block_ / 4),
                      count = 1 + (size_ == 1 ? 2 : 4 * axes - 1);
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t j = 0; j < size_; ++j) {
        const double along =
            i == 0          ? 0
            : i <= 2 * axes ? (j == (round * axes + (i - 1) / 2) % size_) * (i % 2 ? 1.0 : -1.0)
                            : stream_.normal() / std::sqrt(static_cast<double>(size_));
        const double move = along * step * spread_[j];
        points_(i, j) =
            from.point[j] + (discrete_ ? std::copysign(std::ceil(std::fabs(move)), move) : move);
      }
    }
    evaluate(count);
    return std::max_element(values_.begin(), values_.begin() + count) - values_.begin();
  }

  double climb(Candidate& at) {
    double step = 0.25, value_near = kInf, value_coarse = kInf;
    for (std::size_t round = 0; round < kMostRounds && step > kFinest && distance(at.point) < kFar;
         ++round) {
      check_stop();
      const std::size_t best = try_steps(at, step, round);
      const bool gains = values_[best] > values_[0] + 1e-13 * (1 + std::fabs(values_[0]));
      at = {values_[gains ? best : 0], points_.row(gains ? best : 0, size_)};
      step *= gains ? 2 : 0.5;
      if (value_near == kInf && distance(at.point) > kNear) value_near = at.value;
      if (value_coarse == kInf && step < kCoarse) value_coarse = at.value;
    }
    if (at.value > value_near + kTellingGain) throw BadPoint{"tails", at.point, at.value};
    if (at.value > value_coarse + kTellingGain) throw BadPoint{"pole", at.point, at.value};
    return at.value;
  }

  Proposer& proposer_;
  Stream stream_;
  const bool discrete_;
  const std::size_t size_, block_;
  Buffer memory_, values_;
  std::vector<double> center_, spread_;
  Columns points_;
  // In decreasing order.
  std::vector<Candidate> best_;
};

}  // namespace

double find_log_bound(Proposer& proposer, const Seed& seed, bool discrete,
                      const std::vector<double>& hints) {
  return BoundSearch(proposer, seed, discrete).run(hints);
}

}  // namespace carlo
