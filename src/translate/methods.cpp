// The choice of a method, and the way from one method to the next.
#include "translate/dispatch.h"

namespace carlo {
namespace {

Value strings_from(SEXP strings, R_xlen_t first) {
  const Value rest = Rf_allocVector(STRSXP, std::max<R_xlen_t>(XLENGTH(strings) - first, 0));
  for (R_xlen_t i = 0; i < XLENGTH(rest); ++i)
    SET_STRING_ELT(rest, i, STRING_ELT(strings, first + i));
  return rest;
}

}  // namespace

// R looks where the generic was called, then among registered methods.
Dispatcher::Method Dispatcher::s3_method(const Dispatch& dispatch, SEXP classes, bool or_default) {
  const FramePtr& caller = dispatch.caller;
  SEXP home = Rf_isPrimitive(dispatch.generic) ? R_BaseEnv : closure_environment(dispatch.generic);
  for (R_xlen_t i = 0; i < XLENGTH(classes) + or_default; ++i) {
    const char* suffix = i < XLENGTH(classes) ? CHAR(STRING_ELT(classes, i)) : "default";
    for (R_xlen_t j = 0; j < XLENGTH(dispatch.names); ++j) {
      SEXP name =
          Rf_install((CHAR(STRING_ELT(dispatch.names, j)) + std::string(".") + suffix).c_str());
      Value found;
      for (Frame* frame = caller.get(); frame; frame = frame->parent.get()) {
        if (frame->find(name) && frame->find(name)->exists()) found = Rf_ScalarLogical(TRUE);
      }
      if (!found) found = ask("find_s3_method", {{name}, {caller->outside}, {home}});
      if (found == R_NilValue) continue;
      const bool registered = Rf_isFunction(found);
      return {registered ? found : t_.read(name, caller, true), strings_from(classes, i + 1), name,
              registered};
    }
  }
  return {};
}

Value Dispatcher::call_method(Dispatch dispatch, const Method& method, SEXP call) {
  ArgumentList arguments = dispatch.arguments;
  const FramePtr caller = dispatch.caller;
  // A replay cannot reach a generator through a table of methods.
  const Temporarily may_draw(t_.may_draw_, t_.may_draw_ && !method.registered);
  if (call && method.name) call = Reflection(t_, frame_).keep(Rf_lcons(method.name, CDR(call)));
  const Temporarily calling(t_.calling_, decltype(t_.calling_){call, &arguments});
  if (TYPEOF(method.function) != CLOSXP || t_.known_.has(method.function) ||
      is_s3_generic(method.function)) {
    return t_.apply(method.function, arguments, caller);
  }
  if (Value result = Dispatcher(t_, caller).by_role(method.function, arguments)) return result;
  if (!t_.alive()) return {};
  const FramePtr frame = t_.enter(method.function, arguments, caller, false);
  frame->variables.emplace_back(Rf_install(".Generic"),
                                Binding{Rf_ScalarString(STRING_ELT(dispatch.names, 0))});
  dispatch.classes = method.rest;
  frame->dispatch = std::make_shared<Dispatch>(std::move(dispatch));
  const Value result = t_.run_body(closure_body(method.function), frame);
  if (result && frame->library) t_.check_names_known(result, caller);
  return result;
}

Value Dispatcher::use_method(ArgumentList& given) {
  if (!frame_->dispatch || frame_->dispatch->names || given.empty() || !frame_->dispatch->caller)
    t_.refuse("it does not end a generic function");
  Dispatch dispatch = *frame_->dispatch;
  dispatch.names = t_.force(given[0]);
  if (!Rf_isString(dispatch.names)) t_.refuse("it needs a name");
  ArgumentList subject = given.size() > 1 ? ArgumentList{given[1]} : dispatch.arguments;
  SEXP formals = closure_formals(dispatch.generic);
  if (given.size() == 1 && TAG(formals) != R_DotsSymbol) {
    const FramePtr matched = t_.new_frame(nullptr, nullptr);
    t_.match_arguments(formals, subject, matched);
    const Binding& first = matched->variables[0].second;
    subject =
        first.exists() ? ArgumentList{{first.value, R_NilValue, first.promise}} : ArgumentList();
  }
  if (subject.empty() || subject[0].value == R_MissingArg)
    t_.refuse("it does not dispatch on its first argument");
  Method method;
  for (const Value& x : t_.variants_of(t_.force(subject[0]))) {
    const Method found = s3_method(dispatch, t_.call_r(t_.base_function(".class2"), {{x}}), true);
    if (!found.function) t_.refuse("it has no method for its argument");
    if (method.function && found.function != method.function)
      t_.refuse("the class of its argument depends on the point");
    method = found;
  }
  return call_method(std::move(dispatch), method, frame_->call);
}

// The arguments of the method being run, as its variables now are, with others added or replaced.
ArgumentList Dispatcher::passed_on(const ArgumentList& extra) {
  if (!frame_->dispatch || !frame_->dispatch->names) t_.refuse("no generic has called this method");
  ArgumentList arguments = frame_->dispatch->arguments, places;
  for (const Argument& argument : arguments)
    places.push_back({Rf_ScalarInteger(static_cast<int>(places.size())), argument.name});
  const FramePtr matched = t_.new_frame(nullptr, nullptr);
  t_.match_arguments(closure_formals(frame_->function), places, matched);
  for (const auto& [name, binding] : matched->variables) {
    if (!binding.exists()) continue;
    Argument& argument = arguments[Rf_asInteger(binding.value)];
    if (argument.value != R_MissingArg)
      argument = {{}, argument.name, t_.new_promise(name, frame_), name};
  }
  for (const Argument& added : extra) {
    const auto same = std::find_if(arguments.begin(), arguments.end(), [&](const Argument& old) {
      return added.name != R_NilValue && old.name == added.name;
    });
    (same == arguments.end() ? arguments.emplace_back() : *same) = added;
  }
  return arguments;
}

Value Dispatcher::next_method(ArgumentList& given) {
  const FramePtr own = t_.new_frame(nullptr, nullptr);
  t_.match_arguments(closure_formals(t_.base_function("NextMethod")), given, own);
  ArgumentList arguments = passed_on(own->dots);
  Dispatch dispatch = *frame_->dispatch;
  if (!dispatch.classes) t_.refuse("no S3 generic has called this method");
  dispatch.arguments = arguments;
  const Known* known = t_.known_.find(dispatch.generic);
  const Method method = s3_method(dispatch, dispatch.classes, !known);
  if (method.function) return call_method(std::move(dispatch), method, nullptr);
  if (!known) t_.refuse("it has no next method");
  for (Argument& argument : arguments) t_.force(argument);
  return without_methods(dispatch.generic, *known, arguments);
}

// Empty, with `found` false, where a primitive has no method.
Value Dispatcher::by_s4(SEXP generic, ArgumentList& arguments, bool& found) {
  std::vector<std::vector<Value>> variants;
  std::size_t most = 1;
  for (Argument& argument : arguments) {
    variants.push_back(t_.variants_of(t_.force(argument)));
    if (variants.back().size() > 1 && most > 1 &&
        Rf_length(Value(Rf_getAttrib(generic, Rf_install("signature")))) != 1)
      t_.refuse("the classes of its arguments depend on the point");
    most = std::max(most, variants.back().size());
  }
  Value choice;
  for (std::size_t k = 0; k < most; ++k) {
    ArgumentList models;
    for (std::size_t i = 0; i < arguments.size(); ++i)
      models.push_back({variants[i][std::min(k, variants[i].size() - 1)], arguments[i].name});
    const Value next = ask("find_s4_method", {{generic}, {list_of(models, Rf_install("missing"))}});
    if (choice && !R_compute_identical(field(next, "fun"), field(choice, "fun"), 16))
      t_.refuse("the classes of its arguments depend on the point");
    choice = next;
  }
  found = choice != R_NilValue;
  return found ? call_s4(generic, choice, arguments) : Value();
}

Value Dispatcher::call_s4(SEXP generic, SEXP choice, ArgumentList& arguments) {
  SEXP function = field(choice, "fun"), name = field(choice, "name");
  if (function == R_NilValue) return by_rule(name, generic, arguments);
  // R's own function, which a package has only made generic, draws as it always does.
  const Method method{function, {}, nullptr, !t_.known_.has(function)};
  SEXP call = t_.calling_.second == &arguments ? t_.calling_.first : nullptr;
  return call_method({generic, arguments, frame_, name, {}, choice}, method, call);
}

// The first argument says whether to go to the next method, or back to the generic.
Value Dispatcher::op_s4_again(ArgumentList& given) {
  FramePtr frame = frame_->caller.lock();
  // A method with more formals than its generic is wrapped in a function named `.local`.
  if (frame && !frame->dispatch && frame->call && CAR(frame->call) == Rf_install(".local"))
    frame = frame->caller.lock();
  if (!frame || !frame->dispatch || !frame->dispatch->choice)
    t_.refuse("no S4 generic has called this method");
  const Dispatch& dispatch = *frame->dispatch;
  Dispatcher there(t_, frame);
  ArgumentList arguments(given.begin() + 1, given.end());
  if (arguments.empty()) arguments = there.passed_on({});
  if (!Rf_asLogical(t_.force(given[0]))) return t_.apply(dispatch.generic, arguments, frame);
  const Value choice = ask("next_s4_method", {{dispatch.choice}});
  if (choice == R_NilValue) t_.refuse("the compiler cannot tell its next method");
  return there.call_s4(dispatch.generic, choice, arguments);
}

}  // namespace carlo
