#include "translate/staging.h"

namespace carlo {
namespace {

std::vector<SEXP> names_in(SEXP facts, const char* which) {
  SEXP strings = field(facts, which);
  std::vector<SEXP> names;
  for (R_xlen_t i = 0; i < Rf_xlength(strings); ++i)
    names.push_back(Rf_installTrChar(STRING_ELT(strings, i)));
  return names;
}

bool is_among(SEXP name, const std::vector<SEXP>& names) {
  return std::count(names.begin(), names.end(), name) > 0;
}

bool holds(Frame& frame, SEXP name) { return frame.find(name) && frame.find(name)->exists(); }

// The value with plain numbers in place of its slots.
Value without_slots(SEXP x) {
  Refs leaves;
  append_leaves(x, leaves);
  std::replace_if(leaves.begin(), leaves.end(), is_slot, 0.0);
  const Ref* next = leaves.data();
  return with_leaves(x, next);
}

}  // namespace

Staging::Staging(Translator& translator, SEXP code, SEXP facts, const FramePtr& frame)
    : translator_(translator), code_(code), facts_(facts), frame_(frame) {}

// Whether R can be given the very value that it would have had.
bool Staging::is_fit(SEXP value) const {
  static SEXP const scope = Rf_install(".Environment");
  if (translator_.unknown_.exist() && holds_unknown_attributes(value)) return false;
  return !any_leaf(value, [&](SEXP leaf) {
    if (is_numbers(leaf)) {
      const Types types = types_of(leaf);
      if (types & (types - 1)) return true;
    } else if (TYPEOF(leaf) == CLOSXP) {
      const FramePtr maker = translator_.frame_with_token(closure_environment(leaf));
      return maker && (maker->rule || maker->closed);
    } else if (is_symbolic(leaf) || translator_.is_conflict(leaf) ||
               translator_.frame_with_token(leaf)) {
      return true;
    }
    return has_attributes(leaf) &&
           (translator_.frame_with_token(Rf_getAttrib(leaf, scope)) ||
            Rf_asLogical(translator_.ask("has_boxed_attribute", {{leaf}})) == TRUE);
  });
}

const Staging::Mirror& Staging::mirror(const FramePtr& frame) {
  for (const Mirror& known : mirrors_) {
    if (known.frame == frame) return known;
  }
  const Value traps =
      R_NewEnv(frame->parent ? mirror(frame->parent).variables : Value(frame->outside), FALSE, 0);
  return mirrors_.emplace_back(Mirror{frame, R_NewEnv(traps, FALSE, 0), traps});
}

// A name may stand for a function further out than a variable, so each one of that name is placed.
void Staging::place_mentioned(SEXP facts, const FramePtr& start, bool assigns_locally) {
  const auto note_assigned = [this](const FramePtr& frame, SEXP name) {
    for (const Variable& known : assigned_) {
      if (known.frame == frame && known.name == name) return;
    }
    assigned_.push_back({frame, name});
  };
  for (SEXP name : names_in(facts, "assigns")) {
    if (assigns_locally) note_assigned(start, name);
  }
  for (SEXP name : names_in(facts, "super_assigns")) {
    // From a function inside the code, `<<-` reaches this frame too.
    for (FramePtr frame = start; frame; frame = frame->parent) {
      if (holds(*frame, name)) note_assigned(frame, name);
    }
  }
  std::vector<SEXP> names = names_in(facts, "reads");
  names.insert(names.end(), demanded_.begin(), demanded_.end());
  for (SEXP name : names) {
    bool is_outside = true;
    for (FramePtr frame = start; frame; frame = frame->parent) {
      if (!holds(*frame, name)) continue;
      is_outside = false;
      place(frame, name);
    }
    stateful_ = stateful_ || (is_outside && translator_.is_volatile(name));
  }
}

// A variable that is only mentioned may never be read, so one that is unfit stays a trap.
void Staging::place(const FramePtr& frame, SEXP name) {
  for (const Variable& known : placed_) {
    if (known.frame == frame && known.name == name) return;
  }
  const bool demanded = is_among(name, demanded_);
  const Binding binding = *frame->find(name);
  if (binding.value == R_MissingArg) return;
  if (!demanded && (binding.defined != 1 || (binding.value && !is_fit(binding.value)))) return;
  if (binding.promise && !binding.promise->value) {
    if (Rf_asLogical(field(facts_, "catches")) == TRUE)
      translator_.refuse("it handles the conditions of an argument");
    if (!demanded && has_effects(binding.promise->expression)) return;
  }
  const Value value = translator_.read(name, frame);
  if (!is_fit(value)) {
    if (demanded) translator_.refuse_variable(name);
    return;
  }
  placed_.push_back({frame, name});
  place_value(Value(mirror(frame).variables), name, value);
}

void Staging::place_value(SEXP home, SEXP name, SEXP value) {
  const Value rehomed = change_leaves(value, [this](SEXP leaf) -> Value {
    stateful_ = stateful_ || (Rf_isEnvironment(leaf) && translator_.environments_change());
    if (TYPEOF(leaf) != CLOSXP) return leaf;
    const FramePtr frame = translator_.frame_with_token(closure_environment(leaf));
    if (!frame) return leaf;
    const Value facts = translator_.ask("function_facts", {{leaf}});
    if (is_among(R_DotsSymbol, names_in(facts, "reads")))
      translator_.refuse("a function that it is given reads `...`");
    place_mentioned(facts, frame, false);
    return translator_.call_r(translator_.base_function("environment<-"),
                              {{leaf}, {mirror(frame).variables}});
  });
  const Value positions = varying_positions(rehomed, slots_);
  inputs_.push_back(list_of({home, name, without_slots(rehomed), positions}));
}

// Its name is its text, so that R's messages and labels are the same.
SEXP Staging::place_argument(SEXP text, SEXP value) {
  std::string label = CHAR(STRING_ELT(translator_.ask("argument_label", {{text}}), 0));
  const auto is_taken = [&](const auto& argument) { return name_of(argument.first) == label; };
  while (std::any_of(arguments_.begin(), arguments_.end(), is_taken)) label += ' ';
  return arguments_.emplace_back(Rf_install(label.c_str()), value).first;
}

void Staging::compile_arguments() {
  const Value function = Rf_isSymbol(CAR(code_)) ? translator_.read(CAR(code_), frame_, true)
                                                 : translator_.operand(CAR(code_), frame_);
  const Known* known = translator_.known_.find(function);
  if (known && known->special) return;
  if (Rf_asLogical(translator_.ask("takes_values", {{function}})) != TRUE) return;
  const Value call = Rf_shallow_duplicate(code_);
  // The columns of a table that comes first may hide variables from the other arguments.
  Value table = R_NilValue;
  for (SEXP cell = CDR(call); cell != R_NilValue; cell = CDR(cell)) {
    SEXP text = CAR(cell);
    const bool first = cell == CDR(call) && text != R_DotsSymbol && text != R_MissingArg;
    if ((TYPEOF(text) != LANGSXP &&
         !(first && Rf_isSymbol(text) && !translator_.is_volatile(text))) ||
        Rf_asLogical(translator_.ask("stays_code", {{text}, {table}})) != FALSE) {
      continue;
    }
    const Value value = translator_.operand(text, frame_);
    if (first && TYPEOF(value) == VECSXP) table = Rf_getAttrib(value, R_NamesSymbol);
    if (Rf_isSymbol(text)) continue;
    if (!is_fit(value)) translator_.refuse("the form of an argument depends on the point");
    SETCAR(cell, place_argument(text, value));
  }
  code_ = call;
  facts_ = translator_.ask("code_facts", {{code_}});
}

void Staging::spell_out_dots() {
  Frame* owner = frame_.get();
  while (owner && !owner->has_dots) owner = owner->parent.get();
  if (!owner || !is_among(R_DotsSymbol, names_in(facts_, "reads"))) return;
  if (Rf_xlength(field(facts_, "assigns")) > 0) translator_.refuse("it passes on `...`");
  ArgumentList spelled{{code_}}, passed = owner->dots;
  for (Argument& argument : passed) {
    if (!argument.value && Rf_asLogical(field(facts_, "catches")) == TRUE)
      translator_.refuse("it handles the conditions of an argument");
    const Value value = translator_.force(argument);
    if (value == R_MissingArg || !is_fit(value)) translator_.refuse("it passes on `...`");
    spelled.push_back({place_argument(R_DotsSymbol, value), argument.name});
  }
  code_ = translator_.ask("with_dots", spelled);
}

void Staging::set_traps() {
  for (const Mirror& each : mirrors_) {
    for (const auto& [name, binding] : each.frame->variables) {
      const auto is_it = [&, symbol = name](const Variable& variable) {
        return variable.frame == each.frame && variable.name == symbol;
      };
      if (!binding.exists() || std::any_of(placed_.begin(), placed_.end(), is_it)) continue;
      const bool assigned = std::any_of(assigned_.begin(), assigned_.end(), is_it);
      translator_.ask("set_trap", {{name}, {assigned ? each.traps : each.variables}, {record_}});
    }
  }
}

Value Staging::describe() {
  mirrors_.clear();
  placed_.clear();
  assigned_.clear();
  inputs_.clear();
  slots_.clear();
  record_ = R_NewEnv(R_EmptyEnv, FALSE, 0);
  const Value stage = mirror(frame_).variables;
  place_mentioned(facts_, frame_, true);
  for (const auto& [name, value] : arguments_) place_value(stage, name, value);
  std::vector<Value> outputs;
  for (const Variable& variable : assigned_)
    outputs.push_back(
        list_of({mirror(variable.frame).variables, variable.name, R_NilValue, R_NilValue}));
  set_traps();
  return translator_.ask("new_excerpt",
                         {{code_},
                          {facts_},
                          {stage},
                          {record_},
                          {list_of(inputs_)},
                          {list_of(outputs)},
                          {Rf_ScalarReal(static_cast<double>(slots_.size()))},
                          {Rf_ScalarReal(static_cast<double>(translator_.builder_.graph.inputs()))},
                          {Rf_ScalarInteger(static_cast<int>(translator_.shelter_))}});
}

// False if the code has turned out to read another variable.
bool Staging::try_at(Excerpt& excerpt, const std::vector<std::size_t>& probes) {
  results_.clear();
  std::vector<double> x(excerpt.inputs);
  for (const std::size_t probe : probes) {
    for (std::size_t j = 0; j < slots_.size(); ++j)
      x[j] = translator_.probes_->value(slots_[j], probe);
    const Value results = excerpt.results_at(x.data(), true);
    if (excerpt.drew()) translator_.refuse_whole("it draws random numbers");
    if (results) results_.push_back(results);
    static SEXP const trapped = Rf_install("trapped");
    if (!has_variable(record_, trapped)) continue;
    SEXP name = evaluate_in_r(Value(Rf_lang3(R_DollarSymbol, record_, trapped)), R_BaseEnv);
    if (is_among(name, demanded_)) translator_.refuse_variable(name);
    demanded_.push_back(name);
    return false;
  }
  if (results_.empty()) translator_.refuse("it stops");
  return true;
}

// The first result, in a list, if most of the others have its form.
Value Staging::model_of(R_xlen_t k) const {
  SEXP model = VECTOR_ELT(results_[0], k);
  const auto alike = [&](const Value& other) { return conforms(VECTOR_ELT(other, k), model); };
  const auto count =
      static_cast<std::size_t>(std::count_if(results_.begin(), results_.end(), alike));
  return 4 * count >= 3 * results_.size() ? list_of({model}) : list_of({});
}

Value Staging::hand_over(bool value_is_used) {
  spell_out_dots();
  for (;;) {
    const Value description = describe();
    std::vector<std::size_t> probes = translator_.probes_on_path();
    if (probes.empty()) translator_.refuse("no point that was tried reaches it");
    // Code that is given nothing shows in two runs whether it has a memory.
    if (slots_.empty()) probes.assign(2, probes[0]);
    Excerpt excerpt(description, true);
    if (try_at(excerpt, probes)) return emit(description, value_is_used);
  }
}

Value Staging::emit(const Value& draft, bool value_is_used) {
  std::vector<Value> models{value_is_used ? model_of(0) : list_of({})};
  if (value_is_used && XLENGTH(models[0]) == 0)
    translator_.refuse("the form of its value depends on the point");
  // An environment that the code has changed is still the same value.
  const auto is_unchanged = [&](std::size_t k) {
    const Binding* before = assigned_[k].frame->find(assigned_[k].name);
    SEXP after = VECTOR_ELT(results_[0], static_cast<R_xlen_t>(k + 1));
    return Rf_isEnvironment(after) &&
           (before && before->exists()
                ? after == (before->promise ? before->promise->value : before->value)
                : translator_.is_volatile(assigned_[k].name));
  };
  for (std::size_t k = 0; k < assigned_.size(); ++k)
    models.push_back(model_of(static_cast<R_xlen_t>(k + 1)));
  const Value all = list_of(models);
  const bool constant = slots_.empty() && !stateful_ && results_.size() == 2 &&
                        R_compute_identical(results_[0], results_[1], 16);
  Refs numbers;
  if (!constant) append_leaves(all, numbers);
  // A random program may be run twice on the same draws, or be given up halfway.
  if (translator_.random_ &&
      (stateful_ || (numbers.empty() && !constant) || (!value_is_used && assigned_.empty())))
    translator_.refuse_whole("it has effects");
  if (stateful_)
    translator_.stateful_.emplace_back(translator_.routines_.size(), translator_.blamed_);
  const auto is_missing = [&](Ref slot) { return std::isnan(translator_.probes_->value(slot, 0)); };
  const Value description =
      translator_.ask("finished_excerpt",
                      {{draft},
                       {all},
                       {Rf_ScalarReal(static_cast<double>(numbers.size()))},
                       {Rf_ScalarLogical(constant)},
                       {Rf_ScalarLogical(!arguments_.empty() &&
                                         std::none_of(slots_.begin(), slots_.end(), is_missing))}});
  if (slots_.empty()) slots_.push_back(0);
  const Refs outputs = translator_.call_excerpt(description, slots_, numbers.size());
  const Ref* next = outputs.data();
  const Value filled = constant ? all : with_leaves(all, next);
  for (std::size_t k = 0; k < assigned_.size(); ++k) {
    SEXP boxed = VECTOR_ELT(filled, static_cast<R_xlen_t>(k + 1));
    if (is_unchanged(k) || (XLENGTH(boxed) > 0 && VECTOR_ELT(boxed, 0) == R_MissingArg)) continue;
    translator_.write(assigned_[k].frame, assigned_[k].name,
                      {XLENGTH(boxed) > 0 ? Value(VECTOR_ELT(boxed, 0)) : translator_.conflict_});
  }
  return value_is_used ? VECTOR_ELT(VECTOR_ELT(filled, 0), 0) : R_NilValue;
}

}  // namespace carlo
