// The function that a solver is given, as a graph of its own.
//
// It is traced into the translator's graph, on fresh slots. The nodes that depend on those are then
// copied out, and die where they were. The others stay, so they run once for each solve.
#pragma once

#include "translate/translator.h"

namespace carlo {

// The description of a solver is a list with these elements. The last two are made in
// r-solvers.cpp.
enum SolverField { kKind, kSettings, kRoles, kCallees, kInner, kValueProgram, kSlopeProgram };

// In r-solvers.cpp. Runs a solver whose inputs are constants.
bool solve_now(const RoutineCall& call, const double* x, double* y);

class Subfunction {
 public:
  // Calls `function` on `size` fresh numbers.
  Subfunction(Translator& translator, SEXP function, std::size_t size);

  // The solver's results. It takes `given`, and then what the function reads from around it.
  Refs solve(SEXP settings, const Refs& given);

 private:
  void trace(SEXP function);
  void find_dependents();
  void take_dependents();
  bool is_inner(Ref ref) const { return place_of(ref) >= 0; }
  // Among the fresh slots and then those of the dependent nodes. -1 for any other.
  std::int64_t place_of(Ref ref) const;
  bool has_form_of(const Graph& other) const;
  bool bind(const RoutineCall* model, const Refs& given);
  RoutineCall routine(SEXP settings, std::size_t given) const;

  Translator& translator_;
  Graph& outer_;
  const std::size_t size_, first_node_, first_slot_;
  const Ref entry_guard_;
  std::vector<std::int64_t> places_;
  // Their operand bounds refer to `reads_`.
  LongVector<Node> nodes_;
  // Each node's operands and guard in turn, then the outputs.
  Refs reads_, outputs_;
  // For each read from outside, which captured number it is. -1 for a constant that stays one.
  std::vector<std::int64_t> captures_;
  // For each input of the solver, its value and whether it needs a derivative.
  Refs inputs_, varying_;
};

}  // namespace carlo
