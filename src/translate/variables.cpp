// Reading and writing variables, and forcing promises.
#include "translate/translator.h"

namespace carlo {

FramePtr Translator::new_frame(FramePtr parent, SEXP outside) {
  const auto frame = std::make_shared<Frame>();
  frame->time = ++clock_;
  frame->outside = parent ? parent->outside : outside;
  frame->library = parent && parent->library;
  frame->foreign = parent && parent->foreign;
  frame->rule = parent && parent->rule;
  frame->parent = std::move(parent);
  return frame;
}

PromisePtr Translator::new_promise(SEXP expression, const FramePtr& frame) {
  return std::make_shared<Promise>(Promise{expression, frame, builder_.guard, context_, ++clock_});
}

// A promise first needed inside a branch may be needed again outside it. So it is evaluated on the
// path where it was made. That is the same thing as long as it has no effects and the variables
// that it reads stay as they are, which read() and before_write() enforce.
Value Translator::force(const PromisePtr& promise) {
  const bool late = is_planned("late", promise->expression);
  if (promise->value && !late) return promise->value;
  if (promise->forcing) refuse("an argument's default refers to itself");
  const Temporarily forcing(promise->forcing, true);
  const Temporarily context(context_, promise->context);
  if (late) return force_late(promise);
  if (same(promise->guard, builder_.guard)) {
    return promise->value = operand(promise->expression, promise->frame);
  }
  if (promise->time < dynamic_since_) forced_in_loop_.push_back(promise);
  const Temporarily guard(builder_.guard, promise->guard);
  const Temporarily early(early_, promise.get());
  const Temporarily since(early_since_, ++clock_);
  promise->value = follow([&] { return operand(promise->expression, promise->frame); });
  if (!promise->value) refuse("an argument stops when it is used");
  return promise->value;
}

Value& Translator::force(Argument& argument) {
  if (!argument.value) argument.value = force(argument.promise);
  return argument.value;
}

Value Translator::read(SEXP name, const FramePtr& start, bool function) {
  for (Frame* frame = start.get(); frame; frame = frame->parent.get()) {
    if (frame->closed) refuse("it uses a function after the call that made it has ended");
    const Binding* found = frame->find(name);
    if (!found || !found->exists()) continue;
    if (early_ && frame->time < early_since_) {
      for (const Path* path : paths_) {
        if (path->time > early_->time && path->has(frame, name)) {
          refuse("an argument reads a variable that a branch changes");
        }
      }
      frame->read_early.emplace_back(name, early_->owner);
    }
    if (static_cast<SEXP>(found->value) == conflict_) refuse_variable(name);
    const Ref defined = found->defined;
    Value value = found->promise ? force(PromisePtr(found->promise)) : usable(found->value);
    if (function && !Rf_isFunction(value)) continue;
    if (value == R_MissingArg) refuse(std::string("`") + name_of(name) + "` is missing");
    if (defined != 1) defer_if(unguarded(Op::kSubtract, 1, defined));
    return value;
  }
  if (const char* text = name_of(name);
      text[0] == '.' && text[1] == '.' && std::atoi(text + 2) > 0) {
    ArgumentList passed = dots(start);
    const std::size_t position = std::atoi(text + 2);
    if (position <= passed.size()) return force(passed[position - 1]);
  }
  return read_outside(name, start->outside, function);
}

Value Translator::read_outside(SEXP name, SEXP start, bool function) {
  if (!function && is_volatile(name))
    refuse(std::string("`") + name_of(name) + "` changes from call to call");
  Value& cached = outside_[function][{start, name}];
  for (SEXP environment = start; !cached; environment = parent_environment(environment)) {
    if (environment == R_EmptyEnv) refuse(std::string("`") + name_of(name) + "` is not defined");
    if (!has_variable(environment, name)) continue;
    if (R_BindingIsActive(name, environment)) {
      refuse(std::string("`") + name_of(name) + "` is an active binding");
    }
    const Value value = evaluate_in_r(name, environment);
    if (!function || Rf_isFunction(value)) cached = value;
  }
  return cached;
}

const ArgumentList& Translator::dots(const FramePtr& start) {
  Frame* frame = start.get();
  while (!frame->has_dots && frame->parent) frame = frame->parent.get();
  if (frame->has_dots) return frame->dots;
  const Value call = Rf_lang2(base_function("list"), R_DotsSymbol);
  const Value cells = Rf_VectorToPairList(Value(evaluate_in_r(call, frame->outside)));
  for (SEXP cell = cells; cell != R_NilValue; cell = CDR(cell))
    frame->dots.push_back({CAR(cell), TAG(cell)});
  frame->has_dots = true;
  return frame->dots;
}

// Lets the paths that were set aside, up to a given time, keep the variable as they know it.
Binding& Translator::before_write(const FramePtr& frame, SEXP name, std::uint64_t unless_after) {
  if (early_ && frame->time < early_since_) refuse("an argument assigns to a variable");
  oldest_written_ = std::min(oldest_written_, frame->time);
  auto& read_early = frame->read_early;
  const auto is_over = [](const auto& entry) {
    return entry.second.expired() || entry.second.lock()->closed;
  };
  read_early.erase(std::remove_if(read_early.begin(), read_early.end(), is_over), read_early.end());
  for (const auto& entry : read_early) {
    if (entry.first == name) refuse("it changes a variable that an argument may not yet have read");
  }
  Binding* binding = frame->find(name);
  if (!binding) binding = &frame->variables.emplace_back(name, Binding()).second;
  for (Path* path : paths_) {
    if (frame->time < path->horizon && path->time <= unless_after &&
        !path->has(frame.get(), name)) {
      path->saved.push_back({frame, name, *binding});
    }
  }
  return *binding;
}

void Translator::write(const FramePtr& frame, SEXP name, Binding binding) {
  before_write(frame, name) = std::move(binding);
}

}  // namespace carlo
