#include "chain/walk-shape.h"

#include <algorithm>

#include "math/linear-algebra.h"

namespace carlo {
namespace {

// Beyond this a covariance costs more to use than any warm-up can learn of it.
constexpr std::size_t kMostDense = 200;
// The best step in one dimension is 2.4 sds and is accepted 44% of the time; in many it is 23.4%.
// Gelman, Roberts and Gilks (1996), "Efficient Metropolis jumping rules".
constexpr double kBestStep = 2.4, kRateInOne = 0.44, kRateInMany = 0.234;
// The effective sample size that one sweep adds to a second moment.
constexpr double kEssPerSweep = 0.2;
constexpr double kJointShare = 0.15, kLastTurn = 0.75;
constexpr double kSmallestScale = 1e-150, kLargestScale = 1e150;

// Close to min(1, exp(x)), and much cheaper.
double acceptance_chance(double x) {
  return x >= 0 ? 1 : x < 0 ? 1 / (1 - x * (1 - x * (0.5 - x / 6))) : 0;
}

}  // namespace

WalkShape::WalkShape(const WalkOptions& options, std::size_t size, std::uint64_t warmup)
    : kind_(options.kind),
      size_(size),
      warmup_(options.scale.empty() ? warmup : 0),
      scales_(size, 1),
      acceptance_(size),
      last_miss_(size),
      crossings_(size) {
  if (options.scale.size() == size) {
    scales_ = options.scale;
  } else if (options.scale.size() == size * size) {
    directions_ = options.scale;
  } else if (!options.scale.empty()) {
    throw std::invalid_argument("the scale does not match the target");
  }
  if (kind_ == StepKind::kLattice) joint_from_ = UINT64_MAX;
  if (warmup_ == 0) return;
  if (kind_ != StepKind::kLattice) {
    joint_from_ =
        static_cast<std::uint64_t>((1 - kJointShare) * static_cast<double>(warmup)) / size * size;
  }
  if (kind_ != StepKind::kLattice && size > 1 && size <= kMostDense) {
    directions_.resize(size * size);
    for (std::size_t j = 0; j < size; ++j) directions_[j * size + j] = 1;
    position_.resize(size);
    sums_.resize(size);
    products_.resize(size * size);
  }
  if (joint_from_ == 0) combine_directions();
  plan_window(0);
  plan_batch(0);
}

void WalkShape::make_moves(ConstColumns noise, const double* pick, std::uint64_t first,
                           std::size_t count, Columns moves) const {
  if (by_direction(first)) {
    for (std::size_t j = 0; j < size_; ++j) std::fill_n(moves.column(j), count, 0.0);
    for (std::size_t t = 0, next = first % size_; t < count;
         ++t, next = next + 1 == size_ ? 0 : next + 1) {
      // A random order keeps the sampling steps reversible.
      const std::size_t i =
          first < warmup_ ? next : static_cast<std::size_t>(pick[t] * static_cast<double>(size_));
      const double z = noise(t, 0);
      if (kind_ == StepKind::kLattice) {
        moves(t, i) = std::copysign(std::ceil(std::fabs(z) * std::round(scales_[i])), z);
      } else if (directions_.empty()) {
        moves(t, i) = z * scales_[i];
      } else {
        for (std::size_t j = 0; j < size_; ++j)
          moves(t, j) = z * scales_[i] * directions_[i * size_ + j];
      }
    }
    return;
  }
  for (std::size_t j = 0; j < size_; ++j) {
    if (!directions_.empty()) {
      kernels().matrix_vector(moves.column(j), noise.data, noise.stride, count, size_,
                              &directions_[j], size_);
    }
    // With directions, combine_directions() has made all the scales equal.
    const double* args[] = {directions_.empty() ? noise.column(j) : moves.column(j), &scales_[j]};
    kernels().multiply(moves.column(j), args, 2, count);
  }
}

void WalkShape::observe(std::uint64_t step, double log_ratio, const double* accepted_noise) {
  const std::size_t i = by_direction(step) ? step % size_ : 0;
  acceptance_[i] += acceptance_chance(log_ratio);
  if (window_end_ == UINT64_MAX || position_.empty()) return;
  if (accepted_noise) position_[i] += *accepted_noise * scales_[i];
  if (i + 1 == size_) record_position();
}

void WalkShape::record_position() {
  ++recorded_;
  for (std::size_t i = 0; i < size_; ++i) {
    sums_[i] += position_[i];
    for (std::size_t j = i; j < size_; ++j) products_[i * size_ + j] += position_[i] * position_[j];
  }
}

// Kesten's rule: a scale moves in full steps until its acceptance rate has crossed the target, and
// in smaller ones the more often it has.
void WalkShape::learn(std::uint64_t steps) {
  const bool joint = !by_direction(batch_start_);
  const std::size_t tuned = joint ? 1 : size_;
  const double tries = static_cast<double>(steps - batch_start_) / static_cast<double>(tuned);
  const double wanted =
      joint ? kRateInMany + (kRateInOne - kRateInMany) / static_cast<double>(size_) : kRateInOne;
  for (std::size_t i = 0; i < tuned; ++i) {
    const double miss = std::min(1.0, acceptance_[i] / tries) - wanted;
    if (miss * last_miss_[i] < 0) ++crossings_[i];
    last_miss_[i] = miss;
    acceptance_[i] = 0;
    const double factor = std::exp(2.5 * miss / (1 + crossings_[i] * (joint ? 1 : 0.5)));
    for (std::size_t j = i; j < (joint ? size_ : i + 1); ++j) {
      scales_[j] = std::clamp(scales_[j] * factor, kind_ == StepKind::kLattice ? 1 : kSmallestScale,
                              kind_ == StepKind::kLattice ? 1e12 : kLargestScale);
    }
  }
  if (steps == window_end_) {
    if (!position_.empty()) turn_directions();
    // The chain may still be on its way, so the scales must stay able to follow it.
    for (double& crossings : crossings_) crossings = std::min(crossings, 2 + crossings / 4);
    plan_window(steps);
  }
  if (steps == joint_from_) combine_directions();
  plan_batch(steps);
}

void WalkShape::plan_window(std::uint64_t steps) {
  const std::uint64_t sweeps = steps / size_, length = std::max<std::uint64_t>(20, sweeps / 3);
  const auto last = static_cast<std::uint64_t>(
      kLastTurn * static_cast<double>(std::min(joint_from_, warmup_) / size_));
  const std::uint64_t end = sweeps + 2 * length > last ? last : sweeps + length;
  window_end_ = end >= sweeps + 10 ? end * size_ : UINT64_MAX;
}

// Batches grow, because a long one lets the walk look ahead.
void WalkShape::plan_batch(std::uint64_t steps) {
  batch_start_ = steps;
  const std::uint64_t length =
      by_direction(steps) ? size_ * std::clamp<std::uint64_t>(steps / size_ / 100, 1, 256)
                          : std::clamp<std::uint64_t>((warmup_ - joint_from_) / 20, 8, 1024);
  batch_end_ = steps >= warmup_ ? UINT64_MAX
                                : std::min({steps + length, window_end_,
                                            by_direction(steps) ? joint_from_ : warmup_, warmup_});
}

// The eigenvalues of a covariance from few draws spread out even when the truth is round
// (Marchenko and Pastur 1967). Only those beyond that spread change a direction's length; the
// acceptance rates then correct the rest.
void WalkShape::turn_directions() {
  const std::size_t d = size_;
  std::vector<double> covariance(d * d), values(d), axes(d * d), turned(d * d);
  for (std::size_t i = 0; i < d; ++i) {
    for (std::size_t j = i; j < d; ++j) {
      covariance[i * d + j] = (products_[i * d + j] - sums_[i] * sums_[j] / recorded_) / recorded_ *
                              (kBestStep / scales_[i]) * (kBestStep / scales_[j]);
    }
  }
  const double spread = std::sqrt(static_cast<double>(d) / (kEssPerSweep * recorded_));
  const double high = square(1 + spread), low = square(std::max(0.0, 1 - spread));
  if (symmetric_eigen(values.data(), axes.data(), covariance.data(), d) &&
      (spread < 1 || values.back() > high)) {
    for (std::size_t k = 0; k < d; ++k) {
      for (std::size_t i = 0; i < d; ++i) {
        const double weight = axes[k * d + i] * scales_[i];
        for (std::size_t j = 0; j < d; ++j) turned[k * d + j] += weight * directions_[i * d + j];
      }
    }
    if (std::all_of(turned.begin(), turned.end(),
                    [](double x) { return std::fabs(x) < kLargestScale; })) {
      directions_ = turned;
      for (std::size_t k = 0; k < d; ++k) {
        const double value = values[k];
        scales_[k] = std::sqrt(value > high ? value : value < low ? std::max(value, 0.05) : 1);
      }
    }
  }
  for (auto* sums : {&position_, &sums_, &products_}) std::fill(sums->begin(), sums->end(), 0.0);
  recorded_ = 0;
}

void WalkShape::combine_directions() {
  const double share = 1 / std::sqrt(static_cast<double>(size_));
  for (std::size_t k = 0; k < directions_.size(); ++k) directions_[k] *= scales_[k / size_];
  for (double& scale : scales_) scale = share * (directions_.empty() ? scale : 1);
  last_miss_[0] = 0;
  crossings_[0] = 1;
}

void WalkShape::archive(Archive archive) {
  archive.numbers("directions", directions_);
  archive.numbers("scales", scales_);
  // Zero stands for a plan that has no end.
  for (auto [name, step] : {std::pair{"batch_end", &batch_end_}, {"window_end", &window_end_}}) {
    std::uint64_t finite = *step == UINT64_MAX ? 0 : *step;
    archive.count(name, finite, warmup_);
    *step = finite == 0 ? UINT64_MAX : finite;
  }
  archive.count("batch_start", batch_start_);
  archive.numbers("acceptance", acceptance_);
  archive.numbers("last_miss", last_miss_);
  archive.numbers("crossings", crossings_);
  archive.numbers("position", position_);
  archive.numbers("sums", sums_);
  archive.numbers("products", products_);
  archive.number("recorded", recorded_);
}

}  // namespace carlo
