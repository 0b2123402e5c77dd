// The derivative of a solution, by going back through its steps with their lengths held fixed.
#include "math/linear-algebra.h"
#include "parallel/workers.h"
#include "solvers/ode.h"

namespace carlo {
namespace {

// The last stage of an explicit step belongs to the next.
constexpr std::size_t kStagesPerStep = kExplicitPair.stages - 1;

}  // namespace

bool OdeSolver::derive(const double* x, const double* y, const double* adjoint, double* out) {
  const auto along_slope = [&](std::size_t time, const double* state, const double* weights) {
    if (problem_->roles[time] == kFixed) return 0.0;
    double sum = slope_at(x[time], state, work_.data()) ? 0 : kNaN;
    for (std::size_t i = 0; i < n_; ++i) sum += weights[i] * work_[i];
    return sum;
  };
  std::fill(of_state_.begin(), of_state_.end(), 0.0);
  std::fill(of_slope_.begin(), of_slope_.end(), 0.0);
  std::size_t left = steps_.size(), end = used_, tabled = left;
  const bool side_by_side = lanes_ > 0 && used_ == n_ + left * kStagesPerStep * n_;
  for (std::size_t goal = times_ - 1; goal > 0; --goal) {
    const std::size_t row = (goal - 1) * n_;
    out[goal] = along_slope(goal, y + row, adjoint + row);
    for (std::size_t i = 0; i < n_; ++i) of_state_[i] += adjoint[row + i];
    for (; left > 0 && steps_[left - 1].goal == goal; --left) {
      if (left % 256 == 0) check_stop();
      if (side_by_side) {
        if (left == tabled) {
          tabled -= std::min(lanes_, left);
          differentiate_steps(tabled, left - tabled);
        }
        step_back_by_table(left - 1 - tabled, out);
      } else {
        end -= (steps_[left - 1].tableau->stages - 1) * n_;
        step_back(steps_[left - 1], &tape_[end], out);
      }
    }
  }
  at_[0] = x[0];
  std::copy_n(x + times_, n_, &at_[1]);
  std::copy_n(of_slope_.begin(), n_, weights());
  const double* through_slope = pull_stage(out);
  for (std::size_t i = 0; i < n_; ++i) out[times_ + i] = of_state_[i] + through_slope[i];
  out[0] = -along_slope(0, x + times_, out + times_);
  return true;
}

// Takes the adjoint of a slope, in weights(), to the parameters. Gives its part for the state.
const double* OdeSolver::pull_stage(double* out) {
  const double* slopes = call_back() + 1;
  for (std::size_t j = times_ + n_; j < inputs; ++j) out[j] += slopes[j - times_];
  return slopes;
}

void OdeSolver::step_back(const Step& step, const double* states, double* out) {
  const Tableau& tableau = *step.tableau;
  const std::size_t n = n_, last = tableau.stages - 1;
  double *of_stages = stages_.data(), *of_slope = weights(), *at = at_;
  const auto from_later_stages = [&](std::size_t s, std::size_t i) {
    double sum = 0;
    for (std::size_t j = last; j > s; --j) sum += tableau.weights[j][s] * of_stages[j * n + i];
    return step.length * sum;
  };
  for (std::size_t s = last; s > 0; --s) {
    at[0] = step.start + tableau.times[s] * step.length;
    double* of_stage = of_stages + s * n;
    for (std::size_t i = 0; i < n; ++i) {
      at[1 + i] = states[(s - 1) * n + i];
      of_stage[i] = s == last ? of_state_[i] : 0;
      of_slope[i] = s == last ? of_slope_[i] : from_later_stages(s, i);
    }
    if (tableau.diagonal != 0) undo_implicit_stage(step.length * tableau.diagonal, of_stage);
    const double* through_slope = pull_stage(out);
    for (std::size_t i = 0; i < n; ++i) of_stage[i] += through_slope[i];
  }
  for (std::size_t i = 0; i < n; ++i) {
    of_slope_[i] = from_later_stages(0, i);
    of_state_[i] = 0;
    for (std::size_t s = 1; s <= last; ++s) of_state_[i] += of_stages[s * n + i];
  }
}

// An implicit stage's slope feeds its own state, so the whole adjoint u of that slope solves
// (I - weight J') u = weights() + weight of_state.
void OdeSolver::undo_implicit_stage(double weight, const double* of_state) {
  double* of_slope = weights();
  for (std::size_t i = 0; i < n_; ++i)
    work_[i] = std::exchange(of_slope[i], 0) + weight * of_state[i];
  for (std::size_t i = 0; i < n_; ++i) {
    of_slope[i] = 1;
    const double* row = call_back() + 1;
    of_slope[i] = 0;
    for (std::size_t j = 0; j < n_; ++j) matrix_[i * n_ + j] = (i == j) - weight * row[j];
  }
  carlo::solve(change_.data(), matrix_.data(), work_.data(), n_, 1);
  std::copy_n(change_.begin(), n_, of_slope);
}

// Explicit steps can be differentiated all at once, with vectors across the steps. That takes a
// pass for each state, so it pays where they are few.
std::size_t OdeSolver::choose_lanes() const {
  constexpr std::size_t kMostStates = 8, kMostParameters = 64, kMostLanes = 96;
  if (!problem_->slope || n_ > kMostStates || problem_->captured() > kMostParameters) return 0;
  const Program& slope = *problem_->slope;
  const std::size_t lanes = std::min(best_lanes(slope), kMostLanes);
  const double each = slope.cost(lanes) / static_cast<double>(lanes);
  return static_cast<double>(n_) * each < 2 * slope.cost() ? lanes : 0;
}

void OdeSolver::differentiate_steps(std::size_t first, std::size_t count) {
  const Program& slope = *problem_->slope;
  if (!lane_machine_) lane_machine_ = std::make_unique<LaneMachine>(slope, lanes_);
  const Kernels& k = kernels();
  const std::size_t n = n_, stride = stride_ = padded(count), width = n + problem_->captured();
  const std::size_t block = n * stride, last = kStagesPerStep;
  table_.assign(n * width * stride, 0.0);
  lane_room_.resize((1 + slope.inputs + slope.outputs.size() + n * last * n) * lanes_);
  double* lengths = lane_room_.data();
  const Columns in{lengths + stride, stride}, out{in.column(slope.inputs), stride};
  double *of_slope = in.column(1 + width), *of_stages = out.column(slope.outputs.size());
  for (std::size_t j = 1 + n; j <= width; ++j) std::fill_n(in.column(j), stride, at_[j]);
  std::fill_n(of_slope + block, stride, 0.0);
  for (std::size_t s = last; s-- > 0;) {
    for (std::size_t lane = 0; lane < count; ++lane) {
      const Step& step = steps_[first + lane];
      in(lane, 0) = step.start + kExplicitPair.times[s] * (lengths[lane] = step.length);
      const double* state = &tape_[((first + lane) * last + s) * n];
      for (std::size_t i = 0; i < n; ++i) in(lane, 1 + i) = state[i];
    }
    for (std::size_t row = 0; row < n; ++row) {
      double* of_stage = of_stages + row * last * block;
      std::fill_n(of_slope, block, 0.0);
      k.add_scaled(of_slope + row * stride, lengths, kExplicitPair.weights[last][s], stride);
      for (std::size_t j = s + 1; j < last; ++j)
        k.add_scaled(of_slope, of_stage + j * block, kExplicitPair.weights[j][s], block);
      if (!lane_machine_->run(in, count, out)) std::fill_n(out.column(1), width * stride, kNaN);
      k.add_scaled(&table_[row * width * stride], out.column(1), 1, width * stride);
      for (std::size_t i = 0; i < n; ++i) {
        const double* factors[] = {out.column(1 + i), lengths};
        k.multiply(of_stage + s * block + i * stride, factors, 0, count);
      }
    }
    note_regime(k.smallest(out.column(1 + width), count));
    note_regime(k.largest(out.column(1 + width), count));
  }
}

void OdeSolver::step_back_by_table(std::size_t lane, double* out) {
  const std::size_t n = n_, width = n + problem_->captured();
  for (std::size_t j = 0; j < width; ++j) {
    double sum = 0;
    for (std::size_t i = 0; i < n; ++i)
      sum += of_state_[i] * table_[(i * width + j) * stride_ + lane];
    if (j < n) work_[j] = of_state_[j] + sum;
    if (j >= n) out[times_ + j] += sum;
  }
  std::swap(of_state_, work_);
}

}  // namespace carlo
