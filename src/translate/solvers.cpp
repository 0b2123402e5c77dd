#include "translate/subfunction.h"

namespace carlo {
namespace {

// How far back to look for a routine that can be shared.
constexpr std::size_t kRecentRoutines = 64;
// The place of a mark that depends on the fresh slots. No branch of the function is watched.
constexpr std::int64_t kDroppedMark = -2;

Refs reads_of(const Graph& graph) {
  Refs reads;
  for (const Node& node : graph.nodes) {
    for (const Ref ref : graph.all_operands(node)) reads.push_back(ref);
    reads.push_back(node.guard);
  }
  for (const Ref ref : graph.outputs) reads.push_back(ref);
  return reads;
}

}  // namespace

Value Translator::op_solver(ArgumentList& arguments) {
  SEXP settings = arguments[0].value;

  const Refs given = numbers(arguments[2].value);
  Subfunction function(*this, arguments[1].value, Rf_asInteger(field(settings, "size")));
  builder_.place = mix(context_, 10);
  return make_numbers(function.solve(settings, given), kDoubleType);
}

Subfunction::Subfunction(Translator& translator, SEXP function, std::size_t size)
    : translator_(translator),
      outer_(translator.builder_.graph),
      size_(size),
      first_node_(outer_.nodes.size()),
      first_slot_(outer_.slots()),
      entry_guard_(translator.builder_.guard) {
  trace(function);
  find_dependents();
  take_dependents();
}

void Subfunction::trace(SEXP function) {
  Translator& t = translator_;
  const std::uint64_t start = ++t.clock_;
  const Temporarily may_draw(t.may_draw_, false);
  const Temporarily forbids_calls(t.forbids_calls_, true);
  const Temporarily waiting(t.waiting_, decltype(t.waiting_)());
  // The fresh slots have no values to probe.
  const Temporarily probes(t.probes_, nullptr);
  const Temporarily written(t.oldest_written_, start);
  const Temporarily deferrals(t.deferrals_, Refs());
  const Refs fresh = outer_.add({Op::kCopy, static_cast<std::int32_t>(size_)}, {0.0}).results();
  ArgumentList arguments{{make_numbers(fresh, kDoubleType)}};
  const Value result =
      t.follow([&] { return t.usable(t.apply_closure(function, arguments, nullptr, true)); });
  if (!result) t.refuse("the function that it is given always stops");
  if (t.oldest_written_ < start || !same(t.builder_.guard, entry_guard_))
    t.refuse("the function that it is given has effects");
  outputs_ = t.numbers(result);
  const Temporarily guard(t.builder_.guard, kAlways);
  outputs_.push_back(t.builder_.sum(t.deferrals_));
}

std::int64_t Subfunction::place_of(Ref ref) const {
  return is_slot(ref) && slot_of(ref) >= first_slot_ ? places_[slot_of(ref) - first_slot_] : -1;
}

// A loop goes whole or not at all.
void Subfunction::find_dependents() {
  places_.assign(outer_.slots() - first_slot_, -1);
  std::int64_t next = 0;
  for (std::size_t first = first_node_, end; first < outer_.nodes.size(); first = end) {
    bool depends = first == first_node_;
    int depth = 0;
    for (end = first; end == first || depth > 0; ++end) {
      const Node& node = outer_.nodes[end];
      depth += node.is(Op::kLoopStart) - node.is(Op::kLoopEnd);
      for (const Ref ref : outer_.all_operands(node)) depends = depends || is_inner(ref);
      if (operation(node.form.op).random) translator_.refuse("it is given a random function");
    }
    for (std::size_t i = first; depends && i < end; ++i) {
      const Node& node = outer_.nodes[i];
      for (std::size_t j = 0; j < node.size; ++j)
        places_[node.first + j - first_slot_] = node.is(Op::kMark) ? kDroppedMark : next++;
    }
  }
}

void Subfunction::take_dependents() {
  const auto read = [this](RefSpan refs) {
    for (const Ref ref : refs) reads_.push_back(same(ref, entry_guard_) ? kAlways : ref);
  };
  for (std::size_t i = first_node_ + 1; i < outer_.nodes.size(); ++i) {
    Node& node = outer_.nodes[i];
    if (is_inner(node.result())) {
      Node& copy = nodes_.emplace_back(node);
      // In a loop over data the builder leaves a square to the slower power.
      const bool square = node.is(Op::kPower) && outer_.operand(node, 1) == RefSpan(2.0);
      if (square) copy.form.op = Op::kMultiply;
      for (std::size_t j = 0; j < node.arity; ++j) {
        copy.operand_bounds[j] = static_cast<std::uint32_t>(reads_.size());
        read(outer_.operand(node, square ? 0 : j));
      }
      copy.operand_bounds[node.arity] = static_cast<std::uint32_t>(reads_.size());
      read(is_inner(node.guard) ? node.guard : kAlways);
    } else if (is_inner(node.guard)) {
      node.guard = entry_guard_;
    }
    // These would run even though nothing reads them.
    const bool runs = node.is(Op::kMark) || node.is(Op::kCall) || node.is(Op::kLoopStart) ||
                      node.is(Op::kLoopEnd);
    if (runs && place_of(node.result()) != -1) node.form = {Op::kMark, 1, 1, 1, Graph::kCompared};
  }
  read(outputs_);
}

// Whether the two differ only in what they read from outside.
bool Subfunction::has_form_of(const Graph& other) const {
  if (other.nodes.size() != nodes_.size()) return false;
  for (std::size_t i = 0; i < nodes_.size(); ++i) {
    const Node& ours = nodes_[i];
    if (std::memcmp(&ours.form, &other.nodes[i].form, sizeof(Form)) != 0) return false;
    for (std::size_t j = 0; j < ours.arity; ++j) {
      const std::size_t size = ours.operand_bounds[j + 1] - ours.operand_bounds[j];
      if (other.operand(other.nodes[i], j).size() != size) return false;
    }
  }
  const Refs theirs = reads_of(other);
  const auto matches = [&](Ref ours, Ref ref) {
    std::int64_t place = is_slot(ref) && slot_of(ref) < size_ ? std::int64_t{slot_of(ref)} : -1;
    if (other.producer_node(ref)) place = slot_of(ref) - other.inputs() + size_;
    return place == place_of(ours);
  };
  return std::equal(reads_.begin(), reads_.end(), theirs.begin(), theirs.end(), matches);
}

// Captures what depends on the point, and whatever the model captures or has another constant for.
// So the rows of data come to share one routine. True if the model itself will do.
bool Subfunction::bind(const RoutineCall* model, const Refs& given) {
  const Refs theirs = model ? reads_of(model->parts[0]) : reads_;
  const Refs varied = model ? refs_of(VECTOR_ELT(model->description, kRoles)) : Refs();
  const auto add_input = [&](Ref ref, std::size_t in_model) {
    const Node* source = outer_.producer_node(ref);
    inputs_.push_back(ref);
    varying_.push_back((is_slot(ref) && !(source && operation(source->form.op).logical)) ||
                       (in_model < varied.size() && varied[in_model] != 0));
  };
  for (std::size_t j = 0; j < given.size(); ++j) add_input(given[j], j);
  Dictionary<std::int32_t> captured;
  bool fits = model != nullptr;
  captures_.assign(reads_.size(), -1);
  for (std::size_t i = 0; i < reads_.size(); ++i) {
    const Ref ref = reads_[i], other = theirs[i];
    if (is_inner(ref) || (!is_slot(ref) && same(ref, other))) continue;
    const auto next = static_cast<std::int32_t>(captured.size());
    captures_[i] = captured.get({to_bits(ref), to_bits(other)}, next);
    fits = fits && same(other, ref_to(size_ + captures_[i]));
    if (captures_[i] == next)
      add_input(ref, is_slot(other) ? given.size() + slot_of(other) - size_ : SIZE_MAX);
  }
  return fits && RefSpan(varying_) == varied;
}

// The solvers that it calls follow its own graph among the parts, each with those that it calls.
RoutineCall Subfunction::routine(SEXP settings, std::size_t given) const {
  const std::size_t captured = inputs_.size() - given;
  Refs reads = reads_, callees;
  for (std::size_t i = 0; i < reads.size(); ++i) {
    const std::int64_t place = place_of(reads[i]);
    if (place >= 0) reads[i] = ref_to(place + (place < std::int64_t(size_) ? 0 : captured));
    if (captures_[i] >= 0) reads[i] = ref_to(size_ + captures_[i]);
  }
  Graph graph(size_ + captured);
  for (const Node& node : nodes_) {
    const auto& bounds = node.operand_bounds;
    Operands operands;
    for (std::size_t j = 0; j < node.arity; ++j)
      operands[j] = {reads.data() + bounds[j], bounds[j + 1] - bounds[j]};
    graph.add(node.form, operands, reads[bounds[node.arity]], node.site);
    if (node.is(Op::kCall) && !std::count(callees.begin(), callees.end(), node.form.detail))
      callees.push_back(node.form.detail);
  }
  graph.outputs.assign(reads.end() - outputs_.size(), reads.end());

  const char* names[] = {"kind", "settings", "roles", "callees", "inner", "value", "slope", ""};
  RoutineCall call{Rf_mkNamed(VECSXP, names), {}};
  call.parts.push_back(std::move(graph));
  SET_VECTOR_ELT(call.description, kKind, Rf_mkString("solver"));
  SET_VECTOR_ELT(call.description, kSettings, settings);
  SET_VECTOR_ELT(call.description, kRoles, make_numbers(varying_, kDoubleType));
  SET_VECTOR_ELT(call.description, kCallees, make_numbers(callees, kDoubleType));
  SEXP inner = SET_VECTOR_ELT(call.description, kInner, Rf_allocVector(VECSXP, callees.size()));
  for (std::size_t k = 0; k < callees.size(); ++k) {
    const RoutineCall& callee = translator_.routines_[static_cast<std::size_t>(callees[k])];
    SET_VECTOR_ELT(inner, k, callee.description);
    for (const Graph& part : callee.parts) call.parts.push_back(Graph(part));
  }
  return call;
}

Refs Subfunction::solve(SEXP settings, const Refs& given) {
  std::vector<RoutineCall>& routines = translator_.routines_;
  const RoutineCall* model = nullptr;
  for (std::size_t k = 1; !model && k <= std::min(routines.size(), kRecentRoutines); ++k) {
    const RoutineCall& other = routines[routines.size() - k];
    if (!other.parts.empty() &&
        R_compute_identical(VECTOR_ELT(other.description, kSettings), settings, 16) &&
        has_form_of(other.parts[0])) {
      model = &other;
    }
  }
  if (!bind(model, given)) {
    routines.push_back(routine(settings, given.size()));
    model = &routines.back();
  }
  Refs results(Rf_asInteger(field(settings, "outputs")));
  if (RefSpan(inputs_).constant()) {
    if (!solve_now(*model, inputs_.data(), results.data())) translator_.refuse("it fails");
    return results;
  }
  const Form form{Op::kCall, static_cast<std::int32_t>(inputs_.size()), 1,
                  static_cast<std::int32_t>(results.size()),
                  static_cast<std::int32_t>(model - routines.data())};
  return translator_.builder_.apply(form, {entry_guard_, inputs_});
}

}  // namespace carlo
