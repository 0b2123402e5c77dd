#include "chain/smc.h"

#include "chain/metropolis.h"
#include "chain/slicer.h"
#include "independent/resampling.h"
#include "math/linear-algebra.h"
#include "parallel/progress.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

// Each step keeps this share of the effective sample size.
constexpr double kEssKept = 0.7, kAcceptance = 0.3;
constexpr std::size_t kMostSteps = 20000, kMostSweeps = 40;
// The width of a slice's first interval is in sds of the particles.
constexpr double kMostStuck = 0.02, kSliceWidth = 5;
constexpr std::size_t kSliceSweeps = 6;
// Splitting keeps this share of the particles, and gives up once the probability has underflowed.
constexpr double kSurvivors = 0.3, kLeastLogProbability = -750;

double log_survival(double score, double level) { return score >= level ? 0 : -kInf; }

// The likelihood is not called where the prior is zero.
class Tempered final : public Function {
 public:
  Tempered(const Function& prior, const Function& likelihood, double temperature, bool splits)
      : Function(prior.inputs(), 1),
        prior_(prior.clone()),
        likelihood_(likelihood.clone()),
        temperature_(temperature),
        splits_(splits) {}

  FunctionPtr clone() const override {
    return FunctionPtr(new Tempered(*prior_, *likelihood_, temperature_, splits_));
  }
  bool calls_r() const override { return prior_->calls_r() || likelihood_->calls_r(); }
  void evaluate(const double* x, double* y) override {
    double likelihood = 0;
    prior_->evaluate(x, y);
    if (*y > -kInf) likelihood_->evaluate(x, &likelihood);
    *y += splits_ ? log_survival(likelihood, temperature_) : temperature_ * likelihood;
  }

 private:
  FunctionPtr prior_, likelihood_;
  double temperature_;
  bool splits_;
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
        threads_(problem.log_prior.function().calls_r() ||
                         problem.log_likelihood.function().calls_r()
                     ? 0
                     : threads) {}

  SmcOutcome run(Columns draws) {
    const std::size_t count = problem_.particles;
    draw_rows(*problem_.prior, {{next_seed()}, count, problem_.prior->block()}, draws, threads_);
    for (std::size_t i = 0; i < count; ++i) {
      Island& island = islands_[i * islands_.size() / count];
      for (std::size_t j = 0; j < size_; ++j) island.points.push_back(draws(i, j));
      island.log_likelihoods.push_back(0);
    }
    problem_.splits ? split() : temper();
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

  void temper() {
    Progress progress;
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
  }

  // Stops short of the goal if the scores are all alike, so that no level can part them.
  void split() {
    for (double log_probability = 0; log_probability > kLeastLogProbability;) {
      measure_likelihoods();
      std::vector<double> scores;
      for (const Island& island : islands_) {
        if (island.alive())
          scores.insert(scores.end(), island.log_likelihoods.begin(), island.log_likelihoods.end());
      }
      std::sort(scores.begin(), scores.end());
      const auto above_least = std::upper_bound(scores.begin(), scores.end(), scores[0]);
      if (above_least == scores.end() && scores[0] < kGoal) return;
      const auto kept =
          static_cast<std::ptrdiff_t>(kSurvivors * static_cast<double>(scores.size()));
      const double level =
          above_least == scores.end() ? kGoal : *std::max(above_least, scores.end() - kept - 1);
      log_probability = -kInf;
      for (Island& island : islands_) {
        reweight(island, level);
        log_probability = std::max(log_probability, island.log_evidence);
      }
      outcome_.temperatures.push_back(level);
      if (level >= kGoal || outcome_.temperatures.size() == kMostSteps) return;
      outcome_.acceptance.push_back(move(level));
    }
  }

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

  // `step` is that of the temperature, or else the new level.
  void reweight(Island& island, double step) {
    Stream stream(next_seed());
    std::vector<double> log_weights = island.log_likelihoods;
    for (double& value : log_weights)
      value = problem_.splits ? log_survival(value, step) : value * step;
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
    const std::vector<Island> before = islands_;
    double moves = 0, rate = 0;
    for (std::size_t sweep = 0; sweep < kMostSweeps && moves < 3 + 1.5 * d; ++sweep) {
      WalkOptions options{problem_.discrete ? StepKind::kLattice : StepKind::kNormal, 0, scale};
      for (double& value : options.scale)
        value = problem_.discrete ? std::ceil(value * stretch_) : value * stretch_ / std::sqrt(d);
      std::vector<std::unique_ptr<Metropolis>> walks;
      while (walks.size() < islands_.size()) {
        walks.push_back(make_walk({tempered(temperature), start, next_seed(), 0}, options));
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
    uneven_ = uneven_ || stuck_share(before) > kMostStuck;
    if (uneven_ && !problem_.discrete) slice(temperature, transform, scale);
    return rate;
  }

  Target tempered(double temperature) const {
    return {
        FunctionPtr(new Tempered(problem_.log_prior.function(), problem_.log_likelihood.function(),
                                 temperature, problem_.splits)),
        problem_.log_prior.bounds()};
  }

  // Less two standard errors, so that a small sample raises no false alarm.
  double stuck_share(const std::vector<Island>& before) const {
    double stuck = 0, count = 0;
    for (std::size_t k = 0; k < islands_.size(); ++k) {
      for (std::size_t i = 0; islands_[k].alive() && i < islands_[k].size(); ++i, ++count)
        stuck += islands_[k].points[i * size_] == before[k].points[i * size_];
    }
    return (stuck - 2 * std::sqrt(stuck)) / count;
  }

  // No one size of step suits all the particles, but a slice shrinks to suit each.
  void slice(double temperature, const Transform& transform, const std::vector<double>& scale) {
    const std::size_t size = transform.size();
    std::vector<double> widths(size);
    for (std::size_t k = 0; k < scale.size(); ++k)
      widths[k % size] = std::hypot(widths[k % size], kSliceWidth * scale[k]);
    const Seed seed = next_seed();
    std::vector<Target> targets(islands_.size(), tempered(temperature));
    run_tasks(islands_.size(), threads_ > 1 ? threads_ : 0, [&](std::size_t k, std::size_t) {
      Slicer slicer(targets[k], transform, widths, seed.child(k));
      for (std::size_t i = 0; islands_[k].alive() && i < islands_[k].size(); ++i) {
        check_stop();
        slicer.sweep(&islands_[k].points[i * size_], kSliceSweeps);
      }
    });
    for (Target& target : targets) outcome_.nans.take(target, seeds_used_);
  }

  SmcProblem& problem_;
  const Seed seed_;
  const std::size_t size_;
  std::vector<Island> islands_;
  const std::size_t threads_;
  std::uint64_t seeds_used_ = 0;
  // The proposal's scale over that of the particles.
  double stretch_ = 2.4;
  // Whether a walk has ever left particles stuck.
  bool uneven_ = false;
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
