// Bindings for the compiler and for evaluating functions.
#include "r-bridge.h"

#include "machine/lane-machine.h"
#include "machine/lowering.h"
#include "machine/point-machine.h"
#include "parallel/progress.h"
#include "parallel/workers.h"
#include "passes/passes.h"
#include "translate/translator.h"

using namespace carlo;
using Rcpp::Named;

// [[Rcpp::export(rng = false)]]
void cpp_initialize() {
  set_interrupt_check([] {
    Rcpp::unwindProtect([] {
      R_CheckUserInterrupt();
      return R_NilValue;
    });
    if (const auto share = Progress::due(progress_delay)) package_function("show_progress")(*share);
  });
}

// The set in use, and the best that the processor has, counted from 1.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_instruction_sets() {
  return guarded([&] {
    return Rcpp::List::create(kernels().name, static_cast<int>(best_instruction_set()) + 1);
  });
}

// [[Rcpp::export(rng = false)]]
std::string cpp_program_layout() { return program_layout(); }

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_translate(SEXP fun, Rcpp::List inputs, Rcpp::List data, Rcpp::List registry,
                         bool may_draw, bool hurried, bool with_gradient) {
  return guarded([&] {
    Rcpp::List arguments = Rcpp::clone(inputs);
    std::size_t slots = 0;
    for (R_xlen_t k = 0; k < arguments.size(); ++k) {
      SEXP example = inputs[k];
      Refs refs(Rf_xlength(example));
      for (Ref& ref : refs) ref = ref_to(slots++);
      SET_VECTOR_ELT(arguments, k, make_numbers(refs, TYPEOF(example) == LGLSXP, example));
    }
    arguments = Rcpp::Function("c", R_BaseEnv)(arguments, data);
    try {
      Graph graph = [&] {
        Translator translator(registry, slots, may_draw, hurried);
        return translator.finish(translator.translate(fun, arguments));
      }();
      return Rcpp::List::create(Named("program") =
                                    program_to_r(lower(optimize(std::move(graph), with_gradient))));
    } catch (const Refusal& refusal) {
      return Rcpp::List::create(Named("reason") = refusal.reason,
                                Named("call") = static_cast<SEXP>(refusal.call));
    }
  });
}

// Runs both machines without R's help, giving up on any long loop.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_run_program(Rcpp::List saved, Rcpp::NumericMatrix points) {
  return guarded([&] {
    Program program = program_from_r(saved);
    if (points.ncol() != program.inputs || program.draws())
      throw std::invalid_argument("the points have the wrong length");
    for (Instruction& instruction : program.code) {
      if (instruction.form.op == Op::kRepeat) instruction.form.k = 1;
    }
    const std::size_t count = points.nrow(), outputs = program.outputs.size();
    Rcpp::NumericMatrix by_point(points.nrow(), static_cast<int>(outputs));
    Rcpp::LogicalVector deferred(count);
    PointMachine machine(program);
    std::vector<double> x(program.inputs), y(outputs);
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t j = 0; j < x.size(); ++j) x[j] = points(i, j);
      deferred[i] = !machine.run(x.data(), y.data());
      for (std::size_t j = 0; j < outputs; ++j) by_point(i, j) = y[j];
    }
    Rcpp::NumericMatrix by_lane = Rcpp::clone(by_point);
    if (best_lanes(program) > 0 && count > 0) {
      LaneMachine lanes(program, count);
      lanes.run({points.begin(), count}, count, {by_lane.begin(), count});
      for (std::size_t i = 0; i < count; ++i) {
        if (lanes.deferred(i)) by_lane.row(static_cast<int>(i)) = by_point.row(static_cast<int>(i));
      }
    }
    return Rcpp::List::create(Named("by_point") = by_point, Named("by_lane") = by_lane,
                              Named("deferred") = deferred);
  });
}

// The name of the operation in each instruction of a program.
// [[Rcpp::export(rng = false)]]
std::vector<std::string> cpp_program_operations(Rcpp::List saved) {
  return guarded([&] {
    std::vector<std::string> names;
    for (const Instruction& instruction : program_from_r(saved).code) {
      names.emplace_back(operation(instruction.form.op).name);
    }
    return names;
  });
}

// `points` is a matrix with `rows` rows, and so is the result.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_evaluate(Rcpp::List description, Rcpp::NumericVector points, double rows,
                                 int threads) {
  return guarded([&] {
    const std::unique_ptr<Function> function = function_from_r(description);
    const auto count = static_cast<std::size_t>(rows);
    if (static_cast<std::size_t>(points.size()) != count * function->inputs()) {
      throw std::invalid_argument("the points have the wrong length");
    }
    Rcpp::NumericVector values = allocate_doubles(count * function->outputs());
    if (field(description, "program") != R_NilValue &&
        number(field(description, "program"), "draws") != 0) {
      Stream stream(fresh_seed());
      function->use_stream(&stream);
      function->evaluate_many({points.begin(), count}, count, {values.begin(), count});
    } else {
      evaluate_rows(*function, {points.begin(), count}, count, {values.begin(), count}, threads);
    }
    return values;
  });
}
