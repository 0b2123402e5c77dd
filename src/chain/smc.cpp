#include "chain/smc.h"

#include "chain/metropolis.h"
#include "chain/transform.h"
#include "independent/resampling.h"
#include "math/linear-algebra.h"
#include "parallel/progress.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

// Each step keeps this share of the effective sample size.
constexpr double kEssKept = 0.7, kAcceptance = 0.3;
constexpr std::size_t kMostSteps = 20000, kMostSweeps = 40;

// The likelihood is not called where the prior is zero.
class Tempered final : public Function {
 public:
  Tempered(const Function& prior, const Function& likelihood, double temperature)
      : Function(prior.inputs(), 1),
        prior_(prior.clone()),
        likelihood_(likelihood.clone()),
        temperature_(temperature) {}

  FunctionPtr clone() const override {
    return std::make_unique<Tempered>(*prior_, *likelihood_, temperature_);
  }
  bool calls_r() const override { return prior_->calls_r() || likelihood_->calls_r(); }
  void evaluate(const double* x, double* y) override {
    double likelihood = 0;
    prior_->evaluate(x, y);
    if (*y > -kInf) likelihood_->evaluate(x, &likelihood);
    *y += temperature_ * likelihood;
  }

 private:
  FunctionPtr prior_, likelihood_;
  double temperature_;
};

struct Island {
  std::size_t size() const { return log_likelihoods.size(); }
  bool alive() const { return log_evidence > -kInf; }

  // Particles, one after another.
  std::vector<double> points, log_likelihoods;
  double log_evidence = 0;
};

class Smc {
 public:
  Smc(SmcProblem& problem, const Seed& seed, std::size_t threads)
      : problem_(problem),
        seed_(seed),
        size_(problem.prior->size()),
        islands_(problem.islands),
        threads_(
            Tempered(problem.log_prior.function(), problem.log_likelihood.function(), 1).calls_r()
                ? 0
                : threads) {}

  SmcOutcome run(Columns draws) {
    const std::size_t count = problem_.particles;
    Progress progress;
    draw_rows(*problem_.prior, {{next_seed()}, count, problem_.prior->block()}, draws, threads_);
    for (std::size_t i = 0; i < count; ++i) {
      Island& island = islands_[i * islands_.size() / count];
      for (std::size_t j = 0; j < size_; ++j) island.points.push_back(draws(i, j));
      island.log_likelihoods.push_back(0);
    }
    for (double temperature = 0; temperature < 1;) {
      measure_likelihoods();
      const double step = choose_step(1 - temperature), before = temperature;
      temperature = step < 1 - temperature ? temperature + step : 1;
      if (temperature == before || outcome_.temperatures.size() == kMostSteps)
        throw BadPoint{"stalled", {}, temperature};
      for (Island& island : islands_) reweight(island, temperature - before);
      outcome_.temperatures.push_back(temperature);
      outcome_.acceptance.push_back(move(temperature));
      // The temperature rises by a roughly steady factor.
      const double first = std::log(outcome_.temperatures[0]);
      if (first < 0) progress.set(1 - std::log(temperature) / first);
    }
    for (std::size_t k = 0, row = 0; k < islands_.size(); ++k) {
      for (std::size_t i = 0; i < islands_[k].size(); ++i, ++row) {
        for (std::size_t j = 0; j < size_; ++j) draws(row, j) = islands_[k].points[i * size_ + j];
        outcome_.log_weights.push_back(islands_[k].log_evidence);
        outcome_.island.push_back(static_cast<int>(k) + 1);
      }
    }
    return std::move(outcome_);
  }

 private:
  Seed next_seed() { return seed_.child(seeds_used_++); }

  template <typename Work>
  void on_islands(Work work) {
    run_tasks(islands_.size(), threads_ > 1 ? threads_ : 0, [&](std::size_t k, std::size_t) {
      for (std::size_t i = 0; islands_[k].alive() && i < islands_[k].size(); ++i) {
        if (i % 16 == 0) check_stop();
        work(k, i, &islands_[k].points[i * size_]);
      }
    });
  }

  void measure_likelihoods() {
    std::vector<Target> targets(islands_.size(), problem_.log_likelihood);
    on_islands([&](std::size_t k, std::size_t i, const double* x) {
      islands_[k].log_likelihoods[i] = targets[k].log_density(x);
    });
    for (Target& target : targets) outcome_.nans.take(target, seeds_used_);
  }

  // Bisects on the log of the step, which may be hundreds of orders of magnitude below 1.
  double choose_step(double most) const {
    Buffer gaps, weights;
    for (const Island& island : islands_) {
      if (!island.alive()) continue;
      std::copy_if(island.log_likelihoods.begin(), island.log_likelihoods.end(),
                   std::back_inserter(gaps), [](double x) { return x > -kInf; });
    }
    if (gaps.empty()) throw BadPoint{"extinct", {}};
    const Kernels& k = kernels();
    const double top = k.largest(gaps.data(), gaps.size());
    for (double& gap : gaps) gap -= top;
    weights.resize(gaps.size());
    const auto keeps_enough = [&](double step) {
      const double *args[] = {gaps.data(), &step}, *w = weights.data();
      k.multiply(weights.data(), args, 2, gaps.size());
      k.exp(weights.data(), &w, 0, gaps.size());
      return square(k.sum(w, gaps.size())) >=
             kEssKept * static_cast<double>(gaps.size()) * k.dot(w, w, gaps.size());
    };
    if (keeps_enough(most)) return most;
    double low = -744, high = std::log(most);
    while (high - low > 0.01)
      (keeps_enough(std::exp((low + high) / 2)) ? low : high) = (low + high) / 2;
    return std::exp(low);
  }

  void reweight(Island& island, double step) {
    Stream stream(next_seed());
    std::vector<double> log_weights = island.log_likelihoods;
    for (double& value : log_weights) value *= step;
    if (*std::max_element(log_weights.begin(), log_weights.end()) == -kInf)
      island.log_evidence = -kInf;
    if (!island.alive()) return;
    std::vector<int> index(island.size());
    std::vector<double> slack(island.size());
    const Resampled picks =
        resample(log_weights.data(), island.size(), {island.size(), index.data(), slack.data()},
                 Scheme::kSystematic, stream);
    island.log_evidence += picks.log_total - std::log(static_cast<double>(island.size()));
    const std::vector<double> old = island.points;
    for (std::size_t i = 0; i < island.size(); ++i)
      std::copy_n(&old[(index[i] - 1) * size_], size_, &island.points[i * size_]);
  }

  // The lower factor of the particles' covariance, or their sds if it has none.
  std::vector<double> particle_scale(const Transform& transform) const {
    const std::size_t size = transform.size();
    std::vector<double> free(size), mean(size), gap(size), covariance(size * size),
        upper(size * size), scale;
    double count = 0;
    for (const Island& island : islands_) {
      for (std::size_t i = 0; island.alive() && i < island.size(); ++i) {
        ++count;
        transform.to_free(&island.points[i * size_], free.data());
        for (std::size_t j = 0; j < size; ++j) mean[j] += (gap[j] = free[j] - mean[j]) / count;
        for (std::size_t j = 0; j < size; ++j) {
          for (std::size_t k = 0; k <= j; ++k)
            covariance[j * size + k] += gap[j] * gap[k] * (1 - 1 / count);
        }
      }
    }
    if (!problem_.discrete && count > 5 * static_cast<double>(size) &&
        cholesky(upper.data(), covariance.data(), size)) {
      for (std::size_t k = 0; k < size * size; ++k)
        scale.push_back(upper[k % size * size + k / size] / std::sqrt(count));
    } else {
      for (std::size_t j = 0; j < size; ++j)
        scale.push_back(std::max(std::sqrt(covariance[j * size + j] / count),
                                 1e-8 * std::fabs(mean[j]) + 1e-300));
    }
    return scale;
  }

  // Sweeps until the average particle has moved often enough to forget its ancestor.
  double move(double temperature) {
    std::vector<double> start;
    for (const Island& island : islands_) {
      if (island.alive()) start.assign(&island.points[0], &island.points[0] + size_);
    }
    const Transform transform(problem_.log_prior.bounds(), start, true);
    const std::vector<double> scale = particle_scale(transform);
    const auto d = static_cast<double>(transform.size());
    const std::uint64_t steps = 4 + transform.size();
    double moves = 0, rate = 0;
    for (std::size_t sweep = 0; sweep < kMostSweeps && moves < 3 + 1.5 * d; ++sweep) {
      WalkOptions options{problem_.discrete ? StepKind::kLattice : StepKind::kNormal, 0, scale};
      for (double& value : options.scale)
        value = problem_.discrete ? std::ceil(value * stretch_) : value * stretch_ / std::sqrt(d);
      std::vector<std::unique_ptr<Metropolis>> walks;
      while (walks.size() < islands_.size()) {
        Target target(std::make_unique<Tempered>(problem_.log_prior.function(),
                                                 problem_.log_likelihood.function(), temperature),
                      problem_.log_prior.bounds());
        walks.push_back(make_walk({std::move(target), start, next_seed(), 0}, options));
      }
      on_islands([&](std::size_t k, std::size_t, double* x) {
        Trace none;
        walks[k]->move_to(x);
        walks[k]->advance(walks[k]->steps() + steps, none);
        std::copy_n(walks[k]->point().begin(), size_, x);
      });
      double accepted = 0, tried = 0;
      for (const auto& walk : walks) {
        accepted += static_cast<double>(walk->accepted());
        tried += static_cast<double>(walk->steps());
        outcome_.nans.take(walk->target(), seeds_used_);
      }
      rate = accepted / tried;
      moves += rate * static_cast<double>(steps);
      stretch_ = std::clamp(stretch_ * std::sqrt((rate + 0.01) / kAcceptance), 1e-12, 10.0);
    }
    return rate;
  }

  SmcProblem& problem_;
  const Seed seed_;
  const std::size_t size_;
  std::vector<Island> islands_;
  const std::size_t threads_;
  std::uint64_t seeds_used_ = 0;
  // The proposal's scale over that of the particles.
  double stretch_ = 2.4;
  SmcOutcome outcome_;
};

}  // namespace

SmcOutcome run_smc(SmcProblem& problem, const Seed& seed, Columns draws, std::size_t threads) {
  if (problem.islands < 1 || problem.particles < problem.islands ||
      problem.log_prior.size() != problem.prior->size() ||
      problem.log_likelihood.size() != problem.prior->size()) {
    throw std::invalid_argument("the likelihood does not match the prior");
  }
  return Smc(problem, seed, threads).run(draws);
}

}  // namespace carlo
