// What lets a run be checked against R: a mark in each arm of a branch, and a note of each call to
// a random generator, with its arguments and its result.
#include "translate/translator.h"

namespace carlo {

// One place in the source is one branch, however often a loop or a helper comes to it.
void Translator::mark_arm(Ref guard, bool arm) {
  if (!is_slot(guard)) return;
  const auto next = static_cast<std::int32_t>(branches_.size());
  const std::int32_t branch = branches_.get(mix(context_, arm), next);
  const Temporarily always(builder_.guard, kAlways);
  const Temporarily place(builder_.place, mix(context_, 7 + arm));
  builder_.apply({Op::kMark, 1, 1, 1, branch}, {guard});
}

// A draw whose result is unused does no harm.
void Translator::check_draws_unused() {
  const Usage usage(builder_.graph);
  for (std::size_t i = 0; i < usage.live.size(); ++i) {
    if (usage.live[i] && operation(builder_.graph.nodes[i].form.op).random)
      throw Refusal{"it draws random numbers", call_of(i), true};
  }
}

Value Translator::apply_generator(const Known& known, ArgumentList& arguments,
                                  const FramePtr& frame) {
  if (random_ && !may_draw_) refuse_whole("it draws random numbers");
  drew_in_vain_ = !random_;
  if (drawing_ || !random_) return apply_rule(known, arguments, frame);
  // R may come later, or never, to an argument that is evaluated here ahead of its time.
  DrawCall call{known.name, early_ != nullptr, {}};
  Refs values{0};
  const auto add = [&](SEXP x) {
    const std::size_t before = values.size();
    if (is_numbers(x)) append_leaves(x, values);
    call.lengths.push_back(static_cast<double>(values.size() - before));
  };
  for (const Argument& argument : arguments) add(argument.value);
  const Temporarily drawing(drawing_, true);
  const Value result = apply_rule(known, arguments, frame);
  if (!result) return result;
  add(result);
  const auto same_call = [&](const DrawCall& other) {
    return call.name == other.name && call.early == other.early && call.lengths == other.lengths;
  };
  const auto found = std::find_if(draw_calls_.begin(), draw_calls_.end(), same_call);
  values[0] = static_cast<double>(found - draw_calls_.begin() + 1);
  if (found == draw_calls_.end()) draw_calls_.push_back(call);
  Refs tags(values.size());
  for (Ref& tag : tags) tag = static_cast<double>(notes_++);
  builder_.place = mix(context_, 9);
  builder_.apply({Op::kNote, static_cast<std::int32_t>(values.size())},
                 {values, builder_.guard, tags});
  return result;
}

void Translator::note_constancy(SEXP call, SEXP result) {
  auto found = std::find_if(constancy_.rbegin(), constancy_.rend(),
                            [call](const auto& entry) { return entry.first == call; });
  bool& constant =
      (found == constancy_.rend() ? constancy_.emplace_back(call, true) : *found).second;
  constant =
      constant && result && Rf_isVector(result) && !is_conflict(result) && !is_symbolic(result);
}

std::vector<Value> Translator::constant_calls() const {
  std::vector<Value> calls;
  for (const auto& [call, constant] : constancy_) {
    if (constant) calls.push_back(call);
  }
  return calls;
}

std::vector<std::string> Translator::names_read() const {
  std::vector<std::string> names;
  for (const auto& cache : outside_) {
    for (std::size_t k = 0; k < cache.size(); ++k) {
      SEXP start = reinterpret_cast<SEXP>(cache.key(k).first),
           name = reinterpret_cast<SEXP>(cache.key(k).second), value = cache.value(k);
      const bool plain = value && Rf_isPrimitive(value) && *name_of(name) != ':';
      if (value && !plain && package_of(start) != "carlo" && holds_code(value))
        names.emplace_back(name_of(name));
    }
  }
  return names;
}

}  // namespace carlo
