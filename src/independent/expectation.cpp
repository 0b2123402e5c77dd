#include "independent/expectation.h"

#include "diagnostics/pareto.h"
#include "math/buffer.h"
#include "parallel/blocks.h"

namespace carlo {
namespace {

// The work is cut into at most this many parts, however many terms and threads there are.
constexpr std::size_t kMostParts = 256, kLongestTail = 3000;

// Merged as in Chan, Golub and LeVeque (1983), so an offset costs no precision.
struct Moments {
  long double count = 0, mean = 0, squares = 0;

  void add(const Moments& other) {
    if (other.count == 0) return;
    const long double gap = other.mean - mean, share = other.count / (count + other.count);
    mean += gap * share;
    squares += other.squares + gap * gap * count * share;
    count += other.count;
  }
  long double variance() const { return count > 1 ? squares / (count - 1) : kNaN; }
};

Moments moments_of(const double* x, std::size_t n, double* scratch) {
  const Kernels& k = kernels();
  const double* args[] = {x, x};
  k.subtract(scratch, args, 2, n);
  const long double count = n, sum = k.sum(scratch, n);
  long double squares = k.dot(scratch, scratch, n);
  if (!(squares > 1e-250 && squares < 1e250) && sum != 0) {  // beyond the range of a double
    squares = 0;
    for (std::size_t i = 0; i < n; ++i)
      squares += static_cast<long double>(scratch[i]) * scratch[i];
  }
  return {count, x[0] + sum / count, std::max(squares - sum * sum / count, 0.0L)};
}

// Dense at first, where a running estimate moves most.
std::vector<std::uint64_t> checkpoints(std::uint64_t terms, bool doubling) {
  std::vector<std::uint64_t> counts;
  for (std::uint64_t at = 1; at < terms;) {
    counts.push_back(at);
    at += doubling ? at : std::max<std::uint64_t>(1, std::min(at / 8, terms / 100));
  }
  counts.push_back(terms);
  return counts;
}

class Worker {
 public:
  Worker(const ExpectationProblem& problem, std::size_t block, std::size_t tail)
      : problem_(problem),
        block_(block),
        integrand_(problem.integrand->clone()),
        sampler_(problem.sampler ? problem.sampler->clone() : nullptr),
        inverse_(problem.inverse ? problem.inverse->clone() : nullptr),
        log_density_(problem.log_density ? problem.log_density->clone() : nullptr),
        outputs_(integrand_->outputs()),
        uniforms_(block * (inverse_ ? inverse_->inputs() : 0)),
        points_(block * integrand_->inputs()),
        values_(2 * block * outputs_),
        scratch_(block),
        tails(outputs_, Largest(tail + 1)),
        indicator(outputs_, true) {}

  // Gives the terms from `first` on, and adds the single values to `singles`.
  Columns terms(const Seed& seed, std::uint64_t first, std::size_t count, Moments* singles) {
    const Columns u{uniforms_.data(), block_}, y{values_.data(), block_};
    Stream stream(seed.child(first / block_));
    integrand_->use_stream(&stream);
    if (sampler_) {
      sampler_->draw(stream, count, {points_.data(), block_});
    } else if (problem_.points) {
      problem_.points->fill(problem_.scrambled ? std::optional(seed) : std::nullopt, first, count,
                            u);
    } else {
      stream.uniforms(u.data, uniforms_.size());
    }
    evaluate(count, y);
    if (sampler_ || problem_.points) return y;
    const Columns mirrored{y.column(outputs_), block_};
    for (double& value : uniforms_) value = 1 - value;
    evaluate(count, mirrored);
    for (std::size_t j = 0; j < outputs_; ++j) {
      singles[j].add(moments_of(y.column(j), count, scratch()));
      singles[j].add(moments_of(mirrored.column(j), count, scratch()));
      for (std::size_t i = 0; i < count; ++i) y(i, j) = y(i, j) / 2 + mirrored(i, j) / 2;
    }
    return y;
  }

  double* scratch() { return scratch_.data(); }

 private:
  void evaluate(std::size_t count, Columns y) {
    const Kernels& k = kernels();
    const Columns x{points_.data(), block_};
    if (inverse_) inverse_->evaluate_many({uniforms_.data(), block_}, count, x);
    if (problem_.bounds.lower.empty()) {
      integrand_->evaluate_many(x, count, y);
    } else {
      evaluate_inside(*integrand_, problem_.bounds, x, count, y, 0);
    }
    if (log_density_) {
      double* density = scratch();
      log_density_->evaluate_many(x, count, {density, block_});
      k.exp(density, &density, 0, count);
      for (std::size_t j = 0; j < outputs_; ++j) {
        const double* args[] = {y.column(j), density};
        k.divide(y.column(j), args, 0, count);
      }
    }
    for (std::size_t j = 0; j < outputs_; ++j) inspect(j, x, y.column(j), count);
  }

  void inspect(std::size_t j, ConstColumns x, const double* values, std::size_t count) {
    const Kernels& k = kernels();
    k.abs(scratch(), &values, 0, count);
    if (!std::isfinite(k.sum(scratch(), count))) {
      for (std::size_t i = 0; i < count; ++i) {
        if (!std::isfinite(values[i]))
          throw BadPoint{"integrand", x.row(i, integrand_->inputs()), values[i]};
      }
    }
    tails[j].add(scratch(), count);
    if (!indicator[j]) return;
    const double *squares[] = {values, values}, *both[] = {scratch(), values};
    k.multiply(scratch(), squares, 0, count);
    k.not_equal(scratch(), both, 0, count);
    indicator[j] = k.sum(scratch(), count) == 0;
  }

  const ExpectationProblem& problem_;
  const std::size_t block_;
  FunctionPtr integrand_;
  SamplerPtr sampler_;
  FunctionPtr inverse_, log_density_;
  const std::size_t outputs_;
  Buffer uniforms_, points_, values_, scratch_;

 public:
  std::vector<Largest> tails;
  std::vector<char> indicator;
};

// The moments of one part: of its terms between each pair of checkpoints, and of its single values.
struct Part {
  std::size_t first_interval = 0;
  std::vector<Moments> intervals, singles;
};

bool calls_r(const ExpectationProblem& p) {
  return p.integrand->calls_r() || (p.sampler ? p.sampler->calls_r() : p.inverse->calls_r()) ||
         (p.log_density && p.log_density->calls_r());
}

void combine(const std::vector<Part>& parts, std::size_t replicates, std::size_t outputs,
             Expectation& result) {
  const std::size_t marks = result.counts.size(), per_replicate = parts.size() / replicates;
  for (std::size_t j = 0; j < outputs; ++j) {
    std::vector<Moments> intervals(replicates * marks), running(replicates);
    Moments singles, all;
    for (std::size_t p = 0; p < parts.size(); ++p) {
      singles.add(parts[p].singles[j]);
      for (std::size_t k = 0; k < parts[p].intervals.size() / outputs; ++k) {
        intervals[p / per_replicate * marks + parts[p].first_interval + k].add(
            parts[p].intervals[k * outputs + j]);
      }
    }
    for (std::size_t mark = 0; mark < marks; ++mark) {
      Moments means;
      for (std::size_t r = 0; r < replicates; ++r) {
        running[r].add(intervals[r * marks + mark]);
        all.add(intervals[r * marks + mark]);
        means.add({1, running[r].mean, 0});
      }
      const Moments& independent = replicates > 1 ? means : running[0];
      result.estimates.push_back(static_cast<double>(independent.mean));
      result.errors.push_back(
          static_cast<double>(std::sqrt(independent.variance() / independent.count)));
    }
    result.variances.push_back(static_cast<double>((singles.count > 0 ? singles : all).variance()));
  }
}

}  // namespace

Expectation estimate_expectation(const ExpectationProblem& problem, const Seed& seed,
                                 std::size_t threads) {
  const std::size_t outputs = problem.integrand->outputs(), size = problem.integrand->inputs();
  if ((problem.sampler ? problem.sampler->size() : problem.inverse->outputs()) != size) {
    throw std::invalid_argument("the function does not match the distribution");
  }
  const std::size_t block = block_size(size);
  const std::uint64_t blocks = (problem.terms + block - 1) / block;
  const std::size_t per_replicate =
      std::clamp<std::uint64_t>(kMostParts / problem.replicates, 1, blocks);
  const std::vector<std::uint64_t> marks = checkpoints(problem.terms, problem.points != nullptr);
  const std::size_t tail = std::min(tail_length(problem.terms * problem.replicates), kLongestTail);

  std::vector<Part> parts(per_replicate * problem.replicates);
  auto workers = run_blocks(
      parts.size(), calls_r(problem) ? 0 : threads,
      [&] { return std::make_unique<Worker>(problem, block, tail); },
      [&](std::unique_ptr<Worker>& worker, std::size_t index) {
        Part& part = parts[index];
        const Seed replicate = seed.child(index / per_replicate);
        const std::size_t place = index % per_replicate;
        std::uint64_t at = blocks * place / per_replicate * block;
        const std::uint64_t end =
            std::min(blocks * (place + 1) / per_replicate * block, problem.terms);
        std::size_t mark = part.first_interval =
            std::upper_bound(marks.begin(), marks.end(), at) - marks.begin();
        part.singles.resize(outputs);
        while (at < end) {
          check_stop();
          const std::uint64_t first = at, last = std::min(at + block, end);
          const Columns y = worker->terms(replicate, first, last - first, part.singles.data());
          while (at < last) {
            const std::uint64_t stop = std::min(last, marks[mark]);
            part.intervals.resize((mark - part.first_interval + 1) * outputs);
            for (std::size_t j = 0; j < outputs; ++j) {
              part.intervals[part.intervals.size() - outputs + j].add(
                  moments_of(&y(at - first, j), stop - at, worker->scratch()));
            }
            at = stop;
            mark += stop == marks[mark];
          }
        }
      });

  Expectation result;
  for (const std::uint64_t mark : marks) result.counts.push_back(static_cast<double>(mark));
  combine(parts, problem.replicates, outputs, result);
  for (std::size_t j = 0; j < outputs; ++j) {
    Largest sizes(tail + 1);
    bool indicator = true;
    for (const auto& worker : workers) {
      sizes.add(worker->tails[j]);
      indicator = indicator && worker->indicator[j];
    }
    const std::vector<double> sorted = sizes.sorted();
    result.pareto_k.push_back(ParetoTail(sorted).shape);
    result.largest.push_back(sorted.back());
    result.indicator.push_back(indicator);
  }
  return result;
}

}  // namespace carlo
