// The No-U-Turn sampler as a kernel: its warm-up, and the record of how its transitions went.
#pragma once

#include "chain/metropolis.h"
#include "chain/rescaling.h"
#include "chain/space.h"

namespace carlo {

struct NutsOptions {
  double acceptance = 0.8;
  std::size_t max_depth = 10;
};

class Nuts final : public Kernel {
 public:
  // The target's function gives its gradient too.
  Nuts(Metropolis::Setup setup, std::unique_ptr<Space> space, NutsOptions options);

  bool calls_r() const override { return target_.function().calls_r(); }
  void advance(std::uint64_t until, Trace& trace) override;
  std::size_t transition_size() const override { return 6; }
  void archive(Archive archive) override;
  void describe_failure(State& details) const override {
    details["point"] = target_.failed_at.empty() ? x_ : target_.failed_at;
  }

  const std::vector<double>& point() const { return x_; }
  const Buffer& free_point() const { return position_.free; }
  // With the log of the Jacobian. NaN from move_to() or forget_density() until the next step.
  double free_log_density() const { return position_.log_density; }
  // Puts the chain at a point of the user's.
  void move_to(const double* x);
  // For a target that has changed: the next step evaluates the current point afresh.
  void forget_density() { position_.log_density = kNaN; }
  Metric& metric() { return metric_; }

 private:
  void evaluate(Position& at);
  void refresh();
  void climb();
  void begin();
  void restart_step_size();
  void forget_draws(std::uint64_t next_end);
  void fit_window(std::uint64_t length, bool is_last);
  void adapt(const Transition& transition);
  void tally(const Transition& transition);
  std::uint64_t window_end(std::uint64_t start) const;

  Target target_;
  const std::unique_ptr<Space> space_;
  const NutsOptions options_;
  const std::uint64_t warmup_;
  // Of the free point, which constraints make shorter than the user's.
  const std::size_t size_;
  Stream stream_;
  Metric metric_;
  const Evaluate evaluate_ = [this](Position& at) { evaluate(at); };
  Trajectory trajectory_;
  Rescaler rescaler_;
  Position position_;
  std::vector<double> x_;
  // A point of the user's, and then the gradient there.
  Buffer trial_;
  bool exploring_ = false;
  // Zero until the first step.
  double step_size_ = 0;

  // Dual averaging of the log step size, since the metric last changed.
  double center_ = 0, mean_miss_ = 0, mean_log_step_ = 0, tuned_ = 0;
  // The window's draws and gradients, one after another.
  std::uint64_t window_start_ = 0, window_leapfrogs_ = 0;
  Buffer draws_, gradients_;
  // What the fits of correlations and of funnels may still spend, in rough nanoseconds.
  double metric_credit_ = 0, funnel_credit_ = 0;

  // Since warm-up: the transitions by depth, and the sums for the acceptance rate and E-BFMI.
  std::vector<double> depths_, divergence_example_;
  std::uint64_t divergences_ = 0, walls_ = 0, saturated_ = 0, leapfrogs_ = 0;
  double accepted_ = 0, last_energy_ = 0, mean_energy_ = 0, energy_squares_ = 0, energy_jumps_ = 0;
};

}  // namespace carlo
