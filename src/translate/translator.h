// A partial evaluator for R. It walks a function's syntax tree as R would. What does not depend on
// the point is computed by R there and then; what does becomes nodes of a graph.
//
// It is in C++ because it unrolls loops, which must take about as long as running them in R.
// What it knows of R's library is in R: see R/compile-registry.R.
#pragma once

#include <functional>
#include <string>

#include "graph/builder.h"
#include "translate/attributes.h"
#include "translate/known.h"
#include "translate/probes.h"
#include "translate/rows.h"

namespace carlo {

// The function cannot be translated.
struct Refusal {
  std::string reason;
  Value call;
  // No part of it can be left to R instead.
  bool is_final = false;
  // An argument that must not be evaluated ahead of its time, or a variable that R cannot be given.
  Value late{}, variable{};
};

// A path through the function that is set aside while another is followed. It records the old
// binding of each variable that is assigned in the meantime, in frames older than its horizon.
struct Path {
  struct Saved {
    FramePtr frame;
    SEXP name;
    Binding binding;
  };

  Path(Translator& translator, Ref guard, std::uint64_t horizon);
  Path(const Path&) = delete;
  ~Path();
  bool has(const Frame* frame, SEXP name) const;

  std::vector<Path*>& all;
  Ref guard;
  std::uint64_t horizon, time;
  std::vector<Saved> saved;
};

// Where `return`, `break` or `next` goes, with the paths that have gone there, joined into one.
struct Exit {
  std::uint64_t horizon;
  std::unique_ptr<Path> path{};
  Value value{};
  std::size_t jumps = 0;
};

struct Loop {
  Exit on_break, on_next;
  Loop* outer;
  // Whether it runs in the program. Other loops are unrolled.
  bool dynamic;
  // How many of the jumps to on_break stand for a `return`.
  std::size_t returns = 0;
};

// A kind of call to a generator. Its notes are its place among these kinds, counted from 1, then
// the numbers in each argument and in the result, which have these lengths.
struct DrawCall {
  std::string name;
  bool early;
  std::vector<double> lengths;
};

// A routine that the function calls. A solver has the graphs of the functions that it is given.
struct RoutineCall {
  Value description;
  std::vector<Graph> parts;
};

struct Interval {
  double low = -kInf, high = kInf;
};

// Whether code assigns, stops or jumps, outside any function that it defines.
bool has_effects(SEXP code);
bool is_s3_generic(SEXP closure);

class Translator {
 public:
  // A hurried translation gives up after about a tenth of a second.
  Translator(SEXP registry, std::size_t inputs, bool may_draw, bool hurried);
  ~Translator();

  // Lets parts of the function go to R: see R/compile-plan.R.
  void follow_plan(SEXP plan, std::unique_ptr<Probes> probes);
  // Lets long vectors stay whole. Throws ElementsNeeded if one of them cannot.
  Rows& rows() { return rows_; }
  // Calls `function` on `arguments`, whose slots are the inputs. Throws Refusal.
  Value translate(SEXP function, SEXP arguments);
  Graph finish(SEXP result);

  const std::vector<DrawCall>& draw_calls() const { return draw_calls_; }
  const std::vector<RoutineCall>& routines() const { return routines_; }
  const std::vector<Value>& left_to_r() const { return left_to_r_; }
  // The user's calls that are under way, or were when the translation stopped.
  const std::vector<Value>& trail() const { return trail_; }
  // The user's calls that never depended on the point, if it has been asked to look for them.
  void look_for_constants() { looks_for_constants_ = true; }
  std::vector<Value> constant_calls() const;
  // The share of the work that one translation may take.
  double effort() const;
  // The variables from outside the function through which it can reach a generator, with repeats.
  std::vector<std::string> names_read() const;
  // The user's call that made a node.
  SEXP call_of(std::size_t node) const { return node < calls_.size() ? calls_[node] : R_NilValue; }

 private:
  friend struct Path;
  friend class Staging;
  friend class Subfunction;
  friend class Dispatcher;
  friend class Reflection;
  using Action = std::function<Value()>;
  // Thrown where a value is needed from a path that has jumped away or stopped.
  struct PathEnded {};
  struct LoopState;
  // What the calls around the current one do with its conditions.
  enum Shelter : unsigned { kCatchesErrors = 1, kMutesWarnings = 2, kMutesMessages = 4 };
  struct WaitingCall {
    Form form;
    Ref guard;
    Refs inputs;
  };

  [[noreturn]] void refuse(const std::string& reason) const;
  [[noreturn]] void refuse_whole(const std::string& reason) const;
  [[noreturn]] void refuse_variable(SEXP name) const;
  void spend(std::size_t steps);

  // evaluation.cpp. An empty Value means that the path has ended.
  Value evaluate(SEXP expression, const FramePtr& frame);
  Value operand(SEXP expression, const FramePtr& frame);
  Value usable(Value value);
  Value evaluate_call(SEXP call, const FramePtr& frame);
  Value apply(SEXP function, ArgumentList& arguments, const FramePtr& frame);
  Value apply_closure(SEXP closure, ArgumentList& arguments, const FramePtr& caller, bool rule);
  FramePtr enter(SEXP closure, ArgumentList& arguments, const FramePtr& caller, bool rule);
  Value run_body(SEXP body, const FramePtr& frame);

  // arguments.cpp
  ArgumentList collect(SEXP arguments, const FramePtr& frame, bool lazily);
  void match_arguments(SEXP formals, ArgumentList& arguments, const FramePtr& frame);
  void fill_defaults(SEXP formals, const FramePtr& frame);
  ArgumentList matched(const char* function, SEXP arguments, const FramePtr& frame,
                       std::initializer_list<const char*> handles);
  Value evaluate(const Argument& argument);

  // variables.cpp
  FramePtr new_frame(FramePtr parent, SEXP outside);
  // Null for an environment that is R's own.
  FramePtr frame_with_token(SEXP environment) const;
  PromisePtr new_promise(SEXP expression, const FramePtr& frame);
  Value force(const PromisePtr& promise);
  Value& force(Argument& argument);
  Value read(SEXP name, const FramePtr& frame, bool function = false);
  Value read_outside(SEXP name, SEXP environment, bool function);
  const ArgumentList& dots(const FramePtr& frame);
  Binding& before_write(const FramePtr& frame, SEXP name, std::uint64_t unless_after = UINT64_MAX);
  void write(const FramePtr& frame, SEXP name, Binding binding);

  // registry.cpp
  void read_registry(SEXP registry);
  SEXP base_function(const char* name);

  // library.cpp
  Value apply_plain(SEXP function, const Known& known, ArgumentList& arguments,
                    const FramePtr& frame);
  Value apply_rule(const Known& known, ArgumentList& arguments, const FramePtr& caller);
  void check_names_known(SEXP value, const FramePtr& receiver) const;
  void check_attributes_known(const Known& known, const ArgumentList& arguments,
                              const FramePtr& frame) const;
  Value call_r(SEXP function, const ArgumentList& arguments);

  // moves.cpp
  bool can_move(const Known& known, const ArgumentList& arguments) const;
  Value call_mover(SEXP function, const Known& known, ArgumentList& arguments);
  Value call_coercing(const std::function<Value(const ArgumentList&)>& call,
                      const ArgumentList& arguments);
  static std::vector<Value> variants_of(SEXP x);
  Value ask_type(SEXP function, const Known& known, ArgumentList& arguments);
  Value call_as_written(SEXP function, const Known& known, const ArgumentList& arguments);
  Value op_join(ArgumentList&);

  // paths.cpp
  bool alive() const { return builder_.guard != 0; }
  Ref unguarded(Op op, Ref a, Ref b = 0);
  void defer_if(Ref condition);
  Ref condition_of(SEXP value);
  Value branch(Ref condition, const Action& if_true, const Action& if_false);
  Value follow(const Action& action);
  void resume(Path& path);
  void join(Path& path);
  Value join(Path& path, const Value& its_value, const Value& current_value);
  Value jump(Exit& exit, Value value);
  Value arrive(Exit& exit, Value value, Ref entry_guard, std::size_t entry_jumps);
  Value merge(Ref test, SEXP yes, SEXP no);
  Value merge_alike(Ref test, SEXP yes, SEXP no);
  Binding merge(Ref test, const Binding& yes, const Binding& no);

  // control.cpp
  Value do_block(SEXP, const FramePtr&);
  Value do_parenthesis(SEXP, const FramePtr&);
  Value do_quietly(SEXP, const FramePtr&);
  Value do_if(SEXP, const FramePtr&);
  Value do_ifelse(SEXP, const FramePtr&);
  Value do_and(SEXP, const FramePtr&);
  Value do_or(SEXP, const FramePtr&);
  Value short_circuit(SEXP, const FramePtr&, Op op);
  Value do_switch(SEXP, const FramePtr&);
  Value switch_by_position(Ref position, double first, SEXP cases, const FramePtr& frame);
  Value do_return(SEXP, const FramePtr&);
  Value leave_function(const FramePtr& frame, Value value);
  Value do_stop(SEXP, const FramePtr&);
  Value do_try(SEXP, const FramePtr&);
  Value do_try_catch(SEXP, const FramePtr&);

  // scopes.cpp
  Value do_function(SEXP, const FramePtr&);
  Value do_quote(SEXP, const FramePtr&);
  Value do_missing(SEXP, const FramePtr&);
  Value do_match_arg(SEXP, const FramePtr&);
  Value do_with(SEXP, const FramePtr&);
  Value do_local(SEXP, const FramePtr&);
  Value do_recall(SEXP, const FramePtr&);
  Value do_exported(SEXP, const FramePtr&);
  Value do_internal(SEXP, const FramePtr&);
  Value do_match_fun(SEXP, const FramePtr&);
  Value do_replicate(SEXP, const FramePtr&);
  Value do_lapply(SEXP, const FramePtr&);
  Value do_call(SEXP, const FramePtr&);
  Value do_force_and_call(SEXP, const FramePtr&);
  Value function_named(Value function, FramePtr frame);

  // loops.cpp
  Value do_for(SEXP, const FramePtr&);
  Value do_while(SEXP, const FramePtr&);
  Value do_repeat(SEXP, const FramePtr&);
  Value do_break(SEXP, const FramePtr&);
  Value do_next(SEXP, const FramePtr&);
  Value loop_while(SEXP condition, SEXP body, const FramePtr& frame);
  void run_turn(SEXP body, const FramePtr& frame);
  void count_dynamically(SEXP variable, SEXP body, const FramePtr& frame, Ref first, Ref last,
                         Types types, const std::function<Ref(Ref)>& element);

  // dynamic-loops.cpp
  void dynamic_loop(const FramePtr& frame, const std::function<Ref()>& turn);
  bool trace_loop(const FramePtr& frame, const std::function<Ref()>& turn, LoopState& state);
  bool widen(LoopState& state, const Path& before);

  // assignment.cpp
  Value do_assign(SEXP, const FramePtr&);
  Value do_super_assign(SEXP, const FramePtr&);
  Value do_dollar(SEXP, const FramePtr&);
  Value assign(SEXP target, Value value, const FramePtr& frame, bool enclosing);
  void update(SEXP target, const FramePtr& frame, const FramePtr& home,
              const std::function<Value(Value)>& change);
  Value replace(SEXP call, Value whole, ArgumentList indices, Value part, const FramePtr& frame);
  ArgumentList index_arguments(SEXP call, const FramePtr& frame);
  bool assign_in_place(SEXP target, ArgumentList& indices, SEXP value, const FramePtr& frame,
                       const FramePtr& home);

  // arithmetic.cpp
  Value apply_operator(SEXP function, const Known& known, ArgumentList& arguments);
  Value elementwise(ArgumentList& arguments, std::size_t first,
                    const std::function<Value(ArgumentList&)>& formula);
  Value map(const Form& form, const ArgumentList& arguments, SEXP like, Types types = kDoubleType);
  Refs numbers(SEXP x);
  Ref sum_of(SEXP x);
  Value op_map(ArgumentList&);
  Value op_formula(ArgumentList&);
  Value op_density(ArgumentList&);
  Value op_array(ArgumentList&);
  Value op_native(ArgumentList&);
  Value op_is_known(ArgumentList&);
  Value op_unknown_names(ArgumentList&);
  Value op_seal(ArgumentList&);
  Value op_open(ArgumentList&);
  Value op_defer_if(ArgumentList&);
  Value op_refuse(ArgumentList&);

  // dispatch.cpp
  Value apply_outermost(SEXP function, ArgumentList& arguments);
  Value apply_known(SEXP function, const Known& known, ArgumentList& arguments,
                    const FramePtr& frame);
  Value apply_unlisted(SEXP closure, ArgumentList& arguments, const FramePtr& frame);
  Value do_slot(SEXP, const FramePtr&);
  Value attached(const char* function, SEXP arguments, const FramePtr& frame);
  Value do_require(SEXP, const FramePtr&);
  Value do_library(SEXP, const FramePtr&);

  // records.cpp
  void check_draws_unused();
  void note_constancy(SEXP call, SEXP result);
  void mark_arm(Ref guard, bool arm);
  Value apply_generator(const Known& known, ArgumentList& arguments, const FramePtr& frame);

  // hand-over.cpp
  SEXP entry_for(SEXP call) const;
  bool is_planned(const char* list, SEXP x) const;
  bool is_volatile(SEXP name) const { return is_planned("volatile", name); }
  bool environments_change() const { return Rf_asLogical(field(plan_, "mutates")) == TRUE; }
  void check_state_unused() const;
  Value ask(const char* helper, const ArgumentList& arguments);
  void leave_to_r(SEXP call);
  Ref undeferred(Ref guard);
  std::vector<std::size_t> probes_on_path();
  Value hand_over(SEXP entry, const FramePtr& frame);
  Refs call_excerpt(SEXP description, const Refs& inputs, std::size_t numbers);
  Refs make_waiting_calls();
  Value new_conflict(Ref test, SEXP yes, SEXP no);
  bool is_conflict(SEXP x) const;
  Value resolve(SEXP conflict);
  bool is_within(Ref outer) const;
  Value force_late(const PromisePtr& promise);

  // routines.cpp
  Refs call_routine(RoutineCall routine, RefSpan inputs, std::size_t outputs);

  // solvers.cpp
  Value op_solver(ArgumentList&);

  // integers.cpp
  Interval interval_of(RefSpan refs, int depth = 0);
  Interval interval_of(const Node& node, int depth);
  Types result_types(SEXP function, const std::vector<Types>& given);
  Refs as_in_integers(Op op, RefSpan a, RefSpan b, Refs result);
  Value retyped(SEXP x, Types types);
  static Types types_within(SEXP x);
  Value op_promote(ArgumentList&);
  Value op_retype(ArgumentList&);
  Value op_may_be(ArgumentList&);
  Value op_bounds(ArgumentList&);

  Builder builder_;
  Rows rows_;
  SEXP registry_;
  bool may_draw_;
  const bool random_, hurried_;
  Dictionary<Known> known_;
  Dictionary<Value> outside_[2];
  Dictionary<Value> accepted_classes_;
  // Null for a frame that is gone.
  Dictionary<FramePtr> frames_by_token_;
  std::vector<FramePtr> kept_frames_;
  // Code that the function has built. Promises and blame point into it.
  std::vector<Value> kept_code_;
  // The call being made, and the list that holds its arguments.
  std::pair<SEXP, const ArgumentList*> calling_{};
  // Stands for a value whose type or length depends on the path taken.
  Value conflict_;
  UnknownAttributes unknown_;
  Dictionary<Interval> intervals_;

  std::vector<Path*> paths_;
  // Where any of these is not zero, the point is left to R.
  Refs deferrals_;
  // Jumps to exits that are still ahead, and all jumps that carried a symbolic value.
  std::size_t open_jumps_ = 0, symbolic_returns_ = 0;
  std::uint64_t clock_ = 0, context_ = 0;
  // When the innermost loop of each kind began; 0 outside any.
  std::uint64_t unrolled_since_ = 0, dynamic_since_ = 0;
  // The promise being evaluated ahead of its time, and since when.
  Promise* early_ = nullptr;
  std::uint64_t early_since_ = 0;
  // Promises from before the innermost dynamic loop that were first needed inside it.
  std::vector<PromisePtr> forced_in_loop_;
  // When the oldest frame was made that has been assigned to, since this was last reset.
  std::uint64_t oldest_written_ = 0;
  bool closure_escaped_ = false;
  SEXP blamed_ = R_NilValue;
  std::vector<SEXP> calls_;
  Dictionary<std::int32_t> branches_;
  std::vector<DrawCall> draw_calls_;
  std::vector<RoutineCall> routines_;
  std::uint64_t notes_ = 0;
  // Inside a generator's rule, whose own calls R does not make.
  bool drawing_ = false;
  // A function that may not draw has called a generator.
  bool drew_in_vain_ = false;
  SEXP plan_ = R_NilValue;
  std::vector<SEXP> entries_;
  // Null if nothing may be left to R but the whole.
  std::unique_ptr<Probes> probes_;
  std::vector<Value> trail_, left_to_r_;
  std::vector<WaitingCall> waiting_;
  // The routines that read what changes from call to call, with their calls.
  std::vector<std::pair<std::size_t, Value>> stateful_;
  struct {
    std::size_t count;
    Ref last, total;
    std::size_t era;
  } deferred_so_far_{};
  // A statement whose value nothing reads, and the special form that was called last.
  SEXP discarded_ = R_NilValue;
  const Known* called_ = nullptr;
  unsigned shelter_ = 0;
  bool forbids_calls_ = false, looks_for_constants_ = false;
  // Each of the user's calls, and whether it has been constant so far.
  std::vector<std::pair<Value, bool>> constancy_;
  // The package that the user's function is in, once that has been entered.
  std::optional<std::string> own_package_;
  std::size_t depth_ = 0, steps_ = 0;
};

}  // namespace carlo
