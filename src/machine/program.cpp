#include "machine/program.h"

#include <algorithm>

namespace carlo {
namespace {

bool is_operation(std::int32_t code) {
  return code >= 0 && static_cast<std::size_t>(code) < operations().size();
}

bool is_well_formed(const Form& form) {
  if (!is_operation(static_cast<std::int32_t>(form.op))) return false;
  if (form.n < 1 || form.k < 0 || form.m < 1 || form.detail < 0) return false;
  if (form.op == Op::kSumLogs && (form.m != 1 || form.detail > 2)) return false;
  if (form.op == Op::kRepair || form.op == Op::kSumRepaired) {
    if (!is_operation(form.detail)) return false;
    const Operation& exact = operation(static_cast<Op>(form.detail));
    return exact.scalar && exact.arity < kMaxArguments;
  }
  return form.op != Op::kLoopStart && form.op != Op::kLoopEnd;
}

double elements(const Form& form) {
  const Extents sizes = extents(form);
  if (form.op == Op::kMatrixProduct) return static_cast<double>(sizes.result) * form.k;
  return static_cast<double>(std::max(sizes.result, sizes.argument[0]));
}

// The sum of cost(form) over the instructions that usually run.
template <typename Cost>
double usual_cost(const std::vector<Instruction>& code, Cost cost) {
  double total = 0;
  for (std::size_t i = 0; i < code.size();) {
    const Form& form = code[i].form;
    if (form.op != Op::kNote) total += cost(form);
    i = form.op == Op::kSkip && form.k == kRarely ? form.detail : i + 1;
  }
  return total;
}

}  // namespace

std::size_t footprint(const Form& form) {
  if (is_record(form.op)) return 0;
  const std::size_t size = extents(form).result;
  if (form.op == Op::kCopy || form.op == Op::kGather) return size;
  if (form.op == Op::kMatrixProduct && form.n > 1) return padded(size + kPadding);
  return size > 1 ? padded(size) : size;
}

std::size_t best_lanes(const Program& program) {
  for (const Instruction& instruction : program.code) {
    const Shape shape = operation(instruction.form.op).shape;
    if (shape == Shape::kTape || shape == Shape::kCall) return 0;
  }
  // The workspace of all lanes together should stay in the cache.
  constexpr std::size_t kCacheElements = 16384, kMost = 256, kFewest = 32;
  const std::size_t fitting = kCacheElements / std::max(program.workspace, 1);
  const std::size_t lanes = std::clamp(fitting / kFewest * kFewest, kFewest, kMost);
  // Where it does not, every operation waits for memory.
  const double slowdown = fitting < kFewest / 4 ? 2 : 1;
  return fitting > 0 &&
                 slowdown * program.cost(lanes) <= static_cast<double>(lanes) * program.cost()
             ? lanes
             : 0;
}

std::string program_layout() {
  // Raise this when an instruction changes its meaning while the table keeps its names.
  constexpr std::uint32_t kRevision = 2;
  std::uint32_t hash = 0;
  for (const Operation& row : operations()) {
    for (const char letter : row.name) hash = hash * 31 + static_cast<std::uint32_t>(letter);
  }
  return std::to_string(kRevision) + "-" + std::to_string(hash);
}

bool Program::is_sound() const {
  if (inputs < 0 || workspace < inputs) return false;
  const auto holds = [this](Address address, std::size_t size) {
    if (is_constant(address)) return static_cast<std::size_t>(~address) + size <= constants.size();
    return address + size <= static_cast<std::size_t>(workspace);
  };
  const auto holds_one = [&](Address address) { return holds(address, 1); };
  for (const Instruction& instruction : code) {
    const Form& form = instruction.form;
    if (!is_well_formed(form)) return false;
    const Extents sizes = extents(form);
    if (is_constant(instruction.result) || !holds(instruction.result, footprint(form)) ||
        (instruction.broadcast & ~sizes.may_broadcast)) {
      return false;
    }
    for (std::size_t j = 0; j < kMaxArguments; ++j) {
      const bool single = j >= sizes.arity || (instruction.broadcast >> j & 1);
      if (!holds(instruction.argument[j], single ? 1 : sizes.argument[j])) return false;
    }
    const std::size_t detail = form.detail;
    if (form.op == Op::kGather && detail + form.n > gathers.size()) return false;
    if (form.op == Op::kNote && detail + 3 * static_cast<std::size_t>(form.k) > gathers.size())
      return false;
    if (form.op == Op::kMark && form.detail > kMostBranches) return false;
    if (operation(form.op).shape == Shape::kCall &&
        (detail >= routines.size() || routines[detail]->inputs != sizes.argument[1] ||
         routines[detail]->outputs != sizes.argument[2])) {
      return false;
    }
    const std::size_t position = &instruction - code.data();
    if (form.op == Op::kSkip && (detail <= position || detail > code.size())) return false;
    if (form.op == Op::kRepeat && detail > position) return false;
  }
  // No program needs much more room than it writes to, and the claim alone could exhaust memory.
  std::size_t room = padded(inputs) + 8 * kPadding;
  for (const Instruction& instruction : code)
    room += 2 * footprint(instruction.form) + 2 * kPadding;
  return static_cast<std::size_t>(workspace) <= room &&
         std::all_of(gathers.begin(), gathers.end(), holds_one) &&
         std::all_of(outputs.begin(), outputs.end(), holds_one) && holds_one(deferred);
}

bool Program::draws() const {
  return std::any_of(code.begin(), code.end(), [](const Instruction& instruction) {
    return operation(instruction.form.op).random != nullptr || instruction.form.op == Op::kNote;
  });
}

bool Program::calls_r() const {
  return std::any_of(routines.begin(), routines.end(),
                     [](const auto& routine) { return routine->calls_r(); });
}

std::vector<char> Program::marked_branches() const {
  std::vector<char> marked;
  for (const Instruction& instruction : code) {
    if (instruction.form.op != Op::kMark) continue;
    marked.resize(std::max<std::size_t>(marked.size(), instruction.form.detail + 1));
    marked[instruction.form.detail] = true;
  }
  return marked;
}

double Program::cost() const {
  return usual_cost(code, [this](const Form& form) {
    if (operation(form.op).shape == Shape::kCall) return routines[form.detail]->cost();
    const double each = form.op == Op::kGather ? 0.5 : operation(form.op).cost;
    const double count = elements(form);
    return count > 1 ? 6 + count * each : 2 + (each > 1 ? each : 12 * each);
  });
}

double Program::cost(std::size_t lanes) const {
  return usual_cost(code, [lanes](const Form& form) {
    const double count = elements(form), each = operation(form.op).cost;
    const double calls = form.op == Op::kMatrixProduct ? count / std::max(form.k, 1) : count;
    const bool by_lane = operation(form.op).shape == Shape::kMapSum || form.op == Op::kSumLogs;
    return 2.5 * calls + count * static_cast<double>(lanes) * (by_lane ? 1 : each);
  });
}

}  // namespace carlo
