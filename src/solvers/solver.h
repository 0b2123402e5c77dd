// What the solvers share: the user's function as two programs, and the way to a derivative where
// the calculus does not hold.
#pragma once

#include <optional>

#include "graph/graph.h"
#include "machine/point-machine.h"

namespace carlo {

// What a solver's input does. One that moves a jump of the function has a derivative that the
// function's own derivatives do not show.
enum Role { kFixed, kSmooth, kMovesJump };

// The user's function takes `size` numbers from the solver, and then the solver's last inputs.
struct Problem {
  std::size_t size, outputs;
  std::vector<double> relative_tolerance, absolute_tolerance;
  // Steps between two times, panels or iterations.
  double most_work;
  // Each solver says what this means.
  double option;
  // A Role for each input.
  std::vector<double> roles;
  Program value;
  // Given a weight for each result and a zero, after the inputs of `value`, it has the derivatives
  // of the weighted sum in those inputs. Last comes a number that changes at a jump.
  std::optional<Program> slope;

  std::size_t captured() const { return value.inputs - size; }
  std::size_t given() const { return roles.size() - captured(); }
};

// Makes Problem::slope, and finds the roles that move a jump. The first `abscissae` inputs are
// where the function is evaluated, whatever the point, and get no derivative.
Program slope_program(const Graph& graph, std::size_t size, std::size_t abscissae,
                      std::vector<double>& roles);

class Solver : public Routine {
 public:
  explicit Solver(std::shared_ptr<const Problem> problem);

  bool evaluate(const double* x, double* y) final;
  bool pull_back(const double* x, const double* y, const double* adjoint, double* out) final;

 protected:
  // `precisely` asks for far more digits than the user did.
  virtual bool solve(const double* x, double* y, bool precisely) = 0;
  // Follows solve() at the same inputs, and adds to `out`. NaN there asks for differences.
  virtual bool derive(const double* x, const double* y, const double* adjoint, double* out) = 0;

  // The user's function at the first `size` elements of `at_`. False where it needs R.
  bool call(double* values) {
    const bool done = value_.run_in_place();
    for (std::size_t i = 0; i < results_per_call_; ++i) values[i] = value_.output(i);
    return done;
  }
  // Its derivatives under `weights()`, which are NaN where it needs R.
  const double* call_back();
  double* weights() { return slope_->inputs() + problem_->value.inputs; }
  void note_regime(double regime);
  // Whether the derivatives have been taken on both sides of a jump.
  bool crossed_jump_ = false;

  const std::shared_ptr<const Problem> problem_;
  double* at_;

 private:
  bool run(const double* x, double* y, bool precisely);
  bool difference(const double* x, const double* adjoint, std::size_t input, double& slope);

  const std::size_t results_per_call_;
  PointMachine value_;
  std::unique_ptr<PointMachine> slope_;
  Buffer slopes_, results_;
  // The inputs of the last solve, if derive() can follow it.
  Buffer solved_;
  std::optional<double> regime_;
};

// Each throws std::invalid_argument if the sizes in the problem do not suit it.
std::unique_ptr<Routine> make_ode_solver(std::shared_ptr<const Problem> problem);
std::unique_ptr<Routine> make_integrator(std::shared_ptr<const Problem> problem);
std::unique_ptr<Routine> make_root_finder(std::shared_ptr<const Problem> problem);
void require_of_problem(bool holds);

}  // namespace carlo
