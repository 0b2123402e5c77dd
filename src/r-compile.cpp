// Bindings for the compiler and for evaluating functions.
#include "r-bridge.h"

#include "graph/listing.h"
#include "machine/lane-machine.h"
#include "machine/lowering.h"
#include "machine/point-machine.h"
#include "parallel/progress.h"
#include "parallel/workers.h"
#include "passes/passes.h"
#include "translate/translator.h"

using namespace carlo;

namespace {

Value routine_to_r(const RoutineCall& call, bool with_gradient) {
  if (field(call.description, "sources") != R_NilValue) return row_sum_to_r(call, with_gradient);
  return field(call.description, "stage") == R_NilValue ? solver_to_r(call, with_gradient)
                                                        : call.description;
}

using Inspect = std::function<void(const Translator&, Graph&)>;

// Nothing if some long vector must be unrolled, in which case `policy` then says so.
std::optional<Graph> translated(SEXP f, SEXP registry, SEXP options, const Inspect& inspect,
                                Rows::Policy& policy) {
  const Rcpp::List inputs = field(f, "inputs");
  Rcpp::List arguments = Rcpp::clone(inputs);
  std::size_t slots = 0;
  for (R_xlen_t k = 0; k < arguments.size(); ++k) {
    SEXP example = inputs[k];
    Refs refs(Rf_xlength(example));
    for (Ref& ref : refs) ref = ref_to(slots++);
    const Types type = TYPEOF(example) == LGLSXP ? kLogicalType : kDoubleType;
    SET_VECTOR_ELT(arguments, k, make_numbers(refs, type, example));
  }
  arguments = Rcpp::Function("c", R_BaseEnv)(arguments, field(f, "data"));
  Translator translator(registry, slots, number(options, "may_draw") != 0,
                        number(options, "hurried") != 0);
  translator.rows().policy = policy;
  if (Rf_asLogical(field(options, "explain")) == TRUE) translator.look_for_constants();
  std::vector<Value> linked;
  const auto link = [&](std::size_t index) {
    return routine_from_r(linked.emplace_back(routine_to_r(translator.routines()[index], false)),
                          true);
  };
  if (SEXP points = field(options, "points"); Rf_isMatrix(points)) {
    translator.follow_plan(
        field(options, "plan"),
        std::make_unique<Probes>(doubles(options, "points"), Rf_nrows(points), link));
  }
  // R's own errors pass through here too.
  const auto report = [&] {
    SEXP log = field(options, "log");
    if (!Rf_isEnvironment(log)) return;
    Rf_defineVar(Rf_install("trail"), list_of(translator.trail()), log);
    Rf_defineVar(Rf_install("left"), list_of(translator.left_to_r()), log);
    Rf_defineVar(Rf_install("effort"), Value(Rf_ScalarReal(translator.effort())), log);
  };
  const auto must_unroll = [&] {
    return translator.rows().alarm() && policy.unrolled.insert(translator.rows().alarm()).second;
  };
  try {
    Graph graph = translator.finish(translator.translate(field(f, "fun"), arguments));
    inspect(translator, graph);
    report();
    return graph;
  } catch (const ElementsNeeded&) {
    if (!must_unroll()) throw std::logic_error("a long vector was not unrolled");
  } catch (const Refusal&) {
    report();
    if (!must_unroll()) throw;
  } catch (...) {
    report();
    throw;
  }
  return {};
}

// The graph of a user's function. `inspect` sees the translator before it goes.
Graph translated(SEXP f, SEXP registry, SEXP options, const Inspect& inspect) {
  constexpr std::size_t kMostLengths = 8;
  Rows::Policy policy;
  if (SEXP fewest = field(options, "long_rows");
      fewest != R_NilValue && !number(options, "may_draw"))
    policy.fewest = static_cast<std::size_t>(std::clamp(Rf_asReal(fewest), 2.0, 1e15));
  for (;;) {
    if (auto graph = translated(f, registry, options, inspect, policy)) return std::move(*graph);
    if (policy.unrolled.size() == kMostLengths) policy.fewest = SIZE_MAX;
  }
}

// What R/compile-replay.R needs. Empty for a function that neither draws nor solves.
Rcpp::List records_to_r(const Translator& translator) {
  Rcpp::List calls;
  for (const DrawCall& call : translator.draw_calls()) {
    calls.push_back(
        named_list({{"name", call.name}, {"early", call.early}, {"lengths", call.lengths}}));
  }
  if (calls.size() == 0 && translator.routines().empty()) return calls;
  return named_list({{"calls", calls}, {"reads", Rcpp::wrap(translator.names_read())}});
}

Rcpp::List routines_to_r(const Translator& translator, bool with_gradient) {
  Rcpp::List descriptions(translator.routines().size());
  for (R_xlen_t k = 0; k < descriptions.size(); ++k)
    SET_VECTOR_ELT(descriptions, k, routine_to_r(translator.routines()[k], with_gradient));
  return descriptions;
}

// The calls whose long sums the passes do over the data once. Those lose their site on the way.
std::vector<Value> reduced_sums(const Translator& translator, const Graph& graph) {
  constexpr std::uint32_t kSiteBits = (1 << 25) - 1;
  Dictionary<bool> sites;
  const auto mark_sums = [&](const Graph& any, bool summed) {
    const Usage usage(any);
    for (std::size_t i = 0; i < any.nodes.size(); ++i) {
      const Node& node = any.nodes[i];
      if (!usage.live[i] || !(node.is(Op::kSum) || node.is(Op::kDot))) continue;
      sites[node.site & kSiteBits] = summed;
    }
  };
  const Graph batched = batch_loops(gather_sums(graph));
  mark_sums(batched, true);
  mark_sums(hoist_sums(batched, false), false);
  std::vector<Value> calls;
  for (std::size_t i = 0; i < graph.nodes.size(); ++i) {
    bool* lost = sites.find(graph.nodes[i].site);
    if (lost && std::exchange(*lost, false)) calls.emplace_back(translator.call_of(i));
  }
  return calls;
}

std::vector<std::string> listing_at(const std::string& stage, Graph graph, SEXP names) {
  constexpr std::size_t kMostLines = 10'000;
  if (stage == "batched") {
    graph = batch_loops(gather_sums(graph));
  } else if (stage != "translated") {
    graph = optimize(std::move(graph), stage == "gradient");
  }
  return listing(graph, Rcpp::as<std::vector<std::string>>(names), kMostLines);
}

// A loop may never end at a point that the user did not choose.
void give_up_on_long_loops(Program& program) {
  for (Instruction& instruction : program.code) {
    if (instruction.form.op == Op::kRepeat) instruction.form.k = 1;
  }
}

// Returns the branches whose marks it drops. R compares those, so they need not slow the program.
std::vector<double> drop_marks(Graph& graph, SEXP routines, SEXP options) {
  const auto has = [&](Op op) {
    return std::any_of(graph.nodes.begin(), graph.nodes.end(),
                       [op](const Node& node) { return node.is(op); });
  };
  const std::vector<double> probes = doubles(options, "probes");
  Dictionary<double> compared;
  const auto add = [&](double branch) { compared.get(static_cast<std::int64_t>(branch), branch); };
  for (const double branch : doubles(options, "compared")) add(branch);
  if (!probes.empty() && has(Op::kMark) && !has(Op::kNote)) {
    Program program = lower(graph);
    add_routines(program, routines, true);
    give_up_on_long_loops(program);
    PointMachine machine(program);
    const ConstColumns x{probes.data(), probes.size() / graph.inputs()};
    std::vector<double> y(program.outputs.size());
    for (std::size_t i = 0; i < x.stride; ++i) {
      if (!machine.run(x.row(i, graph.inputs()).data(), y.data())) continue;
      for (const auto& mark : machine.marks.met) add(mark.first);
    }
  }
  for (Node& node : graph.nodes) {
    if (node.is(Op::kMark) && compared.has(node.form.detail)) node.form.detail = Graph::kCompared;
  }
  std::vector<double> branches;
  for (const std::uint32_t place : compared.places_by_key())
    branches.push_back(compared.value(place));
  return branches;
}

}  // namespace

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

// `options` has `may_draw`, `hurried`, `with_gradient`, and an environment for a `log`. With
// `points` to try them at, the calls in a `plan` are left to R. The marks of the branches in
// `compared` are left out, and so are those of the branches that are taken at the rows of `probes`.
// A `stage` asks for its listing, with these `names` for the inputs.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_translate(SEXP f, SEXP registry, SEXP options) {
  return guarded([&] {
    try {
      const bool with_gradient = number(options, "with_gradient") != 0;
      Rcpp::List records, routines;
      Value explanation = R_NilValue;
      Graph graph =
          translated(f, registry, options, [&](const Translator& translator, Graph& made) {
            if (Rf_asLogical(field(options, "explain")) == TRUE)
              explanation = list_of(
                  {list_of(translator.constant_calls()), list_of(reduced_sums(translator, made))});
            records = records_to_r(translator);
            routines = routines_to_r(translator, with_gradient);
          });
      Rcpp::CharacterVector lines;
      if (SEXP stage = field(options, "stage"); stage != R_NilValue)
        lines =
            Rcpp::wrap(listing_at(Rcpp::as<std::string>(stage), graph, field(options, "names")));
      const std::vector<double> compared = drop_marks(graph, routines, options);
      Rcpp::List program = program_to_r(lower(optimize(std::move(graph), with_gradient)), routines);
      return named_list({{"program", program},
                         {"records", records},
                         {"compared", compared},
                         {"listing", lines},
                         {"explanation", static_cast<SEXP>(explanation)}});
    } catch (const Refusal& refusal) {
      const auto or_null = [](SEXP x) { return x ? x : R_NilValue; };
      return named_list({{"reason", refusal.reason},
                         {"call", or_null(refusal.call)},
                         {"is_final", refusal.is_final},
                         {"late", or_null(refusal.late)},
                         {"variable", or_null(refusal.variable)}});
    }
  });
}

// Runs both machines without R's help. A program that draws has the notes of each run.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_run_program(Rcpp::List saved, Rcpp::NumericMatrix points) {
  return guarded([&] {
    Program program = program_from_r(saved, true);
    if (points.ncol() != program.inputs)
      throw std::invalid_argument("the points have the wrong length");
    if (!program.draws()) give_up_on_long_loops(program);
    Stream stream(program.draws() ? fresh_seed() : Seed(0, 0));
    const std::size_t count = points.nrow(), outputs = program.outputs.size();
    const ConstColumns x{points.begin(), count};
    Rcpp::NumericMatrix by_point(points.nrow(), static_cast<int>(outputs));
    Rcpp::LogicalVector deferred(count);
    Rcpp::List point_notes(count);
    PointMachine machine(program);
    std::vector<double> y(outputs);
    for (std::size_t i = 0; i < count; ++i) {
      Notebook notebook;
      deferred[i] = !machine.run(x.row(i, program.inputs).data(), y.data(), &stream, &notebook);
      for (std::size_t j = 0; j < outputs; ++j) by_point(i, j) = y[j];
      point_notes[i] = notebook.values();
    }
    Rcpp::NumericMatrix by_lane = Rcpp::clone(by_point);
    Rcpp::List lane_notes = Rcpp::clone(point_notes);
    if (best_lanes(program) > 0 && count > 0) {
      LaneMachine lanes(program, count);
      LaneMachine::Notebooks notebooks;
      for (std::size_t i = 0; i < count; ++i) notebooks[i];
      lanes.run(x, count, {by_lane.begin(), count}, &stream, &notebooks);
      for (std::size_t i = 0; i < count; ++i) {
        if (lanes.deferred(i)) {
          by_lane.row(static_cast<int>(i)) = by_point.row(static_cast<int>(i));
        } else {
          lane_notes[i] = notebooks[i].values();
        }
      }
    }
    return named_list({{"by_point", by_point},
                       {"by_lane", by_lane},
                       {"deferred", deferred},
                       {"point_notes", point_notes},
                       {"lane_notes", lane_notes}});
  });
}

// The user's call at which the gradient stops being finite at this point, or NULL, in a list.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_blame_gradient(SEXP f, SEXP registry, SEXP options, std::vector<double> point) {
  return guarded([&] {
    Rcpp::List blamed(1);
    const auto search = [&](const Translator& translator, Graph& graph) {
      std::vector<std::size_t> trail;
      const Rcpp::List routines = routines_to_r(translator, true);
      Program program = lower(differentiate(graph, &trail));
      add_routines(program, routines, true);
      std::vector<double> totals(trail.size());
      if (point.size() != graph.inputs() || !PointMachine(program).run(point.data(), totals.data()))
        return;
      const auto found = std::find_if(totals.begin(), totals.end(),
                                      [](double total) { return !std::isfinite(total); });
      if (found != totals.end()) blamed[0] = translator.call_of(trail[found - totals.begin()]);
    };
    try {
      translated(f, registry, options, search);
    } catch (const Refusal&) {
    }
    return blamed;
  });
}

// Where this very object is in a list, as the translator finds a function. NA if it is not there.
// [[Rcpp::export(rng = false)]]
int cpp_position(SEXP x, SEXP list) {
  for (int i = 0; i < Rf_length(list); ++i) {
    if (VECTOR_ELT(list, i) == x) return i + 1;
  }
  return NA_INTEGER;
}

// [[Rcpp::export(rng = false)]]
bool cpp_has_effects(SEXP code) { return has_effects(code); }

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
      draw_at_rows(*function, fresh_seed(), {points.begin(), count}, count, {values.begin(), count},
                   threads);
    } else {
      evaluate_rows(*function, {points.begin(), count}, count, {values.begin(), count}, threads);
    }
    return values;
  });
}
