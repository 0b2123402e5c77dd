// Blocks, conditions, and the ways out of a function.
#include "translate/translator.h"

namespace carlo {

bool has_effects(SEXP code) {
  static SEXP const heads[] = {Rf_install("return"), Rf_install("stop"),   Rf_install("break"),
                               Rf_install("next"),   Rf_install("<-"),     Rf_install("="),
                               Rf_install("<<-"),    Rf_install("warning")};
  if (TYPEOF(code) != LANGSXP || CAR(code) == Rf_install("function")) return false;
  if (std::count(std::begin(heads), std::end(heads), CAR(code))) return true;
  for (SEXP cell = CDR(code); cell != R_NilValue; cell = CDR(cell)) {
    if (has_effects(CAR(cell))) return true;
  }
  return false;
}

Value Translator::do_block(SEXP statements, const FramePtr& frame) {
  Value last = R_NilValue;
  for (SEXP cell = statements; cell != R_NilValue && last; cell = CDR(cell)) {
    last = {};  // a second reference would keep the next statement from assigning in place
    SEXP statement = CAR(cell);
    // R may be given several statements together.
    if (SEXP entry = entry_for(statement))
      cell = Rf_nthcdr(cell, Rf_asInteger(field(entry, "span")) - 1);
    const Temporarily unread(discarded_, CDR(cell) == R_NilValue ? discarded_ : statement);
    last = evaluate(statement, frame);
  }
  return last;
}

Value Translator::do_parenthesis(SEXP arguments, const FramePtr& frame) {
  if (Rf_length(arguments) != 1) refuse("it takes one argument");
  return evaluate(CAR(arguments), frame);
}

Value Translator::do_quietly(SEXP arguments, const FramePtr& frame) {
  const Shelter muted = called_->name == "suppressWarnings" ? kMutesWarnings : kMutesMessages;
  const Temporarily shelter(shelter_, shelter_ | muted);
  return evaluate(matched("suppressWarnings", arguments, frame, {"expr"})[0]);
}

Value Translator::do_if(SEXP arguments, const FramePtr& frame) {
  return branch(
      condition_of(operand(CAR(arguments), frame)),
      [&] { return evaluate(CADR(arguments), frame); },
      [&] { return evaluate(CADDR(arguments), frame); });
}

// R evaluates an arm only if the test needs it. That shows only when the arm has effects.
Value Translator::do_ifelse(SEXP arguments, const FramePtr& frame) {
  ArgumentList list = matched("ifelse", arguments, frame, {"test", "yes", "no"});
  const auto acts = [](const Argument& arm) {
    return arm.promise && has_effects(arm.promise->expression);
  };
  force(list[0]);
  SEXP function = base_function("ifelse");
  if (acts(list[1]) || acts(list[2])) {
    const auto take = [&](const Argument& arm) {
      const Value value = usable(evaluate(arm));
      ArgumentList taken{{list[0].value}, {value}, {value}};
      return apply_known(function, known_[function], taken, frame);
    };
    return branch(
        condition_of(list[0].value), [&] { return take(list[1]); }, [&] { return take(list[2]); });
  }
  const std::uint64_t start = clock_, written = std::exchange(oldest_written_, UINT64_MAX);
  const std::size_t entry_jumps = open_jumps_;
  // An arm that calls R must be needed by some element.
  const auto where_needed = [&](const Argument& arm, bool wanted) {
    Refs test = refs_of(list[0].value);
    builder_.place = mix(context_, 14 + wanted);
    const Form each{Op::kEqual, static_cast<std::int32_t>(test.size())};
    test = builder_.apply(each, {test, 0.0});
    if (wanted) test = builder_.apply(each, {test, 0.0});
    const Ref count = builder_.sum(builder_.apply({Op::kGate, each.n}, {1.0, test}));
    Value value = Rf_ScalarLogical(NA_LOGICAL);
    const auto take = [&] {
      value = usable(evaluate(arm));
      return Value(R_NilValue);
    };
    branch(builder_.scalar(Op::kGate, 1, count), take, [] { return Value(R_NilValue); });
    return Argument{value};
  };
  follow([&] {
    if (!entries_.empty() && is_numbers(list[0].value)) {
      for (const int k : {1, 2}) {
        if (alive()) list[k] = where_needed(list[k], k == 1);
      }
    }
    force(list[1]);
    return force(list[2]);
  });
  if (oldest_written_ <= start || open_jumps_ != entry_jumps || !alive())
    refuse("an arm that it may not need has effects");
  oldest_written_ = std::min(oldest_written_, written);
  return apply_known(function, known_[function], list, frame);
}

Value Translator::do_and(SEXP arguments, const FramePtr& frame) {
  return short_circuit(arguments, frame, Op::kAnd);
}

Value Translator::do_or(SEXP arguments, const FramePtr& frame) {
  return short_circuit(arguments, frame, Op::kOr);
}

Value Translator::short_circuit(SEXP arguments, const FramePtr& frame, Op op) {
  const auto side = [&](SEXP expression) {
    const Value value = operand(expression, frame);
    if (!is_numbers(value) || XLENGTH(value) != 1) refuse("a side is not one TRUE or FALSE");
    return ref_at(value, 0);
  };
  const Ref left = side(CAR(arguments));
  builder_.place = context_;
  const Ref settled =
      builder_.scalar(Op::kGate, 1, op == Op::kAnd ? builder_.scalar(Op::kEqual, left, 0) : left);
  // Where the left side settles it, the right one may be anything.
  Ref right = 0;
  const Value reached = branch(
      settled, [] { return Value(R_NilValue); },
      [&] {
        right = side(CADR(arguments));
        return Value(R_NilValue);
      });
  if (!reached) return {};
  builder_.place = mix(context_, 1);
  return make_numbers(builder_.scalar(op, left, right), kLogicalType);
}

Value Translator::do_switch(SEXP arguments, const FramePtr& frame) {
  if (TAG(arguments) != R_NilValue && TAG(arguments) != Rf_install("EXPR"))
    refuse("its expression must come first");
  const Value key = operand(CAR(arguments), frame);
  for (SEXP cell = arguments; cell != R_NilValue; cell = CDR(cell)) {
    if (CAR(cell) == R_DotsSymbol) refuse("its cases come from `...`");
  }
  if (Rf_xlength(key) != 1) refuse("it needs one string or number");
  if (is_numbers(key)) return switch_by_position(ref_at(key, 0), 1, CDR(arguments), frame);
  if (TYPEOF(key) != STRSXP) refuse("it needs one string or number");
  SEXP name = *CHAR(STRING_ELT(key, 0)) ? Rf_installTrChar(STRING_ELT(key, 0)) : nullptr;
  SEXP fallback = R_NilValue;
  for (SEXP cell = CDR(arguments); cell != R_NilValue; cell = CDR(cell)) {
    if (TAG(cell) == R_NilValue) fallback = CAR(cell);
    if (TAG(cell) != name) continue;
    while (CAR(cell) == R_MissingArg) cell = CDR(cell);
    return evaluate(CAR(cell), frame);
  }
  return evaluate(fallback, frame);
}

Value Translator::switch_by_position(Ref position, double first, SEXP cases,
                                     const FramePtr& frame) {
  // With no case left R gives NULL, which would have no place beside the cases' numbers.
  if (cases == R_NilValue) return is_slot(position) ? do_stop(cases, frame) : Value(R_NilValue);
  const Temporarily context(context_, mix(context_, 1));
  builder_.place = context_;
  const Ref reached = builder_.scalar(Op::kLessEqual, first, position);
  const Ref short_of_next = builder_.scalar(Op::kLess, position, first + 1);
  return branch(
      builder_.scalar(Op::kGate, 1, builder_.scalar(Op::kAnd, reached, short_of_next)),
      [&] { return evaluate(CAR(cases), frame); },
      [&] { return switch_by_position(position, first + 1, CDR(cases), frame); });
}

Value Translator::do_return(SEXP arguments, const FramePtr& frame) {
  Value value = evaluate(CAR(arguments), frame);
  if (!value) return {};
  if (is_slot(builder_.guard) && is_symbolic(value)) ++symbolic_returns_;
  return leave_function(frame, std::move(value));
}

// Out of a dynamic loop, the value travels in hidden variables. dynamic_loop() picks it up.
Value Translator::leave_function(const FramePtr& frame, Value value) {
  for (Loop* loop = frame->loop; loop; loop = loop->outer) {
    if (!loop->dynamic) continue;
    write(frame, Rf_install("*returned*"), {Rf_ScalarLogical(TRUE)});
    write(frame, Rf_install("*result*"), {std::move(value)});
    ++loop->returns;
    return jump(loop->on_break, R_NilValue);
  }
  if (!frame->on_return) refuse("there is no function to return from");
  return jump(*frame->on_return, std::move(value));
}

// R raises the error, or the warning, when it evaluates the point.
Value Translator::do_stop(SEXP, const FramePtr&) {
  builder_.place = context_;
  defer_if(1);
  builder_.guard = 0;
  return {};
}

// A point that raises an error is left to R, handler and all, so only the expression is needed.
Value Translator::do_try(SEXP arguments, const FramePtr& frame) {
  const Temporarily shelter(shelter_, shelter_ | kCatchesErrors);
  return evaluate(matched("try", arguments, frame, {"expr", "silent", "outFile"})[0]);
}

Value Translator::do_try_catch(SEXP arguments, const FramePtr& frame) {
  const ArgumentList list = matched("tryCatch", arguments, frame, {"expr"});
  for (std::size_t i = 1; i < list.size(); ++i) {
    if (list[i].name != Rf_install("error")) refuse("only a handler for errors compiles");
  }
  const Temporarily shelter(shelter_, shelter_ | kCatchesErrors);
  return evaluate(list[0]);
}

}  // namespace carlo
