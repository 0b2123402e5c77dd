// deSolve's adaptive methods. The steps are explicit, and implicit while the equations are stiff.
// They land on each of the times. The derivative goes back through those very steps, so its cost
// does not grow with the number of parameters.
#pragma once

#include "machine/lane-machine.h"
#include "solvers/solver.h"
#include "solvers/tableaus.h"

namespace carlo {

// The inputs are the times and the first state, and the outputs are the later states in turn. The
// function takes a time and a state. Problem::option is the longest step.
class OdeSolver final : public Solver {
 public:
  explicit OdeSolver(std::shared_ptr<const Problem> problem);
  std::unique_ptr<Routine> clone() const override { return make_ode_solver(problem_); }
  double cost() const override;

 private:
  struct Step {
    const Tableau* tableau;
    double start, length;
    // The time that it leads toward, by its position.
    std::size_t goal;
  };

  // ode.cpp
  bool solve(const double* x, double* y, bool precisely) override;
  bool advance(double to, std::size_t goal);
  void choose_tableau(double span);
  template <const Tableau& tableau>
  double attempt(const Step& step);
  bool solve_stage(double* state, double* slope, double weight);
  void invert_newton_matrix(double weight);
  double fastest_rate();
  bool slope_at(double time, const double* state, double* slope);
  double tolerance(std::size_t i, double size) const { return absolute_[i] + relative_[i] * size; }
  double* state() { return &tape_[used_ - n_]; }

  // ode-adjoint.cpp
  bool derive(const double* x, const double* y, const double* adjoint, double* out) override;
  void step_back(const Step& step, const double* states, double* out);
  void undo_implicit_stage(double weight, const double* of_state);
  const double* pull_stage(double* out);
  std::size_t choose_lanes() const;
  void differentiate_steps(std::size_t first, std::size_t count);
  void step_back_by_table(std::size_t lane, double* out);

  const std::size_t n_, times_;
  Buffer absolute_, relative_;
  // The first state, then that of each later stage of each step.
  Buffer tape_;
  std::size_t used_ = 0;
  std::vector<Step> steps_;

  double first_time_ = 0, time_ = 0, wanted_step_ = 0, most_steps_ = 0;
  const Tableau* tableau_ = nullptr;
  // The largest modulus of an eigenvalue of the Jacobian, roughly, and the steps since it was
  // found.
  double rate_ = 0;
  int rate_age_ = 0, votes_to_change_ = 0, failures_ = 0;
  // Where the last rejected step would have ended, and how many have been rejected short of that.
  double rejected_until_ = 0;
  int rejections_ = 0;

  // A row of n_ for each stage. On the way back they hold the adjoints of the stages' states.
  Buffer stages_;
  Buffer direction_, base_, work_, change_, matrix_, identity_, inverse_;
  // On the way back, the adjoints of the state and of its slope.
  Buffer of_state_, of_slope_;
  // For steps side by side, a lane for each: the derivatives of each state at the end in the states
  // at the start and in the parameters, and the room to find them in.
  const std::size_t lanes_;
  std::unique_ptr<LaneMachine> lane_machine_;
  Buffer table_, lane_room_;
  std::size_t stride_ = 0;
};

}  // namespace carlo
