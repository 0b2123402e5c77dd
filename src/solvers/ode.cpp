#include "solvers/ode.h"

#include <cfloat>

#include "math/linear-algebra.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

constexpr std::size_t kLongestOdeTape = 50'000'000, kMostImplicitStates = 2000;
// A trial step may stray to where the function is not defined. If many do, R's might as well.
constexpr int kMostFailures = 12;
// The longest explicit step that is surely stable, in units of the fastest mode's time.
constexpr double kStableStep = 2.5;
constexpr double kCautionAtJumps = 50;
constexpr int kStepsPerRate = 16, kVotesToChange = 10;

// The bits of a number are nearly its logarithm. That is good to 6%, and far quicker than pow().
double rough_power(double x, double exponent) {
  constexpr double kBitsOfOne = 0x3FFp52;
  const double logarithm = static_cast<double>(static_cast<std::int64_t>(to_bits(x))) - kBitsOfOne;
  return from_bits(static_cast<std::int64_t>(kBitsOfOne + exponent * logarithm));
}

}  // namespace

std::unique_ptr<Routine> make_ode_solver(std::shared_ptr<const Problem> problem) {
  const std::size_t n = problem->value.outputs.size();
  require_of_problem(n > 0 && problem->size == n + 1 && problem->given() >= n + 2 &&
                     problem->outputs == (problem->given() - n - 1) * n &&
                     problem->relative_tolerance.size() == n &&
                     problem->absolute_tolerance.size() == n);
  return std::unique_ptr<Routine>(new OdeSolver(std::move(problem)));
}

OdeSolver::OdeSolver(std::shared_ptr<const Problem> problem)
    : Solver(std::move(problem)),
      n_(problem_->size - 1),
      times_(problem_->given() - n_),
      lanes_(choose_lanes()) {
  for (Buffer* one : {&absolute_, &relative_, &tape_, &direction_, &base_, &work_, &change_,
                      &of_state_, &of_slope_}) {
    one->resize(n_);
  }
  stages_.resize(kMostStages * n_);
}

double OdeSolver::cost() const {
  return 6 * static_cast<double>(30 + times_) *
         (problem_->value.cost() + 4 * static_cast<double>(n_));
}

bool OdeSolver::slope_at(double time, const double* state, double* slope) {
  at_[0] = time;
  for (std::size_t i = 0; i < n_; ++i) at_[1 + i] = state[i];
  return call(slope);
}

bool OdeSolver::solve(const double* x, double* y, bool precisely) {
  // Small states often end up in a logarithm, so they get more digits than were asked for.
  double tightest = 1;
  for (std::size_t i = 0; i < n_; ++i) {
    const double factor = precisely ? 1e-5 : 1;
    relative_[i] = std::max(problem_->relative_tolerance[i] * factor, 1e-14);
    absolute_[i] = problem_->absolute_tolerance[i] * factor / 100 + DBL_MIN;
    tightest = std::min(tightest, std::max(relative_[i], absolute_[i]));
    tape_[i] = x[times_ + i];
    direction_[i] = 0;
  }
  // R takes more steps than this does, by less at tight tolerances. Where it might give up, it
  // must be asked.
  most_steps_ =
      problem_->most_work * (precisely ? 1 : 0.3) * std::max(1.0, std::pow(1e-6 / tightest, 0.12));
  used_ = n_;
  steps_.clear();
  first_time_ = rejected_until_ = time_ = x[0];
  tableau_ = &kExplicitPair;
  rate_age_ = kStepsPerRate;
  votes_to_change_ = failures_ = 0;
  wanted_step_ = kInf;
  if (!slope_at(time_, state(), stages_.data())) return false;
  for (std::size_t goal = 1; goal < times_; ++goal) {
    const bool in_order = x[times_ - 1] > x[0] ? x[goal] >= time_ : x[goal] <= time_;
    if (!in_order || !std::isfinite(x[goal] - time_) || !advance(x[goal], goal)) return false;
    std::copy_n(state(), n_, y + (goal - 1) * n_);
  }
  return !steps_.empty();
}

bool OdeSolver::advance(double to, std::size_t goal) {
  const double span = std::min(std::fabs(to - time_), problem_->option);
  for (std::size_t attempts = 1; time_ != to; ++attempts) {
    if (static_cast<double>(attempts) > most_steps_ || used_ > kLongestOdeTape) return false;
    if ((attempts + goal) % 256 == 0) check_stop();
    choose_tableau(span);
    // The error control is blind to a mode that is at rest, but a derivative is not. So the steps
    // stay stable, and grow no faster than a disturbance at the start dies out.
    double longest = std::min(wanted_step_, problem_->option);
    longest = std::min(longest, 0.4 * std::max(1 / rate_, std::fabs(time_ - first_time_)));
    if (tableau_ == &kExplicitPair) longest = std::min(longest, kStableStep / rate_);
    const double pieces = std::max(1.0, std::ceil(std::fabs(to - time_) / longest - 0.05));
    const Step step{tableau_, time_, (to - time_) / pieces, goal};
    if (time_ + step.length == time_) return false;

    double error =
        tableau_ == &kExplicitPair ? attempt<kExplicitPair>(step) : attempt<kImplicitPair>(step);
    // A stretch that defeats two steps may have a jump, where the estimate is far too small.
    if ((rejected_until_ - time_) * step.length <= 0) rejections_ = 0;
    if (rejections_ >= 2) error *= kCautionAtJumps * kCautionAtJumps;
    if (std::isnan(error) && ++failures_ > kMostFailures) return false;
    const double factor = error < 1e8 ? 0.9 * rough_power(error, -0.5 / tableau_->order) : 0.15;
    const double next = std::fabs(step.length) * std::min(factor, 5.0);
    // A step that was cut short says little about the next.
    wanted_step_ = factor > 5 && wanted_step_ < kInf ? std::max(wanted_step_, next) : next;
    if (!(error <= 1)) {
      rejected_until_ = time_ + step.length;
      ++rejections_;
      continue;
    }
    const std::size_t last = tableau_->stages - 1;
    steps_.push_back(step);
    used_ += last * n_;
    std::copy_n(&stages_[last * n_], n_, stages_.begin());
    time_ = pieces == 1 ? to : time_ + step.length;
  }
  return true;
}

void OdeSolver::choose_tableau(double span) {
  const bool implicit = tableau_ == &kImplicitPair;
  const bool held_back = !implicit && std::min(wanted_step_, span) * rate_ > kStableStep;
  if ((rate_age_ += held_back || implicit ? 4 : 1) >= kStepsPerRate) {
    rate_ = fastest_rate();
    rate_age_ = 0;
  }
  const double reach = std::min(wanted_step_, span) * rate_;
  const bool worthwhile = span * rate_ > 25 + static_cast<double>(n_) && n_ <= kMostImplicitStates;
  const bool change = implicit ? reach < kStableStep : reach > 1 && worthwhile;
  votes_to_change_ = change ? votes_to_change_ + 1 : std::max(votes_to_change_ - 1, 0);
  if (votes_to_change_ < (implicit ? 2 : 1) * kVotesToChange) return;
  tableau_ = implicit ? &kExplicitPair : &kImplicitPair;
  votes_to_change_ = 0;
}

// Three turns of the power method, on differences. Each state is measured by its own size.
double OdeSolver::fastest_rate() {
  constexpr double kNudge = 1e-6;
  const double* y = state();
  // The slope that an implicit step leaves is not exact enough.
  std::copy_n(stages_.begin(), n_, base_.begin());
  if (!steps_.empty() && steps_.back().tableau == &kImplicitPair) slope_at(time_, y, base_.data());
  for (std::size_t i = 0; i < n_; ++i) direction_[i] += 0.1 / static_cast<double>(1 + i % 7);
  double product = 1;
  for (int turn = 0; turn < 3; ++turn) {
    const auto size = [&](std::size_t i) { return kNudge * (std::fabs(y[i]) + absolute_[i]); };
    for (std::size_t i = 0; i < n_; ++i) work_[i] = y[i] + size(i) * direction_[i];
    double norm = slope_at(time_, work_.data(), direction_.data()) ? 0 : kNaN;
    for (std::size_t i = 0; i < n_; ++i)
      norm += std::fabs(direction_[i] = (direction_[i] - base_[i]) / size(i));
    const bool usable = norm > 0 && norm < kInf;
    for (double& element : direction_) element = usable ? element / norm : 0;
    if (!usable) return 0;
    if (turn > 0) product *= norm;
  }
  return std::sqrt(product);
}

// Writes the stages past the used part of the tape. Gives the mean square of the errors over their
// tolerances, which is infinite if Newton's method failed, and NaN if the function did.
template <const Tableau& tableau>
double OdeSolver::attempt(const Step& step) {
  constexpr bool implicit = tableau.diagonal != 0;
  const std::size_t n = n_;
  const double h = step.length, weight = h * tableau.diagonal;
  if (tape_.size() < used_ + kMostStages * n) tape_.resize(2 * used_ + kMostStages * n);
  if (implicit) invert_newton_matrix(weight);
  const double* start = state();
  double *k = stages_.data(), *at = at_, *stage = state();
#pragma GCC unroll 8
  for (std::size_t s = 1; s < tableau.stages; ++s) {
    stage += n;
    at[0] = step.start + tableau.times[s] * h;
    for (std::size_t i = 0; i < n; ++i) {
      double sum = 0;
#pragma GCC unroll 8
      for (std::size_t j = 0; j < s; ++j) sum += tableau.weights[s][j] * k[j * n + i];
      at[1 + i] = stage[i] = start[i] + h * sum;
    }
    if (!implicit && !call(k + s * n)) return kNaN;
    if (implicit && !solve_stage(stage, k + s * n, weight)) return kInf;
  }
  for (std::size_t i = 0; i < n; ++i) {
    double sum = 0;
#pragma GCC unroll 8
    for (std::size_t j = 0; j < tableau.stages; ++j) sum += tableau.errors[j] * k[j * n + i];
    change_[i] = h * sum;
  }
  double squares = 0;
  for (std::size_t i = 0; i < n; ++i) {
    // A stiff mode damps its own error.
    double error = !implicit ? change_[i] : 0;
    for (std::size_t j = 0; implicit && j < n; ++j) error += inverse_[j * n + i] * change_[j];
    if (!std::isfinite(error + stage[i])) return kNaN;
    error /= tolerance(i, std::max(std::fabs(start[i]), std::fabs(stage[i])));
    squares += error * error;
  }
  return squares / static_cast<double>(n);
}

// The inverse of I - weight J. Differences are good enough for Newton's method.
void OdeSolver::invert_newton_matrix(double weight) {
  for (Buffer* square : {&matrix_, &identity_, &inverse_}) square->resize(n_ * n_);
  const double* y = state();
  slope_at(time_, y, base_.data());
  for (std::size_t j = 0; j < n_; ++j) {
    const double scale = std::fabs(y[j]) + std::fabs(weight * stages_[j]) + absolute_[j];
    at_[1 + j] = y[j] + 1e-7 * scale;
    double* column = &matrix_[j * n_];
    call(column);
    for (std::size_t i = 0; i < n_; ++i)
      column[i] = (i == j) - weight * (column[i] - base_[i]) / (at_[1 + j] - y[j]);
    at_[1 + j] = y[j];
    identity_[j * n_ + j] = 1;
  }
  // A poor inverse shows as a failure to converge.
  carlo::solve(inverse_.data(), matrix_.data(), identity_.data(), n_, n_);
}

// Solves state = base + weight f(state), where `state` comes in as the base.
bool OdeSolver::solve_stage(double* state, double* slope, double weight) {
  const double* last_slope = slope - n_;
  for (std::size_t i = 0; i < n_; ++i) state[i] = (base_[i] = state[i]) + weight * last_slope[i];
  double before = kInf;
  for (int turn = 0; turn < 10; ++turn) {
    if (!slope_at(at_[0], state, work_.data())) return false;
    for (std::size_t i = 0; i < n_; ++i) work_[i] = base_[i] + weight * work_[i] - state[i];
    double size = 0;
    for (std::size_t i = 0; i < n_; ++i) {
      double change = 0;
      for (std::size_t j = 0; j < n_; ++j) change += inverse_[j * n_ + i] * work_[j];
      state[i] += change;
      slope[i] = (state[i] - base_[i]) / weight;
      const double share = change / tolerance(i, std::fabs(state[i]));
      size += share * share;
    }
    if (size < 1e-3 * static_cast<double>(n_)) return true;
    if (!(size < std::exchange(before, size))) return false;
  }
  return false;
}

}  // namespace carlo
