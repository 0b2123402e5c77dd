#include "machine/script.h"

#include "math/scalar.h"

namespace carlo {

std::uint32_t Script::Constants::place_of(Address address) {
  if (!is_constant(address)) return address;
  const std::uint32_t place = places.get(static_cast<std::uint64_t>(~address), next);
  if (place == next) workspace[next++] = program.constants[~address];
  return place;
}

bool Script::takes(const Instruction& instruction) {
  const Form& form = instruction.form;
  const Operation& row = operation(form.op);
  return form.n == 1 && static_cast<int>(form.op) < 256 &&
         (form.op == Op::kCopy || (row.scalar && row.arity <= 3));
}

std::size_t Script::room_for(const Program& program) {
  constexpr std::size_t kFewestLines = 64, kLargestWorkspace = 1 << 24;
  const std::size_t lines = std::count_if(program.code.begin(), program.code.end(), takes);
  if (lines < kFewestLines || std::size_t(program.workspace) >= kLargestWorkspace) return 0;
  return std::min(3 * lines, program.constants.size()) + 1;
}

Script::Script(const Instruction* first, std::size_t count, Constants& constants) {
  for (const Instruction* one = first; one != first + count; ++one) {
    lines_.push_back({static_cast<std::uint32_t>(one->result),
                      static_cast<std::uint32_t>(one->form.op),
                      constants.place_of(one->argument[0]), constants.place_of(one->argument[1]),
                      constants.place_of(one->argument[2])});
  }
}

[[gnu::noinline]] void Script::run(double* workspace) const {
  const Operation* rows = operations().data();
  for (const Line& line : lines_) {
    const double a = workspace[line.a], b = workspace[line.b];
    double& out = workspace[line.out];
    // Tests in the order of their frequency are quicker here than a table of jumps.
    const auto op = static_cast<Op>(line.op);
    if (__builtin_expect(op == Op::kAddWeighed, 1)) {
      out = a == 0 ? workspace[line.c] : a * b + workspace[line.c];
    } else if (__builtin_expect(op == Op::kMultiply, 1)) {
      out = a * b;
    } else if (__builtin_expect(op == Op::kWeigh, 1)) {
      out = a == 0 ? 0 : a * b;
    } else if (__builtin_expect(op == Op::kAdd, 1)) {
      out = a + b;
    } else if (op == Op::kDivide) {
      out = a / b;
    } else if (op == Op::kSubtract) {
      out = a - b;
    } else if (op == Op::kWeighOver) {
      out = a == 0 ? 0 : a / b;
    } else if (op == Op::kCopy) {
      out = a;
    } else {
      out = rows[line.op].scalar(a, b, workspace[line.c], 0);
    }
  }
}

}  // namespace carlo
