// A normal that is fitted to the very draws that judge it seems too good. So the draws are cut into
// three folds, and each is judged by the normal of the one before it. Two folds that swapped would
// make the same error twice, but the errors of a cycle of three are uncorrelated.
#include "posterior/bridge.h"

#include "diagnostics/summary.h"
#include "parallel/blocks.h"
#include "posterior/fitted-normal.h"

namespace carlo {
namespace {

constexpr std::size_t kFolds = 3, kBridgeBlock = 64, kFewestProposals = 1200;

std::unique_ptr<Space> space_of(const BridgeProblem& problem) {
  if (problem.map) return map_space(*problem.map);
  return bounded_space(problem.target.bounds(), problem.draws.row(0, problem.target.size()));
}

// Draws that nearly repeat cost evaluations and add nothing. This keeps about ten for each time
// that the chains forget their past, as their first autocorrelation tells it.
std::size_t useful_spacing(const BridgeProblem& problem) {
  constexpr std::size_t kFewestKept = 4000;
  const std::size_t count = problem.length * problem.chains;
  double quickest = 0;
  for (std::size_t j = 0; j < problem.target.size(); ++j) {
    const double* x = problem.draws.column(j);
    double total = 0, squares = 0, jumps = 0;
    for (std::size_t i = 1; i < count; ++i) {
      total += x[i] - x[0];
      squares += square(x[i] - x[0]);
      jumps += square(x[i] - x[i - 1]);
    }
    quickest = std::fmax(quickest, jumps / (squares - total * total / static_cast<double>(count)));
  }
  const auto most = static_cast<double>(std::min(count / kFewestKept, problem.length / 100));
  return static_cast<std::size_t>(std::fmax(1, std::fmin(0.4 / quickest, most)));
}

// Compares the target with a normal, a block of points at a time. An object belongs to one thread.
class Weigher {
 public:
  explicit Weigher(const BridgeProblem& problem)
      : target(problem.target),
        space_(space_of(problem)),
        memory_((2 * space_->size() + target.size()) * kBridgeBlock),
        z_{memory_.data(), kBridgeBlock},
        gaps_{z_.column(space_->size()), kBridgeBlock},
        points_{gaps_.column(space_->size()), kBridgeBlock},
        free_(space_->size()),
        user_(target.size()) {}

  void propose(const FittedNormal& normal, const Seed& seed, std::size_t count) {
    Stream(seed).normals(z_.data, kBridgeBlock * free_.size());
    normal.color(z_, count_ = count, gaps_);
    normal_ = &normal;
  }

  void take(const FittedNormal& normal, ConstColumns free, std::size_t count, std::size_t step) {
    for (std::size_t j = 0; j < free_.size(); ++j) {
      for (std::size_t i = 0; i < count; ++i) gaps_(i, j) = free(i * step, j) - normal.center[j];
    }
    normal.whiten(gaps_, count_ = count, z_);
    normal_ = &normal;
  }

  // The log of the target over the normal: at the points if `side` is 1, and at their mirror images
  // if it is -1. `known` is null, or has the target's own values.
  void weigh(double side, const double* known, double* log_ratios) {
    for (std::size_t i = 0; i < count_; ++i) {
      double distance = 0;
      for (std::size_t j = 0; j < free_.size(); ++j) {
        free_[j] = normal_->center[j] + side * gaps_(i, j);
        distance += square(z_(i, j));
      }
      log_ratios[i] = space_->to_user(free_.data(), user_.data()) + distance / 2 -
                      normal_->log_density_at_center;
      if (!std::isfinite(log_ratios[i])) {
        log_ratios[i] = -kInf;
        user_[0] = kNaN;
      }
      for (std::size_t j = 0; j < user_.size(); ++j) points_(i, j) = user_[j];
    }
    double values[kBridgeBlock] = {};
    if (!known) target.log_densities(points_, count_, values);
    for (std::size_t i = 0; i < count_; ++i) log_ratios[i] += known ? known[i] : values[i];
  }

  void make_symmetric(double* log_ratios) {
    double mirrored[kBridgeBlock];
    weigh(-1, nullptr, mirrored);
    for (std::size_t i = 0; i < count_; ++i)
      log_ratios[i] = log_add(log_ratios[i], mirrored[i]) - kLog2;
  }

  // The mirror images may cost three times as much again. Do they cut the variance of the log
  // ratios by as much, or from a high level? The points should be spread along the chains.
  bool is_worth_warping() {
    double own[kBridgeBlock], mirrored[kBridgeBlock], odd = 0, total = 0, squares = 0;
    weigh(1, nullptr, own);
    weigh(-1, nullptr, mirrored);
    const auto count = static_cast<double>(count_);
    for (std::size_t i = 0; i < count_; ++i) {
      const double even = (own[i] + mirrored[i] - own[0] - mirrored[0]) / 2;
      odd += square(own[i] - mirrored[i]) / 4 / count;
      total += even / count;
      squares += even * even / count;
    }
    return !(odd < 0.25 && odd < 3 * (squares - total * total));
  }

  Target target;
  NanRecord nans;

 private:
  const std::unique_ptr<Space> space_;
  Buffer memory_;
  const Columns z_, gaps_, points_;
  Buffer free_, user_;
  const FittedNormal* normal_ = nullptr;
  std::size_t count_ = 0;
};

std::size_t fold_start(std::size_t fold, std::size_t count) { return fold * count / kFolds; }

// One end of the bridge: the chains' draws, or the normals' proposals.
struct Pier {
  // Each term is the chance that its point came from the other end. Gives their mean.
  double mean_term(double log_odds_offset) {
    const std::size_t count = log_ratios.size();
    terms.resize(count);
    for (std::size_t i = 0; i < count; ++i) terms[i] = side * (log_ratios[i] + log_odds_offset);
    const double* log_odds = terms.data();
    kernels().logistic(terms.data(), &log_odds, 0, count);
    return mean = kernels().sum(terms.data(), count) / static_cast<double>(count);
  }

  // The relative error of that mean. A better normal raises its fold's terms at both ends alike, so
  // the differences between folds are no error.
  Summary error(MeanMethod method, std::size_t chains) const {
    Chains centered{terms, terms.size() / chains};
    for (std::size_t fold = 0; fold < kFolds; ++fold) {
      const std::size_t first = fold_start(fold, terms.size()),
                        count = fold_start(fold + 1, terms.size()) - first;
      const double level = kernels().sum(&terms[first], count) / static_cast<double>(count);
      for (std::size_t i = first; i < first + count; ++i)
        centered.values[i] = (terms[i] - level) / mean;
    }
    return Summarizer({method}, centered.length, chains)(centered);
  }

  double side;
  Buffer log_ratios, terms{};
  double mean = 0;
};

// `share` is the draws' weight over the proposals'. The usual iteration overshoots when the overlap
// is poor, so a step that gains too little gives way to bisection.
double balance(Pier& draws, Pier& proposals, double share) {
  const auto top = [](const Pier& pier) {
    return kernels().largest(pier.log_ratios.data(), pier.log_ratios.size());
  };
  double guess = (top(draws) + top(proposals)) / 2, low = -kInf, high = kInf, last_step = kInf;
  for (int turn = 0; turn < 400; ++turn) {
    const double offset = std::log(share) - guess,
                 step = std::log(proposals.mean_term(offset) / (share * draws.mean_term(offset)));
    if (!(std::fabs(step) > 1e-10 + 1e-15 * std::fabs(guess))) break;
    (step > 0 ? low : high) = guess;
    guess += std::clamp(step, -700.0, 700.0);
    const bool gains = guess > low && guess < high && std::fabs(step) < last_step / 2;
    if (!gains && high - low < kInf) guess = (low + high) / 2;
    last_step = std::fabs(step);
  }
  return guess;
}

void solve_bridge(Pier& draws, Pier& proposals, std::size_t chains, BridgeEstimate& estimate) {
  const auto count = static_cast<double>(draws.log_ratios.size()),
             proposed = static_cast<double>(proposals.log_ratios.size());
  // The best bridge weighs the draws by their effective number, which a first one tells.
  balance(draws, proposals, count / proposed);
  const double ess = std::fmin(draws.error(MeanMethod::kAutocorrelation, chains).ess, count);
  estimate.log_normalizer = balance(draws, proposals, ess / proposed);
  const Summary chained = draws.error(MeanMethod::kAutocorrelation, chains),
                fresh = proposals.error(MeanMethod::kIndependent, 1);
  const double variance = square(chained.mcse) + square(fresh.mcse);
  estimate.se = std::sqrt(variance);
  estimate.ess = chained.ess;
  estimate.df = 1 / (square(square(chained.mcse) / variance) / chained.df +
                     square(square(fresh.mcse) / variance) / proposed);
}

}  // namespace

[[gnu::cold]] BridgeEstimate bridge_sample(const BridgeProblem& problem, const Seed& seed,
                                           std::size_t threads) {
  const std::size_t spacing = useful_spacing(problem), length = problem.length / spacing,
                    count = length * problem.chains;
  const std::unique_ptr<Space> space = space_of(problem);
  const std::size_t size = space->size();
  Buffer memory(count * size), point(problem.target.size()), known;
  const Columns free{memory.data(), count};
  for (std::size_t i = 0; i < count; ++i) {
    if (i % 256 == 0) check_stop();
    const std::size_t row = i / length * problem.length + i % length * spacing;
    space->to_free(problem.draws.row(row, point.size()).data(), point.data());
    for (std::size_t j = 0; j < size; ++j) free(i, j) = point[j];
    if (problem.log_densities) known.push_back(problem.log_densities[row]);
  }

  BridgeEstimate estimate;
  FittedNormal normals[kFolds];
  for (std::size_t fold = 0; fold < kFolds; ++fold) {
    const std::size_t first = fold_start(fold, count), last = fold_start(fold + 1, count);
    if (!normals[(fold + 1) % kFolds].fit(free.from_row(first), last - first, size))
      return estimate;
  }
  estimate.spread = true;

  Weigher pilot(problem);
  const std::size_t first_fold = fold_start(1, count), tried = std::min(kBridgeBlock, first_fold);
  pilot.take(normals[0], free, tried, first_fold / tried);
  const bool warped = pilot.is_worth_warping();

  Pier draws{-1, Buffer(count)}, proposals{1, Buffer(std::max(count / 2, kFewestProposals))};
  const std::size_t per_fold = std::max(count, kFewestProposals) / kFolds / kBridgeBlock + 1;
  const auto weighers = run_blocks(
      2 * kFolds * per_fold, problem.target.function().calls_r() ? 0 : threads,
      [&] { return std::make_unique<Weigher>(problem); },
      [&](const std::unique_ptr<Weigher>& own, std::size_t block) {
        Pier& pier = block % 2 ? proposals : draws;
        const std::size_t fold = block / 2 % kFolds, total = pier.log_ratios.size(),
                          first = fold_start(fold, total) + block / 2 / kFolds * kBridgeBlock,
                          last = std::min(first + kBridgeBlock, fold_start(fold + 1, total));
        if (first >= last) return;
        const bool drawn = &pier == &draws;
        drawn ? own->take(normals[fold], free.from_row(first), last - first, 1)
              : own->propose(normals[fold], seed.child(block), last - first);
        own->weigh(1, drawn && !known.empty() ? &known[first] : nullptr, &pier.log_ratios[first]);
        if (warped) own->make_symmetric(&pier.log_ratios[first]);
        own->nans.take(own->target, block);
      });
  for (const auto& weigher : weighers) estimate.nans.add(weigher->nans);
  solve_bridge(draws, proposals, problem.chains, estimate);
  return estimate;
}

}  // namespace carlo
