// A loop is unrolled for as long as the data decide its course. From the turn where the point
// decides, it becomes a loop in the program.
#include "translate/translator.h"

namespace carlo {
namespace {

constexpr R_xlen_t kMostUnrolled = 250'000;
// With fewer turns left than this, running them all costs less than a loop does.
constexpr R_xlen_t kFewTurns = 12;

Value element_of(SEXP sequence, R_xlen_t i) {
  switch (TYPEOF(sequence)) {
    case INTSXP:
      return Rf_ScalarInteger(INTEGER_ELT(sequence, i));
    case STRSXP:
      return Rf_ScalarString(STRING_ELT(sequence, i));
    case VECSXP:
      return settle_type(VECTOR_ELT(sequence, i));
    default:
      return make_numbers(ref_at(sequence, i), types_of(sequence));
  }
}

}  // namespace

Value Translator::do_break(SEXP, const FramePtr& frame) {
  if (!frame->loop) refuse("there is no loop to leave");
  return jump(frame->loop->on_break, R_NilValue);
}

Value Translator::do_next(SEXP, const FramePtr& frame) {
  if (!frame->loop) refuse("there is no loop to go on with");
  return jump(frame->loop->on_next, R_NilValue);
}

void Translator::run_turn(SEXP body, const FramePtr& frame) {
  const Ref entry_guard = builder_.guard;
  const std::size_t entry_jumps = open_jumps_;
  const Temporarily unread(discarded_, body);
  follow([&] { return evaluate(body, frame); });
  arrive(frame->loop->on_next, R_NilValue, entry_guard, entry_jumps);
}

Value Translator::do_for(SEXP arguments, const FramePtr& frame) {
  SEXP variable = CAR(arguments), body = CADDR(arguments);
  Value sequence = operand(CADR(arguments), frame);
  if (is_ragged(sequence)) {
    SEXP range = parts_of(sequence), first = field(range, "from");
    if (first == R_NilValue) refuse("its sequence depends on the point");
    const Ref from = ref_at(first, 0), by = ref_at(field(range, "by"), 0);
    const Ref last = ref_at(field(range, "steps"), 0);
    builder_.place = context_;
    return branch(
        builder_.scalar(Op::kGate, 1, builder_.scalar(Op::kLessEqual, 0, last)),
        [&] {
          count_dynamically(variable, body, frame, 0, last, types_of(first), [&](Ref i) {
            return builder_.scalar(Op::kAdd, from, builder_.scalar(Op::kMultiply, by, i));
          });
          return Value(alive() ? R_NilValue : nullptr);
        },
        [&] {
          write(frame, variable, {make_numbers(0.0, types_of(first)), {}, 0});
          return Value(R_NilValue);
        });
  }
  if (Rf_isFactor(sequence)) sequence = Rf_asCharacterFactor(sequence);
  if (!is_numbers(sequence) && !Rf_isString(sequence) && !Rf_isNewList(sequence)) {
    refuse("it needs a vector or a list");
  }
  const R_xlen_t length = Rf_xlength(sequence);
  const Ref entry_guard = builder_.guard;
  const std::size_t entry_jumps = open_jumps_, entry_returns = symbolic_returns_;
  Loop loop{{clock_ + 1}, {clock_ + 1}, frame->loop, false};
  const Temporarily current(frame->loop, &loop);
  const Temporarily since(unrolled_since_, ++clock_);
  bool may_roll = is_numbers(sequence);
  if (length == 0) write(frame, variable, {R_NilValue});
  for (R_xlen_t i = 0; i < length && alive(); ++i) {
    const bool ends_early =
        loop.on_break.path || (open_jumps_ > entry_jumps && symbolic_returns_ > entry_returns);
    if (may_roll && i > 0 && length - i > (ends_early ? kFewTurns : kMostUnrolled)) {
      // A body that needs its index to be a constant can still be unrolled.
      may_roll = false;
      const bool counts =
          TYPEOF(sequence) == INTSXP && ALTREP(sequence) &&
          INTEGER_IS_SORTED(sequence) == SORTED_INCR &&
          ref_at(sequence, length - 1) - ref_at(sequence, 0) == static_cast<double>(length - 1);
      const std::size_t outer = trail_.size();
      try {
        const Refs table = counts ? Refs() : numbers(sequence);
        count_dynamically(variable, body, frame, static_cast<double>(i + 1),
                          static_cast<double>(length), types_of(sequence), [&](Ref position) {
                            if (counts)
                              return builder_.scalar(Op::kAdd, position, ref_at(sequence, 0) - 1);
                            return builder_.apply(
                                {Op::kLookup, 1, static_cast<std::int32_t>(length)},
                                {position, table})[0];
                          });
        break;
      } catch (const Refusal&) {
        if (length > 8 * kMostUnrolled) throw;
        trail_.resize(outer);
      }
    }
    write(frame, variable, {element_of(sequence, i)});
    run_turn(body, frame);
  }
  arrive(loop.on_break, R_NilValue, entry_guard, entry_jumps);
  return alive() ? R_NilValue : nullptr;
}

void Translator::count_dynamically(SEXP variable, SEXP body, const FramePtr& frame, Ref first,
                                   Ref last, Types types, const std::function<Ref(Ref)>& element) {
  const FramePtr counter = new_frame(nullptr, nullptr);
  write(counter, variable, {make_numbers(first, kDoubleType)});
  dynamic_loop(frame, [&] {
    const Ref position = ref_at(counter->find(variable)->value, 0);
    builder_.place = mix(context_, 2);
    const Ref next = builder_.scalar(Op::kAdd, position, 1);
    const Ref more = builder_.scalar(Op::kLessEqual, next, last);
    write(frame, variable, {make_numbers(element(position), types)});
    write(counter, variable, {make_numbers(next, kDoubleType)});
    run_turn(body, frame);
    return more;
  });
}

Value Translator::do_while(SEXP arguments, const FramePtr& frame) {
  return loop_while(CAR(arguments), CADR(arguments), frame);
}

Value Translator::do_repeat(SEXP arguments, const FramePtr& frame) {
  return loop_while(Value(Rf_ScalarLogical(TRUE)), CAR(arguments), frame);
}

Value Translator::loop_while(SEXP condition, SEXP body, const FramePtr& frame) {
  const Ref entry_guard = builder_.guard;
  const std::size_t entry_jumps = open_jumps_, entry_returns = symbolic_returns_;
  Loop loop{{clock_ + 1}, {clock_ + 1}, frame->loop, false};
  const Temporarily current(frame->loop, &loop);
  const Temporarily since(unrolled_since_, ++clock_);
  const auto goes_on = [&] {
    const Value value = alive() ? follow([&] { return operand(condition, frame); }) : Value();
    return value ? condition_of(value) : 0;
  };
  for (R_xlen_t turns = 0;; ++turns) {
    const Ref go = goes_on();
    if (go == 0) break;
    const bool returns = open_jumps_ > entry_jumps &&
                         (symbolic_returns_ > entry_returns || TYPEOF(condition) != LANGSXP);
    if (is_slot(go) || loop.on_break.path || returns || turns > kMostUnrolled) {
      branch(
          go,
          [&] {
            dynamic_loop(frame, [&] {
              run_turn(body, frame);
              return goes_on();
            });
            return Value(R_NilValue);
          },
          [] { return Value(R_NilValue); });
      break;
    }
    run_turn(body, frame);
  }
  arrive(loop.on_break, R_NilValue, entry_guard, entry_jumps);
  return alive() ? R_NilValue : nullptr;
}

}  // namespace carlo
