#include "machine/row-sum.h"

#include <cstring>

#include "machine/point-machine.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

// Threads take whole stretches of blocks. How the rows are divided depends on the problem alone,
// and the stretches are added in order, so the result is the same for any number of threads.
constexpr std::size_t kMostStretches = 64;
constexpr double kLeastStretchCost = 5e4;

std::size_t count_inputs(const RowProblem& problem) {
  std::size_t inputs = problem.shared;
  for (const RowSource& source : problem.sources) inputs += source.size;
  return inputs;
}

class RowSum final : public Routine {
 public:
  explicit RowSum(std::shared_ptr<const RowProblem> problem)
      : Routine(count_inputs(*problem), 1),
        problem_(std::move(problem)),
        width_(problem_->has_gradient() ? 1 + inputs : 1),
        stretches_(static_cast<std::size_t>(
            std::clamp(cost() / (kLeastStretchCost + 10 * static_cast<double>(width_)), 1.0,
                       static_cast<double>(std::min(kMostStretches, problem_->blocks()))))) {}

  std::unique_ptr<Routine> clone() const override {
    return std::unique_ptr<Routine>(new RowSum(problem_));
  }

  double cost() const override {
    double each = problem_->whole.cost() / static_cast<double>(problem_->block);
    for (const RowSource& source : problem_->sources)
      each += source.positions ? 0.4 : 0.1 + 0.15 * static_cast<double>(source.size);
    return each * static_cast<double>(problem_->rows);
  }

  bool evaluate(const double* x, double* y) override {
    const std::size_t threads = std::min(threads_at_hand(), stretches_ / 4 + 1);
    while (machines_.size() < 2 * threads) {
      machines_.push_back(
          std::make_unique<PointMachine>(machines_.size() % 2 ? problem_->last : problem_->whole));
    }
    if (stretches_ == kMostStretches) check_stop();
    totals_.assign(stretches_ * stride(), 0);
    share_tasks(stretches_, threads,
                [&](std::size_t stretch, std::size_t worker) { add_stretch(x, stretch, worker); });
    for (std::size_t k = 1; k < stretches_; ++k)
      kernels().add_scaled(totals_.data(), &totals_[k * stride()], 1, width_);
    if (width_ > 1) point_.assign(x, x + inputs);
    *y = totals_[0];
    return true;
  }

  bool pull_back(const double* x, const double*, const double* adjoint, double* out) override {
    if (width_ == 1) return false;
    double value;
    if (point_.empty() || std::memcmp(x, point_.data(), inputs * sizeof(double)) != 0)
      evaluate(x, &value);
    for (std::size_t j = 0; j < inputs; ++j) out[j] = *adjoint * totals_[1 + j];
    return true;
  }

 private:
  // A cache line apart, since threads write them.
  std::size_t stride() const { return padded(width_) + kPadding; }

  void add_stretch(const double* x, std::size_t stretch, std::size_t worker) {
    const std::size_t blocks = problem_->blocks();
    double* totals = &totals_[stretch * stride()];
    for (std::size_t block = stretch * blocks / stretches_;
         block < (stretch + 1) * blocks / stretches_; ++block) {
      PointMachine& machine = *machines_[2 * worker + (block + 1 == blocks)];
      fill_inputs(machine.inputs(), x, block);
      machine.run_in_place();
      totals[0] += machine.output(0);
      if (width_ > 1) add_slopes(machine, block, totals + 1);
    }
  }

  void fill_inputs(double* column, const double* x, std::size_t block) const {
    const RowProblem& problem = *problem_;
    const std::size_t count = problem.rows_in(block);
    std::copy_n(x, problem.shared, column);
    x += problem.shared;
    column += padded(problem.shared);
    for (const RowSource& source : problem.sources) {
      const double* data = source.data ? source.data + block * problem.block : nullptr;
      if (source.positions) {
        source.positions->gather(block, x, column);
      } else if (source.size == 0) {
        kernels().copy(column, data, count);
      } else {
        // R's data have no padding.
        const std::size_t whole = count - count % kPadding;
        kernels().matrix_vector(column, data, problem.rows, whole, source.size, x, 1);
        for (std::size_t i = whole; i < count; ++i) {
          column[i] = 0;
          for (std::size_t j = 0; j < source.size; ++j)
            column[i] += data[j * problem.rows + i] * x[j];
        }
      }
      x += source.size;
      column += padded(count);
    }
  }

  void add_slopes(const PointMachine& machine, std::size_t block, double* slopes) const {
    const RowProblem& problem = *problem_;
    std::size_t output = 1;
    for (; output <= problem.shared; ++output) *slopes++ += machine.output(output);
    for (const RowSource& source : problem.sources) {
      if (source.size == 0) continue;
      const double* column = &machine.output(output++);
      if (source.positions) {
        source.positions->scatter(block, column, slopes);
      } else {
        kernels().add_dots(slopes, source.data + block * problem.block, problem.rows,
                           problem.rows_in(block), source.size, column);
      }
      slopes += source.size;
    }
  }

  const std::shared_ptr<const RowProblem> problem_;
  const std::size_t width_, stretches_;
  // Two for each thread.
  std::vector<std::unique_ptr<PointMachine>> machines_;
  // The first stretch's become those of the whole sum, at `point_`.
  Buffer totals_, point_;
};

bool fits(const Program& program, const RowProblem& problem, std::size_t rows) {
  std::size_t outputs = 1 + (problem.has_gradient() ? problem.shared : 0);
  for (const RowSource& source : problem.sources) {
    if (!problem.has_gradient() || source.size == 0) continue;
    if (outputs >= program.outputs.size()) return false;
    const Address column = program.outputs[outputs++];
    if (is_constant(column) || column + rows > static_cast<std::size_t>(program.workspace))
      return false;
  }
  const auto loops = [](const Instruction& step) { return step.form.op == Op::kRepeat; };
  return program.outputs.size() == outputs && program.routines.empty() && !program.draws() &&
         std::none_of(program.code.begin(), program.code.end(), loops) &&
         static_cast<std::size_t>(program.inputs) ==
             padded(problem.shared) + problem.sources.size() * padded(rows);
}

}  // namespace

std::unique_ptr<Routine> make_row_sum(std::shared_ptr<const RowProblem> problem) {
  if (!fits(problem->whole, *problem, problem->block) ||
      !fits(problem->last, *problem, problem->rows_in(problem->blocks() - 1))) {
    throw std::invalid_argument("the saved program is damaged");
  }
  return std::unique_ptr<Routine>(new RowSum(std::move(problem)));
}

}  // namespace carlo
