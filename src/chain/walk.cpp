// Random-walk Metropolis.
//
// Most proposals are rejected, so the next few are likely to start from the same point. When the
// target is cheap they are evaluated side by side in one vector, and those after the first
// acceptance are thrown away (pre-fetching: Brockwell 2006). For the cheapest targets, so are those
// that would follow each of the first few. The chain is the same either way.
#include <algorithm>

#include "chain/transform.h"
#include "chain/walk-shape.h"
#include "random/variates.h"

namespace carlo {
namespace {

// At the usual acceptance rates a full vector of proposals yields about three steps.
constexpr double kStepsPerPreview = 2.8;
// With the proposals that would follow this many of them, it yields this much more.
constexpr std::size_t kBranches = 3;
constexpr double kGainOfBranches = 1.7;

// How many points to preview at once.
std::size_t preview_width(const Function& target, std::size_t size) {
  constexpr std::size_t kWide = (1 + kBranches) * kPadding;
  const double narrow = target.preview_cost(kPadding) / kStepsPerPreview;
  const double wide = target.preview_cost(kWide) / (kStepsPerPreview * kGainOfBranches);
  if (size > 32 || std::min(narrow, wide) >= 1) return 1;
  return size <= 4 && wide < narrow ? kWide : kPadding;
}

class Walk final : public Metropolis {
 public:
  Walk(Setup setup, const WalkOptions& options)
      : Metropolis(std::move(setup)),
        kind_(options.kind),
        df_(options.df),
        noisy_(options.noisy),
        transform_(target_.bounds(), x_, !options.scale.empty() || kind_ == StepKind::kLattice),
        size_(transform_.size()),
        block_(std::clamp<std::size_t>(4096 / size_ / 16 * 16, 16, 256)),
        stride_(block_ + 2 * kPadding),
        width_(target_.bounds().constraints.empty() ? preview_width(target_.function(), size_) : 1),
        shape_(options, size_, warmup_),
        free_(size_),
        proposed_(x_.size()),
        noise_(stride_ * size_),
        moves_(stride_ * size_),
        thresholds_(stride_),
        picks_(stride_),
        candidates_(width_ * size_ + 1),
        values_(width_ + 1),
        log_jacobians_(width_) {
    move_to(x_.data());
    for (std::size_t j = 0; j < size_; ++j) {
      bounded_ = bounded_ || target_.bounds().lower[j] > -kInf || target_.bounds().upper[j] < kInf;
    }
  }

  void advance(std::uint64_t until, Trace& trace) override {
    if (std::isnan(log_density_)) log_density_ = target_.log_density(x_.data());
    while (steps_ < until) {
      if (steps_ >= ready_until_) prepare_moves();
      const std::uint64_t end = std::min(until, ready_until_);
      while (steps_ < end) width_ == 1 ? try_one(trace) : try_several(end, until, trace);
      if (steps_ == shape_.batch_end()) shape_.learn(steps_);
    }
  }

  void move_to(const double* x) override {
    transform_.to_free(x, free_.data());
    std::copy_n(free_.begin(), size_, x_.begin());
    forget_density();
    transform_.to_user({x_.data(), 1}, 1, &log_jacobian_);
  }

  void archive(Archive archive) override {
    Metropolis::archive(archive);
    archive.numbers("free_point", free_);
    archive.number("log_jacobian", log_jacobian_);
    shape_.archive(archive);
    if (archive.loading() && shape_.batch_end() <= steps_)
      throw std::invalid_argument("the saved state is damaged");
  }

 private:
  void prepare_moves() {
    if (steps_ >= noise_end_) draw_noise(steps_ / block_);
    const std::size_t t = offset();
    ready_until_ = std::min(noise_end_, shape_.batch_end());
    shape_.make_moves({&noise_[t], stride_}, &picks_[t], steps_, ready_until_ - steps_,
                      {&moves_[t], stride_});
  }

  void draw_noise(std::uint64_t block) {
    Stream stream(seed_.child(block));
    noise_end_ = (block + 1) * block_;
    stream.exponentials(thresholds_.data(), block_);
    if (kind_ == StepKind::kLattice) stream.uniforms(picks_.data(), block_);
    if (kind_ == StepKind::kStudent) {
      // All coordinates share one chi-square, so the step is a multivariate t.
      const double shape = df_ / 2, scale = 2 / df_, *parameters[] = {&shape, &scale};
      variate::gamma(stream, picks_.data(), parameters, 3, block_);
      for (std::size_t t = 0; t < block_; ++t) picks_[t] = 1 / std::sqrt(picks_[t]);
    }
    for (std::size_t j = 0; j < (kind_ == StepKind::kLattice ? 1 : size_); ++j) {
      double* z = &noise_[j * stride_];
      if (kind_ == StepKind::kUniform || kind_ == StepKind::kLattice) {
        stream.uniforms(z, block_);
        for (std::size_t t = 0; t < block_; ++t) z[t] = 2 * z[t] - 1;
      } else {
        stream.normals(z, block_);
        for (std::size_t t = 0; t < block_ && kind_ == StepKind::kStudent; ++t) z[t] *= picks_[t];
      }
    }
  }

  std::size_t offset() const { return steps_ + block_ - noise_end_; }

  void try_one(Trace& trace) {
    const std::size_t t = offset();
    // A lucky estimate rejects steps of any size, and warm-up would shrink them to nothing.
    if (noisy_ && steps_ < warmup_) {
      if (const double fresh = target_.log_density(x_.data()); fresh > -kInf) log_density_ = fresh;
    }
    for (std::size_t j = 0; j < size_; ++j) proposed_[j] = free_[j] + moves_[j * stride_ + t];
    double log_jacobian = 0;
    if (!transform_.is_identity()) transform_.to_user({proposed_.data(), 1}, 1, &log_jacobian);
    const double value =
        log_jacobian > -kInf ? target_.log_density(proposed_.data(), steps_ < warmup_) : -kInf;
    decide(t, value, log_jacobian, proposed_.data(), 1, trace);
  }

  void try_several(std::uint64_t end, std::uint64_t until, Trace& trace) {
    for (std::size_t j = 0; j < size_; ++j) {
      double* row = &candidates_[j * width_];
      const double* moves = &moves_[j * stride_ + offset()];
      kernels().branch_out(row, free_[j], moves, width_ / kPadding - 1);
    }
    const Columns points{candidates_.data(), width_};
    for (std::size_t i = 0; i < width_ && !transform_.is_identity(); i += kPadding)
      transform_.to_user(points.from_row(i), kPadding, &log_jacobians_[i]);
    target_.function().preview(points, width_, {values_.data(), width_});
    if (!bounded_ && steps_ >= warmup_ && steps_ + kBranches + kPadding <= end &&
        steps_ + 2 * kPadding < until && leap(points, trace)) {
      return;
    }
    const std::size_t branch = kPadding * (1 + follow(points, 0, end, trace));
    if (branch < width_) follow(points, branch, end, trace);
  }

  // What follow() would do after warm-up, without a branch on each decision: those are coin tosses,
  // which the processor cannot predict. False, with nothing done, if a point needs more care.
  bool leap(Columns points, Trace& trace) {
    const std::size_t branches = width_ / kPadding - 1;
    const std::uint64_t bits =
        kernels().acceptances(values_.data(), log_density_, &thresholds_[offset()], branches);
    const bool kept = trace.keeps_all(steps_);
    if (bits == UINT64_MAX || !(kept || trace.keeps_none(steps_, kBranches + kPadding)))
      return false;
    constexpr std::uint64_t kNone = 1 << kPadding;
    const std::size_t first = __builtin_ctzll(bits | kNone), branched = first < branches;
    const std::size_t second = __builtin_ctzll(bits >> kPadding * ((first + 1) * branched) | kNone);
    const std::size_t moved = first < kPadding, moved_again = branched & (second < kPadding);
    const std::size_t taken = first + moved + branched * (second + moved_again);
    const std::size_t last = first + moved_again * (kPadding * (first + 1) + second - first);
    for (std::size_t j = 0; j < size_; ++j) {
      const double between[] = {x_[j], points(first, j)}, after[] = {x_[j], points(last, j)};
      if (kept) {
        double* column = trace.next_row(j);
        const double from = between[0], to = between[moved];
#pragma GCC unroll 8
        for (std::size_t i = 0; i < kPadding; ++i) column[i] = from;
#pragma GCC unroll 8
        for (std::size_t i = 0; i < kPadding; ++i) column[first + i] = to;
        column[taken - 1] = after[moved];
      }
      free_[j] = x_[j] = after[moved];
    }
    const double densities[] = {log_density_, values_[last]};
    log_density_ = densities[moved];
    accepted_ += moved + moved_again;
    steps_ += taken;
    if (kept) trace.count_rows(taken);
    return true;
  }

  // Steps through one vector of proposals. Gives the place of the one accepted, or else kPadding.
  __attribute__((always_inline)) std::size_t follow(Columns points, std::size_t first,
                                                    std::uint64_t end, Trace& trace) {
    const std::size_t t = offset(), count = std::min<std::uint64_t>(kPadding, end - steps_);
    for (std::size_t i = 0; i < count; ++i) {
      const double log_jacobian = log_jacobians_[first + i];
      double value = values_[first + i];
      if (bounded_ || !(value < kInf)) {
        for (std::size_t j = 0; j < size_; ++j) proposed_[j] = points(first + i, j);
        if (log_jacobian == -kInf || !target_.contains(proposed_.data())) {
          value = -kInf;
        } else if (!(value < kInf)) {
          value = target_.log_density(proposed_.data(), steps_ < warmup_);
        }
      }
      if (decide(t + i, value, log_jacobian, &points(first + i, 0), width_, trace)) return i;
    }
    return kPadding;
  }

  __attribute__((always_inline)) bool decide(std::size_t t, double value, double log_jacobian,
                                             const double* point, std::size_t stride,
                                             Trace& trace) {
    const double proposed = value + log_jacobian, current = log_density_ + log_jacobian_;
    const bool accepted = accepts(proposed, current, thresholds_[t]);
    if (shape_.batch_end() != UINT64_MAX)
      shape_.observe(steps_, proposed - current, accepted ? &noise_[t] : nullptr);
    if (accepted) {
      for (std::size_t j = 0; j < size_; ++j) {
        free_[j] += moves_[j * stride_ + t];
        x_[j] = point[j * stride];
      }
      for (std::size_t j = size_; j < x_.size(); ++j) x_[j] = point[j * stride];
      log_density_ = value;
      log_jacobian_ = log_jacobian;
      accepted_ += steps_ >= warmup_;
    }
    trace.after(++steps_, x_);
    return accepted;
  }

  const StepKind kind_;
  const double df_;
  const bool noisy_;
  const Transform transform_;
  // The size is that of the free point.
  const std::size_t size_, block_, stride_, width_;
  bool bounded_ = false;
  WalkShape shape_;
  Buffer free_, proposed_;
  double log_jacobian_ = 0;
  // Columns with a row for each step of the block.
  Buffer noise_, moves_, thresholds_, picks_;
  // These have a row for each point of a preview.
  Buffer candidates_, values_, log_jacobians_;
  std::uint64_t noise_end_ = 0, ready_until_ = 0;
};

}  // namespace

std::unique_ptr<Metropolis> make_walk(Metropolis::Setup setup, const WalkOptions& options) {
  return std::unique_ptr<Metropolis>(new Walk(std::move(setup), options));
}

}  // namespace carlo
