#include "solvers/solver.h"

namespace carlo {

void require_of_problem(bool holds) {
  if (!holds) throw std::invalid_argument("the saved program is damaged");
}

Solver::Solver(std::shared_ptr<const Problem> problem)
    : Routine(problem->roles.size(), problem->outputs),
      problem_(std::move(problem)),
      results_per_call_(problem_->value.outputs.size()),
      value_(problem_->value),
      slopes_(problem_->value.inputs + 1),
      results_(outputs) {
  at_ = value_.inputs();
}

bool Solver::run(const double* x, double* y, bool precisely) {
  solved_.clear();
  std::copy(x + problem_->given(), x + inputs, &at_[problem_->size]);
  if (!solve(x, y, precisely)) return false;
  if (!precisely) solved_.assign(x, x + inputs);
  return true;
}

bool Solver::evaluate(const double* x, double* y) { return run(x, y, false); }

const double* Solver::call_back() {
  for (std::size_t j = 0; j < problem_->size; ++j) slope_->inputs()[j] = at_[j];
  const bool done = slope_->run_in_place();
  for (std::size_t j = 0; j < slopes_.size(); ++j) slopes_[j] = done ? slope_->output(j) : kNaN;
  note_regime(slopes_.back());
  return slopes_.data();
}

void Solver::note_regime(double regime) {
  if (!regime_) regime_ = regime;
  crossed_jump_ = crossed_jump_ || *regime_ != regime;
}

bool Solver::pull_back(const double* x, const double* y, const double* adjoint, double* out) {
  if (!problem_->slope) return false;
  if (!slope_) slope_ = std::make_unique<PointMachine>(*problem_->slope);
  const bool finite =
      std::all_of(adjoint, adjoint + outputs, [](double g) { return std::isfinite(g); });
  std::fill_n(out, inputs, finite ? 0.0 : kNaN);
  if (!finite) return true;
  // Several calls may share one routine.
  if (!(RefSpan(solved_.data(), solved_.size()) == RefSpan(x, inputs)) &&
      !run(x, results_.data(), false)) {
    return false;
  }
  std::copy(x + problem_->given(), x + inputs, slope_->inputs() + problem_->size);
  regime_.reset();
  crossed_jump_ = false;
  if (!derive(x, y, adjoint, out)) return false;
  for (std::size_t j = 0; j < inputs; ++j) {
    const double role = problem_->roles[j];
    if (role == kFixed) {
      out[j] = 0;
    } else if (!std::isfinite(out[j]) || (role == kMovesJump && crossed_jump_)) {
      if (!difference(x, adjoint, j, out[j])) return false;
    }
  }
  return true;
}

bool Solver::difference(const double* x, const double* adjoint, std::size_t input, double& slope) {
  const double step = 1e-4 * std::max(std::fabs(x[input]), 1e-3);
  Buffer moved(x, x + inputs);
  slope = 0;
  for (const double side : {-step, step}) {
    moved[input] = x[input] + side;
    if (!run(moved.data(), results_.data(), true)) return false;
    for (std::size_t i = 0; i < outputs; ++i) {
      if (adjoint[i] != 0) slope += adjoint[i] * results_[i] / (2 * side);
    }
  }
  return true;
}

}  // namespace carlo
