// Solvers, to and from the descriptions that a saved program holds.
#include "r-bridge.h"

#include "machine/lowering.h"
#include "passes/passes.h"
#include "solvers/solver.h"
#include "translate/subfunction.h"

namespace carlo {
namespace {

// A solver tries places that R would not, where a loop might never end.
Value saved_part(Program program, SEXP inner) {
  for (Instruction& instruction : program.code) {
    if (instruction.form.op == Op::kRepeat) instruction.form.k = 1;
  }
  return static_cast<SEXP>(program_to_r(program, inner));
}

// Takes its own graph from `next`, and then those of the solvers that it calls.
Value lowered(SEXP description, const Graph*& next, bool with_gradient) {
  Graph graph = *next++;
  const std::vector<double> callees = doubles(description, "callees");
  for (Node& node : graph.nodes) {
    if (!node.is(Op::kCall)) continue;
    const auto callee = std::find(callees.begin(), callees.end(), node.form.detail);
    node.form.detail = static_cast<std::int32_t>(callee - callees.begin());
  }
  const Value inner = Rf_shallow_duplicate(VECTOR_ELT(description, kInner));
  for (R_xlen_t k = 0; k < XLENGTH(inner); ++k)
    SET_VECTOR_ELT(inner, k, lowered(VECTOR_ELT(inner, k), next, with_gradient));
  const Value saved = Rf_shallow_duplicate(description);
  SET_VECTOR_ELT(saved, kInner, R_NilValue);
  if (with_gradient) {
    SEXP settings = VECTOR_ELT(description, kSettings);
    std::vector<double> roles = doubles(description, "roles");
    Program slope = slope_program(graph, Rf_asInteger(field(settings, "size")),
                                  Rf_asInteger(field(settings, "abscissae")), roles);
    SET_VECTOR_ELT(saved, kSlopeProgram, saved_part(std::move(slope), inner));
    SET_VECTOR_ELT(saved, kRoles, make_numbers({roles.data(), roles.size()}, kDoubleType));
  }
  SET_VECTOR_ELT(saved, kValueProgram, saved_part(lower(optimize(std::move(graph), false)), inner));
  return saved;
}

Program part_from_r(SEXP saved) {
  require_of_problem(TYPEOF(saved) == VECSXP);
  Program program = program_from_r(saved);
  require_of_problem(!program.draws() && !program.calls_r());
  return program;
}

}  // namespace

Value solver_to_r(const RoutineCall& call, bool with_gradient) {
  const Graph* next = call.parts.data();
  return lowered(call.description, next, with_gradient);
}

std::unique_ptr<Routine> solver_from_r(SEXP description) {
  require_of_problem(TYPEOF(description) == VECSXP);
  SEXP settings = field(description, "settings");
  require_of_problem(TYPEOF(settings) == VECSXP);
  const auto problem = std::make_shared<Problem>();
  problem->size = Rf_asInteger(field(settings, "size"));
  problem->outputs = Rf_asInteger(field(settings, "outputs"));
  problem->relative_tolerance = doubles(settings, "relative");
  problem->absolute_tolerance = doubles(settings, "absolute");
  problem->most_work = number(settings, "most_work");
  problem->option = number(settings, "option");
  problem->roles = doubles(description, "roles");
  problem->value = part_from_r(field(description, "value"));
  const std::size_t inputs = problem->value.inputs;
  require_of_problem(problem->size <= inputs && problem->captured() <= problem->roles.size() &&
                     !problem->relative_tolerance.empty() && !problem->absolute_tolerance.empty() &&
                     std::isfinite(problem->most_work));
  if (SEXP saved = field(description, "slope"); saved != R_NilValue) {
    const Program& slope = problem->slope.emplace(part_from_r(saved));
    require_of_problem(static_cast<std::size_t>(slope.inputs) ==
                           inputs + problem->value.outputs.size() + 1 &&
                       slope.outputs.size() == inputs + 1);
  }
  const std::string method = text(settings, "method");
  if (method == "ode") return make_ode_solver(problem);
  if (method == "integral") return make_integrator(problem);
  require_of_problem(method == "root");
  return make_root_finder(problem);
}

bool solve_now(const RoutineCall& call, const double* x, double* y) {
  return solver_from_r(solver_to_r(call, false))->evaluate(x, y);
}

}  // namespace carlo
