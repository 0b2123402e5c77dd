// Turns a graph into instructions: lays operands out in runs, and reuses the memory of dead values
// so that the workspace stays in the cache.
#include "machine/lowering.h"

#include "graph/dictionary.h"

namespace carlo {
namespace {

// A stretch of guarded work is jumped over once it costs this many nanoseconds.
constexpr double kWorthSkipping = 60;
constexpr std::size_t kNever = SIZE_MAX, kFewestInPlace = 64;

class Lowering {
 public:
  explicit Lowering(const Graph& graph)
      : graph_(graph),
        usage_(graph),
        address_(graph.nodes.size()),
        last_read_(graph.nodes.size(), 0) {
    program_.inputs = static_cast<std::int32_t>(graph.inputs());
    program_.workspace = static_cast<std::int32_t>(padded(graph.inputs() + 1));
  }

  Program run() {
    plan_skips();
    plan_lifetimes();
    std::vector<std::vector<std::uint32_t>> dying(graph_.nodes.size());
    std::size_t skip = kNever, skip_last = 0;
    for (std::uint32_t i = 0; i < graph_.nodes.size(); ++i) {
      if (!usage_.live[i]) continue;
      if (const std::size_t* last = skips_.find(i)) {
        skip = program_.code.size();
        skip_last = *last;
        const Ref guard = graph_.nodes[i].guard;
        emit({Op::kSkip, 1, graph_.producer_node(guard)->is(Op::kLost) ? kRarely : 1}, 0,
             locate(guard));
      }
      const std::uint32_t overwritten = operand_to_overwrite(i);
      lower_node(i, overwritten);
      if (skip != kNever && i == skip_last) {
        program_.code[skip].form.detail = static_cast<std::int32_t>(program_.code.size());
        skip = kNever;
      }
      if (last_read_[i] != kNever) dying[std::max<std::size_t>(last_read_[i], i)].push_back(i);
      for (const std::uint32_t dead : dying[i]) {
        if (dead != overwritten) release(address_[dead], footprint(graph_.nodes[dead].form));
      }
    }
    for (const Ref ref : graph_.outputs) program_.outputs.push_back(locate(ref));
    program_.deferred = program_.outputs.back();
    program_.outputs.pop_back();
    return std::move(program_);
  }

 private:
  void plan_skips() {
    std::size_t start = kNever;
    double cost = 0;
    for (std::size_t i = 0; i < graph_.nodes.size(); ++i) {
      if (!usage_.live[i]) continue;
      const Node& node = graph_.nodes[i];
      const std::uint32_t source = graph_.producer(node.guard);
      if (source == Graph::kInput || !usage_.live[source]) {
        start = kNever;
        continue;
      }
      if (start == kNever || !same(graph_.nodes[start].guard, node.guard)) {
        start = i;
        cost = 0;
      }
      cost += 2 + static_cast<double>(
                      std::max<std::size_t>(node.size, graph_.all_operands(node).size())) *
                      operation(node.form.op).cost;
      if (cost > kWorthSkipping || graph_.nodes[source].is(Op::kLost)) skips_[start] = i;
    }
  }

  // A value from before a loop lives until the loop's end, since every turn reads it again.
  void plan_lifetimes() {
    std::vector<std::pair<std::size_t, std::size_t>> loops;
    std::vector<std::size_t> starts, ends(graph_.nodes.size());
    for (std::size_t i = 0; i < graph_.nodes.size(); ++i) {
      if (graph_.nodes[i].is(Op::kLoopStart)) starts.push_back(i);
      if (graph_.nodes[i].is(Op::kLoopEnd)) {
        ends[starts.back()] = i;
        starts.pop_back();
      }
    }
    const auto read = [&](Ref ref, std::size_t at) {
      const std::uint32_t source = graph_.producer(ref);
      if (source == Graph::kInput) return;
      for (const auto& [start, end] : loops) {
        if (source <= start) at = std::max(at, end);
      }
      last_read_[source] = std::max(last_read_[source], at);
    };
    for (std::size_t i = 0; i < graph_.nodes.size(); ++i) {
      if (!usage_.live[i]) continue;
      const Node& node = graph_.nodes[i];
      for (const Ref ref : graph_.all_operands(node)) read(ref, i);
      if (skips_.has(i)) read(node.guard, i);
      if (node.is(Op::kLoopStart)) loops.emplace_back(i, last_read_[i] = ends[i]);
      if (node.is(Op::kLoopEnd)) loops.pop_back();
    }
    for (const Ref ref : graph_.outputs) read(ref, kNever);
  }

  // A long map may write over an operand that it is the last to read. Graph::kInput for none.
  std::uint32_t operand_to_overwrite(std::uint32_t index) const {
    const Node& node = graph_.nodes[index];
    if (!operation(node.form.op).vector || node.size < kFewestInPlace) return Graph::kInput;
    for (std::size_t j = 0; j < node.arity; ++j) {
      const RefSpan operand = graph_.operand(node, j);
      const std::uint32_t source = graph_.producer(operand[0]);
      if (source == Graph::kInput || last_read_[source] != index) continue;
      const Node& maker = graph_.nodes[source];
      if (!same(operand[0], maker.result()) || footprint(maker.form) != footprint(node.form) ||
          run_length(operand, 0) != node.size || same(operand[0], operand[1])) {
        continue;
      }
      bool alone = true;
      for (std::size_t k = 0; k < node.arity; ++k) {
        const RefSpan other = graph_.operand(node, k);
        alone = alone && (graph_.producer(other[0]) != source || other == operand);
      }
      if (alone) return source;
    }
    return Graph::kInput;
  }

  void lower_node(std::uint32_t index, std::uint32_t overwritten) {
    const Node& node = graph_.nodes[index];
    if (node.is(Op::kNote)) return lower_note(node);
    const Address result = address_[index] =
        overwritten == Graph::kInput ? allocate(footprint(node.form)) : address_[overwritten];
    if (node.is(Op::kLoopStart)) {
      assemble(graph_.operand(node, 0), result);
      open_loops_.emplace_back(result, static_cast<std::int32_t>(program_.code.size()));
      return;
    }
    if (node.is(Op::kLoopEnd)) {
      const auto [state, top] = open_loops_.back();
      open_loops_.pop_back();
      assemble(graph_.operand(node, 0), result);
      emit({Op::kCopy, node.form.n}, state, result);
      emit({Op::kRepeat, 1, node.form.k, 1, top}, 0, locate(graph_.operand(node, 1)[0]));
      return;
    }
    Instruction instruction{node.form, result};
    const Extents sizes = extents(node.form);
    std::vector<std::pair<Address, std::size_t>> borrowed;
    for (std::size_t j = 0; j < node.arity; ++j) {
      const RefSpan operand = graph_.operand(node, j);
      Address& address = instruction.argument[j];
      if (operand.size() == 1) {
        address = locate(operand[0]);
        if (sizes.argument[j] > 1) instruction.broadcast |= 1U << j;
      } else if (operand.constant()) {
        const bool align_columns =
            node.is(Op::kMatrixProduct) && j == 0 && node.form.n > 1 && node.form.n % kPadding != 0;
        if (align_columns) instruction.form.detail = static_cast<std::int32_t>(padded(node.form.n));
        address = add_constants(operand, align_columns ? node.form.n : operand.size());
      } else if (run_length(operand, 0) == operand.size() && !same(operand[0], operand[1])) {
        address = locate(operand[0]);
      } else {
        borrowed.emplace_back(address = allocate(padded(operand.size())), padded(operand.size()));
        assemble(operand, address);
      }
    }
    program_.code.push_back(instruction);
    for (const auto& [address, size] : borrowed) release(address, size);
  }

  // A note reads its values where they lie, and only when a run is replayed.
  void lower_note(const Node& node) {
    const auto start = static_cast<std::int32_t>(program_.gathers.size());
    for (std::size_t i = 0; i < node.size; ++i) {
      for (std::size_t j = 0; j < node.arity; ++j)
        program_.gathers.push_back(locate(graph_.operand(node, j)[i]));
    }
    emit({Op::kNote, 1, node.form.n, 1, start}, 0, 0);
  }

  // How many elements from `start` one copy can move: constants, neighbors or repeats.
  std::size_t run_length(RefSpan refs, std::size_t start) const {
    std::size_t end = start + 1;
    const Ref head = refs[start];
    const bool repeats = end < refs.size() && same(head, refs[end]);
    const auto continues = [&](Ref ref) {
      if (!is_slot(head)) return !is_slot(ref);
      if (repeats) return same(ref, head);
      return same(ref, ref_to(slot_of(head) + end - start)) &&
             graph_.producer(ref) == graph_.producer(head);
    };
    while (end < refs.size() && continues(refs[end])) ++end;
    return end - start;
  }

  void assemble(RefSpan refs, Address to) {
    std::size_t runs = 0;
    for (std::size_t i = 0; i < refs.size(); i += run_length(refs, i)) ++runs;
    // The machine finds the runs of a gather again, and copies short ones without a call for each.
    const bool many_short =
        runs > 16 && runs * 128 > refs.size() && std::all_of(refs.begin(), refs.end(), is_slot);
    if (refs.size() > 1 && (runs * 12 > refs.size() || many_short)) {
      const auto start = static_cast<std::int32_t>(program_.gathers.size());
      for (const Ref ref : refs) program_.gathers.push_back(locate(ref));
      emit({Op::kGather, static_cast<std::int32_t>(refs.size()), 1, 1, start}, to, 0);
      return;
    }
    for (std::size_t i = 0, length; i < refs.size(); i += length) {
      length = run_length(refs, i);
      const RefSpan run(refs.begin() + i, length);
      const bool repeats = length > 1 && run.uniform();
      const Address from =
          is_slot(refs[i]) || repeats ? locate(refs[i]) : add_constants(run, length);
      emit({Op::kCopy, static_cast<std::int32_t>(length)}, to + static_cast<Address>(i), from);
      program_.code.back().broadcast = repeats;
    }
  }

  void emit(const Form& form, Address result, Address argument) {
    program_.code.push_back({form, result, {argument}});
  }

  Address locate(Ref ref) {
    if (!is_slot(ref)) {
      const auto next = static_cast<Address>(program_.constants.size());
      const Address address = scalars_.get(to_bits(ref), ~next);
      if (address == ~next) program_.constants.push_back(ref);
      return address;
    }
    const std::uint32_t source = graph_.producer(ref);
    if (source == Graph::kInput) return static_cast<Address>(slot_of(ref));
    return address_[source] + static_cast<Address>(slot_of(ref) - graph_.nodes[source].first);
  }

  // Each column starts on a vector boundary. A vector that is already stored is shared.
  Address add_constants(RefSpan values, std::size_t column) {
    Buffer& constants = program_.constants;
    const std::uint64_t key = to_bits(values[0]) * 31 + to_bits(values[values.size() / 2]) + column;
    if (const Address* found = vectors_.find(key); found && column == values.size()) {
      const std::size_t start = ~*found;
      if (start + column <= constants.size() && values == RefSpan(&constants[start], column)) {
        return *found;
      }
    }
    constants.resize(padded(constants.size()));
    const std::size_t room = constants.size() + values.size() / column * padded(column) + 1024;
    if (room > constants.capacity()) constants.reserve(room + constants.size());
    const Address address = vectors_[key] = ~static_cast<Address>(constants.size());
    for (const Ref* at = values.begin(); at != values.end(); at += column) {
      constants.insert(constants.end(), at, at + column);
      constants.resize(padded(constants.size()), at[column - 1]);
    }
    if (constants.size() > 2 * kMaxElements) throw GraphTooLarge();
    return address;
  }

  Address allocate(std::size_t size) {
    if (size == 0) return 0;
    std::vector<Address>& spare = spare_[size];
    if (spare.empty()) {
      const std::size_t block = padded(size);
      if (program_.workspace + block > 2 * kMaxElements) throw GraphTooLarge();
      for (std::size_t offset = block; offset >= size; offset -= size) {
        spare.push_back(program_.workspace + static_cast<Address>(offset - size));
      }
      program_.workspace += static_cast<std::int32_t>(block);
    }
    const Address address = spare.back();
    spare.pop_back();
    return address;
  }

  void release(Address address, std::size_t size) {
    if (size > 0) spare_[size].push_back(address);
  }

  const Graph& graph_;
  const Usage usage_;
  Program program_;
  std::vector<Address> address_;
  std::vector<std::size_t> last_read_;
  Dictionary<std::size_t> skips_;
  Dictionary<std::vector<Address>> spare_;
  Dictionary<Address> scalars_, vectors_;
  std::vector<std::pair<Address, std::int32_t>> open_loops_;
};

}  // namespace

Program lower(const Graph& graph) { return Lowering(graph).run(); }

}  // namespace carlo
