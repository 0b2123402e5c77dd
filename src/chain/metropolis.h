// What the Metropolis-Hastings kernels share.
#pragma once

#include "chain/kernel.h"
#include "function/target.h"
#include "random/sampler.h"

namespace carlo {

class Metropolis : public Kernel {
 public:
  struct Setup {
    Target target;
    std::vector<double> start;
    Seed seed;
    std::uint64_t warmup;
  };

  explicit Metropolis(Setup setup)
      : target_(std::move(setup.target)),
        seed_(setup.seed),
        warmup_(setup.warmup),
        x_(std::move(setup.start)) {
    if (x_.size() != target_.size() || target_.has_gradient())
      throw std::invalid_argument("the start does not match the target");
  }

  bool calls_r() const override { return target_.function().calls_r(); }
  const std::vector<double>& point() const { return x_; }
  Target& target() { return target_; }
  // The target has changed, as a conditional one does between the steps of a Gibbs sweep.
  void forget_density() { log_density_ = kNaN; }

  // Puts the chain at another point, on the user's own scale.
  virtual void move_to(const double* x) {
    x_.assign(x, x + x_.size());
    forget_density();
  }
  std::uint64_t accepted() const { return accepted_; }

  void archive(Archive archive) override {
    archive.count("steps", steps_);
    archive.numbers("point", x_);
    archive.number("log_density", log_density_);
    archive.count("accepted", accepted_);
    archive.count("nans", target_.nans);
    archive.numbers("nan_example", target_.nan_example);
  }

  void describe_failure(State& details) const override {
    details["point"] = target_.failed_at.empty() ? x_ : target_.failed_at;
  }

 protected:
  // `threshold` is a standard exponential. From outside the support any move inside is taken.
  static bool accepts(double proposed, double current, double threshold) {
    return proposed - current > -threshold;
  }

  Target target_;
  const Seed seed_;
  const std::uint64_t warmup_;
  std::vector<double> x_;
  // NaN until it is known.
  double log_density_ = kNaN;
  // Since warm-up ended.
  std::uint64_t accepted_ = 0;
};

enum class StepKind { kNormal, kUniform, kStudent, kLattice };

struct WalkOptions {
  StepKind kind;
  double df;
  // A scale for each variable, or the lower factor of a covariance. Empty to learn it. In a
  // constrained block it is that of the free coordinates.
  std::vector<double> scale;
  // Whether the log density is an estimate, which differs at each call.
  bool noisy = false;
};

std::unique_ptr<Metropolis> make_walk(Metropolis::Setup setup, const WalkOptions& options);
// With no widths it learns them.
std::unique_ptr<Metropolis> make_slice(Metropolis::Setup setup, std::vector<double> widths);
std::unique_ptr<Metropolis> make_independence(Metropolis::Setup setup,
                                              std::unique_ptr<Sampler> sampler,
                                              std::unique_ptr<Function> log_density);
// `log_density` takes the point moved to, then the point moved from. Null means symmetric.
std::unique_ptr<Metropolis> make_custom(Metropolis::Setup setup, std::unique_ptr<Function> sample,
                                        std::unique_ptr<Function> log_density);

}  // namespace carlo
