#include "filter/filter.h"

#include <utility>

#include "filter/families.h"
#include "function/target.h"
#include "parallel/progress.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

// Each block of particles has a stream of its own at each time.
constexpr std::size_t kParticleBlock = 1024;
constexpr double kLeastEssShare = 0.5, kStepWorthThreads = 2e5;

void fill_with(double* out, double value, std::size_t count) {
  const Run all{0, static_cast<std::uint32_t>(count), true};
  kernels().gather_runs(out, &value, &all, &all + 1);
}

// One thread's copy of a stage, with room for the inputs of a block.
class StageRunner {
 public:
  StageRunner(const FilterStage& stage, std::size_t leading, std::size_t rows)
      : function_(stage.function->clone()),
        time_column_(stage.timed ? leading : SIZE_MAX),
        rows_(rows),
        inputs_(rows * function_->inputs()) {
    if (function_->inputs() != leading + stage.timed + stage.fixed.size())
      throw std::invalid_argument("a function does not match the filter");
    for (std::size_t j = 0; j < stage.fixed.size(); ++j)
      std::fill_n(column(leading + stage.timed + j), rows, stage.fixed[j]);
  }

  double* column(std::size_t j) { return &inputs_[j * rows_]; }
  void fill(std::size_t j, double value, std::size_t count) { fill_with(column(j), value, count); }
  void run(std::size_t time, std::size_t count, Stream& stream, Columns out) {
    if (time_column_ != SIZE_MAX) fill(time_column_, static_cast<double>(time + 1), count);
    function_->use_stream(&stream);
    function_->evaluate_many({inputs_.data(), rows_}, count, out);
  }

 private:
  FunctionPtr function_;
  std::size_t time_column_, rows_;
  Buffer inputs_;
};

class ParticleFilter {
 public:
  ParticleFilter(const FilterProblem& problem, const Seed& seed, std::size_t threads)
      : problem_(problem),
        seed_(seed),
        count_(problem.particles),
        size_(problem.start.function->outputs()),
        stride_(padded(count_)),
        blocks_((count_ + kParticleBlock - 1) / kParticleBlock),
        states_(stride_ * size_),
        earlier_(stride_ * size_),
        log_weights_(count_),
        weights_(count_),
        scratch_(count_),
        ancestors_(count_),
        families_(count_) {
    if (problem.move.function->outputs() != size_ || problem.observe.function->outputs() != 1)
      throw std::invalid_argument("a function does not match the filter");
    const bool calls_r = problem.start.function->calls_r() || problem.move.function->calls_r() ||
                         problem.observe.function->calls_r();
    const double cost = problem.move.function->cost() + problem.observe.function->cost();
    const bool shares = !calls_r && static_cast<double>(count_) * cost / 4 > kStepWorthThreads;
    const std::size_t rows = std::min(kParticleBlock, stride_);
    while (workers_.size() < (shares ? std::clamp<std::size_t>(threads, 1, blocks_) : 1)) {
      workers_.push_back({{problem.start, 0, rows},
                          {problem.move, size_, rows},
                          {problem.observe, problem.observed + size_, rows}});
    }
  }

  FilterOutcome run(const FilterRoom& room) {
    Progress progress(problem_.times);
    level_weights();
    for (std::size_t time = 0; time < problem_.times; ++time, progress.add()) {
      if (time % 16 == 15 || blocks_ > 16) check_stop();
      const std::vector<double> y = problem_.observations.row(time, problem_.observed);
      const bool seen = std::any_of(y.begin(), y.end(), [](double x) { return !std::isnan(x); });
      states_.swap(earlier_);
      run_tasks(blocks_, workers_.size() > 1 ? workers_.size() : 0,
                [&](std::size_t block, std::size_t worker) {
                  advance(workers_[worker], time, block, seen ? y.data() : nullptr);
                });
      resampled_ = false;
      if (seen && !weigh(time)) {
        outcome_.extinct_at = time + 1;
        outcome_.log_likelihood = -kInf;
        break;
      }
      const double ess = square(total_) / kernels().dot(weights_.data(), weights_.data(), count_);
      summarize(room, time);
      room.ess[time] = ess;
      // A dead particle may be in a state from which it cannot move.
      const bool due = ess < kLeastEssShare * static_cast<double>(count_) ||
                       kernels().smallest(log_weights_.data(), count_) == -kInf;
      if (due && time + 1 < problem_.times) resample_all(time);
    }
    families_.close_window();
    outcome_.variance = families_.variance();
    outcome_.df = families_.df();
    for (std::size_t j = 0; j < size_; ++j)
      std::copy_n(&states_[j * stride_], count_, room.particles.column(j));
    std::copy_n(log_weights_.begin(), count_, room.log_weights);
    return outcome_;
  }

 private:
  struct Runners {
    StageRunner start, move, observe;
  };

  void advance(Runners& own, std::size_t time, std::size_t block, const double* y) {
    const Kernels& k = kernels();
    const std::size_t first = block * kParticleBlock,
                      rows = std::min(kParticleBlock, count_ - first);
    Stream stream(seed_.child(time).child(block + 1));
    for (std::size_t j = 0; j < size_ && time > 0; ++j) {
      const double* from = &earlier_[j * stride_];
      double* to = own.move.column(j);
      if (!resampled_) k.copy(to, from + first, rows);
      for (std::size_t i = 0; resampled_ && i < rows; ++i) to[i] = from[ancestors_[first + i] - 1];
    }
    (time == 0 ? own.start : own.move).run(time, rows, stream, {&states_[first], stride_});
    if (!y) return;
    for (std::size_t j = 0; j < problem_.observed; ++j) own.observe.fill(j, y[j], rows);
    for (std::size_t j = 0; j < size_; ++j)
      k.copy(own.observe.column(problem_.observed + j), &states_[j * stride_ + first], rows);
    own.observe.run(time, rows, stream, {&scratch_[first], stride_});
    k.add_scaled(&log_weights_[first], &scratch_[first], 1, rows);
  }

  // False if no particle is left. The largest log weight is kept at 0.
  bool weigh(std::size_t time) {
    const Kernels& k = kernels();
    double top = k.largest(log_weights_.data(), count_);
    if (std::isnan(top)) {
      for (double& value : log_weights_) {
        if (!std::isnan(value)) continue;
        value = -kInf;
        if (outcome_.nans++ == 0) outcome_.first_nan_at = time + 1;
      }
      top = k.largest(log_weights_.data(), count_);
    }
    if (top == kInf) throw BadPoint{"observed", {static_cast<double>(time + 1)}, top};
    if (top == -kInf) return false;
    const double* args[] = {log_weights_.data(), &top};
    k.subtract(log_weights_.data(), args, 2, count_);
    k.exp(weights_.data(), args, 0, count_);
    const double before = std::exchange(total_, k.sum(weights_.data(), count_));
    outcome_.log_likelihood += top + std::log(total_ / before);
    families_.weigh(weights_.data(), total_);
    return true;
  }

  void summarize(const FilterRoom& room, std::size_t time) {
    const Kernels& k = kernels();
    const std::size_t likeliest =
        std::find(weights_.begin(), weights_.end(), 1.0) - weights_.begin();
    gaps_.resize(count_);
    for (std::size_t j = 0; j < size_; ++j) {
      // Measured from one of the particles, the squares lose no digit to an offset.
      const double origin = states_[j * stride_ + likeliest % count_];
      const double *pair[] = {&states_[j * stride_], &origin},
                   *parts[] = {weights_.data(), gaps_.data()};
      k.subtract(gaps_.data(), pair, 2, count_);
      k.weigh(scratch_.data(), parts, 0, count_);
      const double shift = k.sum(scratch_.data(), count_) / total_;
      if (std::isnan(shift) && has_live_nan(j))
        throw BadPoint{"moved", {static_cast<double>(time + 1)}};
      room.errors(time, j) = error_of_mean(shift);
      double squares = k.dot(scratch_.data(), gaps_.data(), count_);
      if (std::isnan(squares)) {
        parts[0] = scratch_.data();
        k.weigh(gaps_.data(), parts, 0, count_);
        squares = k.sum(gaps_.data(), count_);
      }
      room.means(time, j) = origin + shift;
      room.sds(time, j) = std::sqrt(maximum(squares / total_ - square(shift), 0));
    }
  }

  // From the weighted gaps in `scratch_`. A few families are cut up, for more degrees of freedom.
  double error_of_mean(double shift) const {
    const std::size_t cuts = (kMostFamilies / 2 - 1) / families_.size() + 1;
    double squares = 0;
    for (std::size_t g = 0; g < families_.size(); ++g) {
      const std::size_t first = families_.bound(g), length = families_.bound(g + 1) - first;
      for (std::size_t c = 0; c < cuts; ++c) {
        const std::size_t from = first + c * length / cuts,
                          rows = first + (c + 1) * length / cuts - from;
        const double weight =
            cuts == 1 ? families_.weight(g) * total_ : kernels().sum(weights_.data() + from, rows);
        squares += square((kernels().sum(scratch_.data() + from, rows) - weight * shift) / total_);
      }
    }
    const auto parts = static_cast<double>(std::min(cuts * families_.size(), count_));
    return std::sqrt(squares * parts / (parts - 1));
  }

  bool has_live_nan(std::size_t j) const {
    for (std::size_t i = 0; i < count_; ++i) {
      if (weights_[i] > 0 && std::isnan(states_[j * stride_ + i])) return true;
    }
    return false;
  }

  void resample_all(std::size_t time) {
    Stream stream(seed_.child(time).child(0));
    const double scale = static_cast<double>(count_) / total_;
    const double* args[] = {weights_.data(), &scale};
    kernels().multiply(scratch_.data(), args, 2, count_);
    resample(scratch_, {count_, ancestors_.data(), nullptr}, problem_.scheme, stream);
    families_.descend(ancestors_.data());
    level_weights();
    resampled_ = true;
  }

  void level_weights() {
    std::fill(log_weights_.begin(), log_weights_.end(), 0.0);
    fill_with(weights_.data(), 1, count_);
    total_ = static_cast<double>(count_);
  }

  const FilterProblem& problem_;
  const Seed seed_;
  const std::size_t count_, size_, stride_, blocks_;
  Buffer states_, earlier_, log_weights_, weights_, scratch_, gaps_;
  std::vector<int> ancestors_;
  // Whether the next move starts from the ancestors.
  bool resampled_ = false;
  double total_ = 0;
  Families families_;
  std::vector<Runners> workers_;
  FilterOutcome outcome_;
};

}  // namespace

FilterOutcome run_filter(const FilterProblem& problem, const Seed& seed, const FilterRoom& room,
                         std::size_t threads) {
  return ParticleFilter(problem, seed, threads).run(room);
}

}  // namespace carlo
