#include "independent/expectation.h"

#include "diagnostics/shape.h"
#include "independent/controls.h"
#include "independent/moments.h"
#include "math/buffer.h"
#include "parallel/blocks.h"

namespace carlo {
namespace {

// The work is cut into at most this many parts, however many terms and threads there are.
constexpr std::size_t kMostParts = 256, kLongestTail = 3000;

Extremes extremes_of(std::uint64_t values) {
  return {values, std::min(tail_length(values), kLongestTail), kLongestTail + 1};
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
  Worker(const ExpectationProblem& problem, std::size_t block)
      : problem_(problem),
        block_(block),
        integrand_(problem.integrand->clone()),
        sampler_(problem.sampler ? problem.sampler->clone() : nullptr),
        inverse_(problem.inverse ? problem.inverse->clone() : nullptr),
        log_density_(problem.log_density ? problem.log_density->clone() : nullptr),
        control_(problem.control ? problem.control->clone() : nullptr),
        outputs_(integrand_->outputs()),
        uniforms_(block * (inverse_ ? inverse_->inputs() : 0)),
        points_(block * integrand_->inputs()),
        values_(2 * block * outputs_),
        scratch_(block),
        controls_(control_ ? block * control_->outputs() : 0),
        tails(outputs_, extremes_of(problem.terms * problem.replicates)) {}

  // Gives the terms from `first` on, and adds the single values to `singles`. After those of the
  // outputs come the moments that Expectation calls plain.
  Columns terms(const Share& share, const Seed& seed, std::uint64_t first, std::size_t count,
                Moments* singles) {
    const Columns u{uniforms_.data(), block_}, y{values_.data(), block_};
    Stream stream = share.stream(seed.child(first / block_));
    integrand_->use_stream(&stream);
    if (sampler_) {
      sampler_->draw(stream, count, {points_.data(), block_});
    } else if (problem_.points) {
      problem_.points->fill(problem_.scrambled ? std::optional(seed) : std::nullopt, first, count,
                            u);
    } else {
      stream.uniforms(u.data, uniforms_.size());
    }
    evaluate(count, y, singles + outputs_);
    if (sampler_ || problem_.points) return y;
    const Columns mirrored{y.column(outputs_), block_};
    for (double& value : uniforms_) value = 1 - value;
    evaluate(count, mirrored, singles + outputs_);
    for (std::size_t j = 0; j < outputs_; ++j) {
      singles[j].add(moments_of(y.column(j), count, scratch()));
      singles[j].add(moments_of(mirrored.column(j), count, scratch()));
      for (std::size_t i = 0; i < count; ++i) y(i, j) = y(i, j) / 2 + mirrored(i, j) / 2;
    }
    return y;
  }

  Columns controls() { return {controls_.data(), block_}; }
  double* scratch() { return scratch_.data(); }

 private:
  void evaluate(std::size_t count, Columns y, Moments* plain) {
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
    if (control_) apply_controls(x, count, y, plain);
    for (std::size_t j = 0; j < outputs_; ++j) {
      if (!std::isfinite(k.sum(y.column(j), count)))
        check_finite("integrand", x, y.column(j), count);
      tails[j].add(y.column(j), count, scratch());
    }
  }

  void apply_controls(ConstColumns x, std::size_t count, Columns y, Moments* plain) {
    const std::size_t size = control_->outputs();
    control_->evaluate_many(x, count, controls());
    for (std::size_t j = 0; j < outputs_ + size; ++j) {
      const double* values = j < outputs_ ? y.column(j) : controls().column(j - outputs_);
      const Moments found = moments_of(values, count, scratch());
      if (!std::isfinite(found.mean.value()))
        check_finite(j < outputs_ ? "integrand" : "control", x, values, count);
      plain[j].add(found);
    }
    for (std::size_t j = 0; j < outputs_ && !problem_.coefficients.empty(); ++j) {
      kernels().eliminate(y.column(j), controls_.data(), block_, count, size,
                          &problem_.coefficients[j * size], 1, 1);
    }
  }

  void check_finite(const char* code, ConstColumns x, const double* values,
                    std::size_t count) const {
    for (std::size_t i = 0; i < count; ++i) {
      if (!std::isfinite(values[i]))
        throw BadPoint{code, x.row(i, integrand_->inputs()), values[i]};
    }
  }

  const ExpectationProblem& problem_;
  const std::size_t block_;
  FunctionPtr integrand_;
  SamplerPtr sampler_;
  FunctionPtr inverse_, log_density_, control_;
  const std::size_t outputs_;
  Buffer uniforms_, points_, values_, scratch_, controls_;

 public:
  std::vector<Extremes> tails;
};

// The moments of one part: of its terms between each pair of checkpoints, and of its single values.
struct Part {
  std::size_t first_interval = 0;
  std::vector<Moments> intervals, singles;
};

void write_moments(const std::vector<Moments>& list, std::vector<double>& out) {
  out.push_back(static_cast<double>(list.size()));
  for (const auto& [count, mean, squares] : list) {
    out.insert(out.end(), {count, mean.rounded, mean.rest, squares.digits(),
                           static_cast<double>(squares.exponent())});
  }
}

class TallyReader {
 public:
  explicit TallyReader(const std::vector<double>& numbers) : numbers_(numbers) {}

  bool done() const { return at_ == numbers_.size(); }
  double number() { return numbers_.at(at_++); }
  std::size_t count() { return static_cast<std::size_t>(number()); }
  std::vector<Moments> moments() {
    std::vector<Moments> list(count());
    for (Moments& moments : list)
      moments = {number(), {number(), number()}, {number(), static_cast<int>(number())}};
    return list;
  }

 private:
  const std::vector<double>& numbers_;
  std::size_t at_ = 0;
};

void combine(const std::vector<Part>& parts, std::vector<Extremes>& tails, std::size_t replicates,
             Expectation& result) {
  const std::size_t outputs = tails.size();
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
      result.estimates.push_back(independent.mean.value());
      result.errors.push_back((independent.variance() / independent.count).root().value());
    }
    const Moments& values = singles.count > 0 ? singles : all;
    const StreamMoments moments{values.count, all.count, result.estimates.back(),
                                values.variance().root().value()};
    std::vector<double> set_means;
    for (const Moments& set : running) set_means.push_back(set.mean.value());
    const SampleShape shape =
        replicates > 1 ? shape_of_point_sets(tails[j], moments, set_means, result.errors.back())
                       : shape_of_stream(tails[j], moments);
    result.sds.push_back(moments.sd);
    for (const double field : shape.fields()) result.shapes.push_back(field);
  }
  for (std::size_t j = outputs; j < parts[0].singles.size(); ++j) {
    Moments plain;
    for (const Part& part : parts) plain.add(part.singles[j]);
    result.plain_means.push_back(plain.mean.value());
    result.plain_sds.push_back(plain.variance().root().value());
  }
}

}  // namespace

bool ExpectationProblem::calls_r() const {
  return integrand->calls_r() || (sampler ? sampler->calls_r() : inverse->calls_r()) ||
         (log_density && log_density->calls_r()) || (control && control->calls_r());
}

std::vector<double> control_coefficients(const ExpectationProblem& problem, const Seed& seed) {
  const std::size_t outputs = problem.integrand->outputs(), size = problem.control->outputs();
  const std::size_t block = block_size(problem.integrand->inputs()), rows = problem.terms;
  Worker worker(problem, block);
  Buffer room(padded(rows) * (outputs + size));
  const Columns values{room.data(), padded(rows)}, controls{values.column(outputs), padded(rows)};
  std::vector<Moments> unused(2 * outputs + size);
  for (std::size_t first = 0; first < rows; first += block) {
    check_stop();
    const std::size_t count = std::min(block, rows - first);
    const Columns y = worker.terms({seed}, seed, first, count, unused.data());
    for (std::size_t j = 0; j < outputs + size; ++j) {
      std::copy_n(j < outputs ? y.column(j) : worker.controls().column(j - outputs), count,
                  &values(first, j));
    }
  }
  return fit_controls(values, outputs, controls, size, rows);
}

std::vector<double> tally_expectation(const ExpectationProblem& problem, const Share& share,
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
  const std::size_t all_parts = per_replicate * problem.replicates;

  std::vector<Part> parts(share.last(all_parts) - share.first(all_parts));
  auto workers = run_blocks(
      parts.size(), problem.calls_r() ? 0 : threads,
      [&] { return std::make_unique<Worker>(problem, block); },
      [&](std::unique_ptr<Worker>& worker, std::size_t own_index) {
        Part& part = parts[own_index];
        const std::size_t index = share.first(all_parts) + own_index;
        const Seed replicate = share.seed.child(index / per_replicate);
        const std::size_t place = index % per_replicate;
        std::uint64_t at = blocks * place / per_replicate * block;
        const std::uint64_t end =
            std::min(blocks * (place + 1) / per_replicate * block, problem.terms);
        std::size_t mark = part.first_interval =
            std::upper_bound(marks.begin(), marks.end(), at) - marks.begin();
        part.singles.resize(problem.control ? 2 * outputs + problem.control->outputs() : outputs);
        while (at < end) {
          check_stop();
          const std::uint64_t first = at, last = std::min(at + block, end);
          const Columns y =
              worker->terms(share, replicate, first, last - first, part.singles.data());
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

  std::vector<double> tally{static_cast<double>(parts.size())};
  for (const Part& part : parts) {
    tally.push_back(static_cast<double>(part.first_interval));
    write_moments(part.intervals, tally);
    write_moments(part.singles, tally);
  }
  for (std::size_t j = 0; j < outputs; ++j) {
    for (const auto end : {&Extremes::high, &Extremes::low}) {
      Largest& merged = workers[0]->tails[j].*end;
      for (std::size_t w = 1; w < workers.size(); ++w) merged.add(workers[w]->tails[j].*end);
      const std::vector<double> sorted = merged.sorted();
      tally.push_back(static_cast<double>(sorted.size()));
      tally.insert(tally.end(), sorted.begin(), sorted.end());
    }
  }
  return tally;
}

Expectation combine_tallies(const std::vector<double>& tallies, std::uint64_t terms,
                            std::size_t replicates, bool point_set, std::size_t outputs) {
  Expectation result;
  std::vector<Part> parts;
  std::vector<Extremes> tails(outputs, extremes_of(terms * replicates));
  for (TallyReader reader(tallies); !reader.done();) {
    for (std::size_t left = reader.count(); left > 0; --left)
      parts.push_back({reader.count(), reader.moments(), reader.moments()});
    for (Extremes& tail : tails) {
      for (Largest* end : {&tail.high, &tail.low}) {
        Buffer values(reader.count());
        for (double& value : values) value = reader.number();
        end->add(values.data(), values.size());
      }
    }
  }
  for (const std::uint64_t mark : checkpoints(terms, point_set))
    result.counts.push_back(static_cast<double>(mark));
  combine(parts, tails, replicates, result);
  return result;
}

}  // namespace carlo
