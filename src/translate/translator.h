// A partial evaluator for R. It walks a function's syntax tree as R would. What does not depend on
// the point is computed by R there and then; what does becomes nodes of a graph.
//
// It is in C++ because it unrolls loops, which must take about as long as running them in R.
// What it knows of R's library is in R: see R/compile-registry.R.
#pragma once

#include <functional>
#include <string>
#include <unordered_map>

#include "graph/builder.h"
#include "translate/frame.h"
#include "translate/symbolic.h"

namespace carlo {

class Translator;

// The function cannot be translated.
struct Refusal {
  std::string reason;
  Value call;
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

using Special = Value (Translator::*)(SEXP arguments, const FramePtr& frame);
using Intrinsic = Value (Translator::*)(ArgumentList& arguments);

// What the registry says of one R function.
struct Known {
  // Which arguments R's own function may be given when they hold slots.
  enum class Moves { kNone, kFirst, kJoined, kReplaced, kHeld };

  std::string name;
  Special special = nullptr;
  Intrinsic intrinsic = nullptr;
  Moves moves = Moves::kNone;
  std::optional<Op> op;
  // An R function to translate in its place.
  SEXP rule = R_NilValue;
  bool always_rule = false;
  // Whether it may be given an object of any class that has no method for it.
  bool any_class = false;
};

class Translator {
 public:
  // A hurried translation gives up after about a tenth of a second.
  Translator(SEXP registry, std::size_t inputs, bool may_draw, bool hurried);
  ~Translator();

  // Calls `function` on `arguments`, whose slots are the inputs. Throws Refusal.
  Value translate(SEXP function, SEXP arguments);
  Graph finish(SEXP result);

 private:
  friend struct Path;
  using Action = std::function<Value()>;
  // Thrown where a value is needed from a path that has jumped away or stopped.
  struct PathEnded {};
  struct LoopState;

  [[noreturn]] void refuse(const std::string& reason) const;
  void spend(std::size_t steps);

  // evaluation.cpp. An empty Value means that the path has ended.
  Value evaluate(SEXP expression, const FramePtr& frame);
  Value operand(SEXP expression, const FramePtr& frame);
  Value usable(Value value) const;
  Value evaluate_call(SEXP call, const FramePtr& frame);
  ArgumentList collect(SEXP arguments, const FramePtr& frame, bool lazily);
  Value apply(SEXP function, ArgumentList& arguments, const FramePtr& frame);
  Value apply_closure(SEXP closure, ArgumentList& arguments, const FramePtr& caller, bool library);
  void match_arguments(SEXP formals, ArgumentList& arguments, const FramePtr& frame);
  Value run_body(SEXP body, const FramePtr& frame);

  // variables.cpp
  FramePtr new_frame(FramePtr parent, SEXP outside);
  PromisePtr new_promise(SEXP expression, const FramePtr& frame);
  Value force(const PromisePtr& promise);
  Value& force(Argument& argument);
  Value read(SEXP name, const FramePtr& frame, bool function = false);
  Value read_outside(SEXP name, SEXP environment, bool function);
  const ArgumentList& dots(const FramePtr& frame);
  Binding& before_write(const FramePtr& frame, SEXP name, std::uint64_t unless_after = UINT64_MAX);
  void write(const FramePtr& frame, SEXP name, Binding binding);

  // library.cpp
  void read_registry(SEXP registry);
  Value apply_known(SEXP function, const Known& known, ArgumentList& arguments,
                    const FramePtr& frame);
  bool can_move(const Known& known, const ArgumentList& arguments) const;
  void check_classes(const Known& known, const ArgumentList& arguments, const FramePtr& frame);
  Value call_r(SEXP function, const ArgumentList& arguments);
  Value call_mover(SEXP function, const Known& known, ArgumentList& arguments);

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
  Binding merge(Ref test, const Binding& yes, const Binding& no);

  // control.cpp
  Value do_block(SEXP, const FramePtr&);
  Value do_first(SEXP, const FramePtr&);
  Value do_if(SEXP, const FramePtr&);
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
  Value do_get(SEXP, const FramePtr&);
  Value do_match_fun(SEXP, const FramePtr&);
  Value do_replicate(SEXP, const FramePtr&);
  Value do_lapply(SEXP, const FramePtr&);
  Value do_call(SEXP, const FramePtr&);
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
                         const std::function<Ref(Ref)>& element);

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
  Value map(const Form& form, const ArgumentList& arguments, SEXP like);
  Refs numbers(SEXP x);
  Value op_map(ArgumentList&);
  Value op_formula(ArgumentList&);
  Value op_density(ArgumentList&);
  Value op_array(ArgumentList&);
  Value op_native(ArgumentList&);
  Value op_retype(ArgumentList&);
  Value op_is_known(ArgumentList&);
  Value op_is_logical(ArgumentList&);
  Value op_defer_if(ArgumentList&);
  Value op_refuse(ArgumentList&);

  struct PairHash {
    std::size_t operator()(const std::pair<SEXP, SEXP>& key) const {
      return mix(reinterpret_cast<std::uintptr_t>(key.first),
                 reinterpret_cast<std::uintptr_t>(key.second));
    }
  };

  Builder builder_;
  SEXP registry_;
  const bool may_draw_, hurried_;
  std::unordered_map<SEXP, Known> known_;
  std::unordered_map<std::pair<SEXP, SEXP>, Value, PairHash> outside_[2];
  std::unordered_map<std::pair<SEXP, SEXP>, Value, PairHash> accepted_classes_;
  std::unordered_map<SEXP, FramePtr> frames_by_token_;
  std::vector<FramePtr> kept_frames_;
  // Stands for a value whose type or length depends on the path taken.
  Value conflict_;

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
  bool closure_escaped_ = false;
  SEXP blamed_ = R_NilValue;
  std::size_t depth_ = 0, steps_ = 0;
};

}  // namespace carlo
