// A target at one plain point, as an optimizer asks for it. The general way checks and links the
// program again at each call, which costs a hundred times what a small one takes to run.
#include "r-bridge.h"

#include "machine/point-machine.h"

using namespace carlo;

namespace {

struct LinkedProgram {
  explicit LinkedProgram(SEXP saved) : program(program_from_r(saved)), machine(program) {}

  const Kernels* linked_for = &kernels();
  Program program;
  PointMachine machine;
  const bool draws = program.draws();
};

// The pointer is only a cache. It is null after readRDS(), and is then made again.
LinkedProgram* linked_program(SEXP cache, SEXP name, SEXP saved) {
  SEXP pointer = Rf_eval(name, cache);
  if (TYPEOF(pointer) == EXTPTRSXP && R_ExternalPtrProtected(pointer) == saved) {
    auto* linked = static_cast<LinkedProgram*>(R_ExternalPtrAddr(pointer));
    if (linked && linked->linked_for == &kernels()) return linked;
  }
  if (saved == R_NilValue || text(saved, "layout") != program_layout()) return nullptr;
  const Rcpp::XPtr<LinkedProgram> fresh(new LinkedProgram(saved), true, R_NilValue, saved);
  Rf_defineVar(name, fresh, cache);
  return fresh.get();
}

bool is_plain_point(SEXP at, SEXP target) {
  SEXP lower = field(target, "lower"), upper = field(target, "upper");
  for (SEXP x : {at, lower, upper}) {
    if (TYPEOF(x) != REALSXP || XLENGTH(x) != XLENGTH(at)) return false;
  }
  SEXP names = Rf_getAttrib(at, R_NamesSymbol);
  if (Rf_isObject(at) || Rf_isArray(at) ||
      (names != R_NilValue &&
       !R_compute_identical(names, Rf_getAttrib(field(target, "init"), R_NamesSymbol), 0))) {
    return false;
  }
  for (R_xlen_t j = 0; j < XLENGTH(at); ++j) {
    if (!(REAL(at)[j] >= REAL(lower)[j] && REAL(at)[j] <= REAL(upper)[j])) return false;
  }
  return Rf_isNull(field(target, "constraints")) || bounds_from_r(target).contain(REAL(at));
}

}  // namespace

// The log density or its gradient. NULL for any case but the plainest.
// [[Rcpp::export(rng = false)]]
SEXP cpp_at_one_point(SEXP target, SEXP at, bool gradient, int format_version) {
  return guarded([&]() -> SEXP {
    static SEXP const compile = Rf_install("carlo.compile"), program = Rf_install("gradient"),
                      machines[] = {Rf_install("linked"), Rf_install("linked_gradient")};
    if (!Rf_inherits(target, "mc_target")) return R_NilValue;
    SEXP cache = field(target, "cache"), saved = field(field(target, "f"), "program");
    if (TYPEOF(cache) != ENVSXP || !is_plain_point(at, target) ||
        Rf_asInteger(field(target, "format_version")) != format_version ||
        Rf_asLogical(Rf_GetOption1(compile)) == FALSE) {
      return R_NilValue;
    }
    if (gradient) saved = Rf_eval(program, cache);
    LinkedProgram* linked = linked_program(cache, machines[gradient], saved);
    const std::size_t size = XLENGTH(at);
    std::vector<double> results(gradient ? size + 1 : 1);
    if (!linked || static_cast<std::size_t>(linked->program.inputs) != size ||
        linked->program.outputs.size() != results.size() || linked->draws ||
        !linked->machine.run(REAL(at), results.data()) || !std::isfinite(results[0])) {
      return R_NilValue;
    }
    // The general way deals with a branch that differs from R.
    Marks& marks = linked->machine.marks;
    if (const auto met = marks.met; !met.empty()) {
      const Value witness = witness_to_r({{REAL(at), REAL(at) + size}, {results[0]}, {}});
      if (!Rf_isNull(
              package_function("difference_at")(field(target, "f"), static_cast<SEXP>(witness))))
        return R_NilValue;
      for (const auto& mark : met) marks.wanted[mark.first] = false;
    }
    if (!gradient) return Rf_ScalarReal(results[0]);
    Rcpp::NumericVector slopes(results.begin() + 1, results.end());
    if (size > 1) slopes.attr("names") = Rf_getAttrib(field(target, "init"), R_NamesSymbol);
    return slopes;
  });
}
