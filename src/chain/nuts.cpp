#include "chain/nuts.h"

#include "math/matrix.h"

namespace carlo {
namespace {

// The rest of warm-up tunes only the step size.
constexpr double kLastMetric = 0.85;
constexpr std::uint64_t kShortestWindow = 10, kMostKept = 400;
// Until the scales are known a long or finely divided trajectory gains little.
constexpr std::uint64_t kEarlySteps = 30;
constexpr std::size_t kEarlyDepth = 6;
// In many dimensions, the fits of correlations and of funnels may each take this share of the work.
constexpr double kShareForFits = 0.1;
constexpr int kMostHalvings = 10;
// Fewer draws than this say too little of a funnel.
constexpr std::uint64_t kFunnelWindow = 30;

}  // namespace

Nuts::Nuts(Metropolis::Setup setup, std::unique_ptr<Space> space, NutsOptions options)
    : target_(std::move(setup.target)),
      space_(std::move(space)),
      options_(options),
      warmup_(setup.warmup),
      size_(space_->size()),
      stream_(setup.seed),
      metric_(size_),
      trajectory_(size_, std::min<std::size_t>(options.max_depth, 30), metric_, stream_, evaluate_),
      rescaler_(size_),
      position_(size_),
      x_(std::move(setup.start)),
      trial_(target_.size()),
      depths_(std::min<std::size_t>(options.max_depth, 30) + 1),
      divergence_example_(target_.size()) {
  if (!target_.has_gradient() || x_.size() != target_.size() || size_ < 1 || size_ > x_.size() ||
      options.max_depth < 1 || options.max_depth > 30) {
    throw std::invalid_argument("the sampler does not match the target");
  }
}

void Nuts::evaluate(Position& at) {
  const double log_jacobian = space_->to_user(at.free.data(), trial_.data());
  at.log_density =
      log_jacobian > -kInf ? target_.log_density(trial_.data(), exploring_) + log_jacobian : -kInf;
  if (!(at.log_density > -kInf)) return;
  std::copy_n(target_.gradient(), trial_.size(), trial_.begin());
  space_->pull_back(at.free.data(), trial_.data());
  // Any force that depends on the point alone leaves the sampler exact, so one that is not finite,
  // as at a cusp, may be zero.
  const double* gradient = trial_.data();
  kernels().finite_part(at.gradient.data(), &gradient, 0, size_);
}

void Nuts::move_to(const double* x) {
  if (x != x_.data()) std::copy_n(x, x_.size(), x_.begin());
  space_->to_free(x_.data(), position_.free.data());
  forget_density();
}

void Nuts::refresh() {
  evaluate(position_);
  if (!std::isfinite(position_.log_density)) throw BadPoint{"start", x_, position_.log_density};
}

// A trajectory from far below the bulk turns its fall into speed, and throws the scales of a large
// model far out. So the worst of the way is climbed. A funnel rises by at most 1 for each
// coordinate and each unit of its scale, which is too gentle to draw the climb into its neck.
void Nuts::climb() {
  constexpr double kSteep = 10;
  const auto least_gain = static_cast<double>(size_);
  Position next(size_);
  double step = 1;
  for (int tries = 0; tries < 200; ++tries) {
    const double* slopes = position_.gradient.data();
    const double factor = step / dense::largest_size(slopes, size_);
    if (!(factor * kernels().dot(slopes, slopes, size_) > least_gain)) return;
    kernels().combine(next.free.data(), position_.free.data(), slopes, factor, size_);
    evaluate(next);
    const bool better =
        next.log_density - position_.log_density > least_gain * std::max(1.0, kSteep * step);
    if (better) position_.swap(next);
    step = better ? std::min(1.0, 2 * step) : step / 2;
  }
}

void Nuts::begin() {
  space_->to_free(x_.data(), position_.free.data());
  refresh();
  exploring_ = true;
  if (warmup_ >= 2 * kShortestWindow) {
    if (size_ > kFewDimensions) climb();
    metric_.guess(position_.gradient.data());
  }
  step_size_ = 1;
  restart_step_size();
}

void Nuts::restart_step_size() {
  const bool grows = trajectory_.try_step(position_, step_size_) > 0.7;
  for (int i = 0; i < 200 && step_size_ < 1e7; ++i) {
    step_size_ *= grows ? 2 : 0.5;
    if ((trajectory_.try_step(position_, step_size_) > 0.7) != grows) break;
  }
  if (grows) step_size_ /= 2;
  center_ = std::log(2 * step_size_);
  mean_miss_ = mean_log_step_ = tuned_ = 0;
}

// Windows grow by a third, so that the metric soon forgets the way in from the start.
std::uint64_t Nuts::window_end(std::uint64_t start) const {
  const auto last = static_cast<std::uint64_t>(kLastMetric * static_cast<double>(warmup_));
  const std::uint64_t length = std::max(kShortestWindow, start / 3);
  return start + length > last ? 0 : start + 2 * length > last ? last : start + length;
}

// Correlations need more draws than there are dimensions. If the next window is too short for that,
// it starts with some from the later half of the steps so far.
void Nuts::forget_draws(std::uint64_t next_end) {
  const std::uint64_t wanted = std::min<std::uint64_t>(2 * size_, kMostKept);
  const std::uint64_t missing = next_end == 0 ? 0 : wanted - std::min(wanted, next_end - steps_);
  const std::size_t kept =
      std::min<std::size_t>(std::min(missing, steps_ / 2) * size_, draws_.size());
  for (Buffer* points : {&draws_, &gradients_})
    points->erase(points->begin(), points->end() - static_cast<std::ptrdiff_t>(kept));
}

void Nuts::fit_window(std::uint64_t length, bool is_last) {
  const double leapfrogs = static_cast<double>(window_leapfrogs_) / static_cast<double>(length);
  const double cost = target_.function().cost();
  // The last fits serve all the draws, which are usually as many as the steps of warm-up.
  const double earned = kShareForFits * leapfrogs * leapfrog_cost(cost, size_, metric_.rank()) *
                        static_cast<double>(length + (is_last ? 2 * warmup_ : 0));
  const bool is_small = size_ <= kFewDimensions;
  const std::size_t count = draws_.size() / size_;
  metric_credit_ += earned;
  funnel_credit_ += earned;
  // A fit that can find only a few directions is cheap, and often enough.
  const auto affords = [&](std::size_t rank) {
    return metric_credit_ >= expected_effort(size_, count, rank).cost(cost);
  };
  const std::size_t modest = std::max<std::size_t>(8, 2 * metric_.rank());
  const std::size_t most_rank = steps_ < kEarlySteps ? 0
                                : is_small || affords(size_) || (is_last && metric_.rank() > 0)
                                    ? size_
                                : affords(modest) ? modest
                                                  : 0;
  if (most_rank > 0 || metric_.rank() == 0)
    metric_credit_ -=
        metric_.fit(draws_.data(), gradients_.data(), count, most_rank, cost).cost(cost);
  if (length >= kFunnelWindow && (is_small || is_last || funnel_credit_ >= 0)) {
    funnel_credit_ -=
        find_funnels(rescaler_.funnels, draws_, gradients_, leapfrogs, metric_, stream_, evaluate_)
            .cost(cost);
  }
}

void Nuts::adapt(const Transition& transition) {
  mean_miss_ += (options_.acceptance - transition.acceptance - mean_miss_) / (++tuned_ + 10);
  const double log_step = std::clamp(center_ - std::sqrt(tuned_) / 0.1 * mean_miss_, -300.0, 16.0);
  mean_log_step_ += (log_step - mean_log_step_) * std::pow(tuned_, -0.75);
  step_size_ = std::exp(steps_ == warmup_ ? mean_log_step_ : log_step);

  const std::uint64_t end = window_end(window_start_);
  if (end == 0) return;
  window_leapfrogs_ += transition.leapfrogs;
  if ((end - steps_) % ((end - window_start_ - 1) / kMostKept + 1) == 0) {
    draws_.insert(draws_.end(), position_.free.begin(), position_.free.end());
    gradients_.insert(gradients_.end(), position_.gradient.begin(), position_.gradient.end());
  }
  if (steps_ < end) return;
  fit_window(end - window_start_, window_end(steps_) == 0);
  forget_draws(window_end(steps_));
  window_start_ = steps_;
  window_leapfrogs_ = 0;
  restart_step_size();
}

void Nuts::tally(const Transition& transition) {
  const auto count = static_cast<double>(steps_ - warmup_);
  ++depths_[transition.depth];
  if (transition.diverged && divergences_++ == walls_) divergence_example_ = x_;
  walls_ += transition.at_wall;
  saturated_ += !transition.turned;
  leapfrogs_ += transition.leapfrogs;
  accepted_ += transition.acceptance;
  if (count > 1) energy_jumps_ += square(transition.energy - last_energy_);
  last_energy_ = transition.energy;
  const double gap = transition.energy - mean_energy_;
  mean_energy_ += gap / count;
  energy_squares_ += gap * gap * (1 - 1 / count);
}

void Nuts::advance(std::uint64_t until, Trace& trace) {
  if (step_size_ == 0) begin();
  while (steps_ < until) {
    exploring_ = steps_ < warmup_;
    if (std::isnan(position_.log_density)) refresh();
    const bool early = exploring_ && steps_ < kEarlySteps;
    const std::uint64_t nans = target_.nans;
    const std::size_t rescaling_gradients = rescaler_.move(position_, stream_, evaluate_);
    Transition transition =
        trajectory_.move(position_, step_size_,
                         early ? std::min(kEarlyDepth, options_.max_depth) : options_.max_depth,
                         early ? 0 : kMostHalvings);
    transition.leapfrogs += rescaling_gradients;
    // NaN at a wild point that was only tried is no news.
    if (!transition.diverged) target_.nans = nans;
    const double log_jacobian = space_->to_user(position_.free.data(), x_.data());
    // R/chain-transitions.R has their names.
    trace.note(++steps_,
               {position_.log_density - log_jacobian, transition.acceptance,
                static_cast<double>(transition.depth), static_cast<double>(transition.leapfrogs),
                static_cast<double>(transition.diverged), transition.energy});
    trace.after(steps_, x_);
    if (exploring_) {
      adapt(transition);
      // NaN at the wild points of warm-up is no news.
      target_.nans = 0;
    } else {
      tally(transition);
    }
  }
}

void Nuts::archive(Archive archive) {
  for (auto [name, value] : {std::pair{"steps", &steps_},
                             {"window_leapfrogs", &window_leapfrogs_},
                             {"divergences", &divergences_},
                             {"saturated", &saturated_},
                             {"leapfrogs", &leapfrogs_},
                             {"nans", &target_.nans}}) {
    archive.count(name, *value);
  }
  for (auto [name, value] : {std::pair{"log_density", &position_.log_density},
                             {"step_size", &step_size_},
                             {"center", &center_},
                             {"mean_miss", &mean_miss_},
                             {"mean_log_step", &mean_log_step_},
                             {"tuned", &tuned_},
                             {"accepted", &accepted_},
                             {"last_energy", &last_energy_},
                             {"mean_energy", &mean_energy_},
                             {"energy_squares", &energy_squares_},
                             {"energy_jumps", &energy_jumps_}}) {
    archive.number(name, *value);
  }
  std::uint64_t kept = draws_.size() / size_;
  archive.count("window_start", window_start_, steps_);
  archive.count("window_draws", kept, kMostKept);
  draws_.resize(kept * size_);
  gradients_.resize(kept * size_);
  for (auto [name, values] : {std::pair{"free_point", &position_.free},
                              {"gradient", &position_.gradient},
                              {"draws", &draws_},
                              {"gradients", &gradients_}}) {
    archive.numbers(name, *values);
  }
  for (auto [name, values] : {std::pair{"point", &x_},
                              {"depths", &depths_},
                              {"divergence_example", &divergence_example_},
                              {"nan_example", &target_.nan_example}}) {
    archive.numbers(name, *values);
  }
  archive.stream("stream", stream_);
  rescaler_.archive(archive.within("funnels"));
  if (!archive.lacks("walls")) archive.count("walls", walls_);
  if (!archive.lacks("metric_credit")) {
    archive.number("metric_credit", metric_credit_);
    archive.number("funnel_credit", funnel_credit_);
  }
  metric_.archive(archive.within("metric"));
}

}  // namespace carlo
