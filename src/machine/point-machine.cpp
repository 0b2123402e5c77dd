#include "machine/point-machine.h"

#include <algorithm>
#include <cmath>

#include "parallel/workers.h"

namespace carlo {

PointMachine::PointMachine(const Program& program)
    : marks{program.marked_branches(), {}},
      program_(program),
      workspace_(program.workspace + Script::room_for(program)),
      deferred_(resolve(program.deferred)) {
  for (const Address address : program.gathers) gathers_.push_back(resolve(address));
  for (const Address address : program.outputs) outputs_.push_back(resolve(address));
  for (std::size_t j = 1; j <= outputs_.size() && program.inputs > kFewInputs; ++j) {
    if (j == outputs_.size() || outputs_[j] != outputs_[j - 1] + 1) output_ends_.push_back(j);
  }
  link_all();
  for (const auto& routine : program.routines) routines_.push_back(routine->clone());
}

const double* PointMachine::resolve(Address address) const {
  return is_constant(address) ? &program_.constants[~address] : &workspace_[address];
}

// A long stretch of scalar instructions becomes one step, unless a jump lands within it.
void PointMachine::link_all() {
  const std::vector<Instruction>& code = program_.code;
  const auto jumps = [](const Form& form) {
    return form.op == Op::kSkip || form.op == Op::kRepeat;
  };
  std::vector<std::int32_t> places(code.size() + 1, -1);
  for (const Instruction& instruction : code) {
    if (jumps(instruction.form)) places[instruction.form.detail] = 0;
  }
  const bool has_scripts = workspace_.size() > static_cast<std::size_t>(program_.workspace);
  Script::Constants constants{program_, workspace_.data(), std::size_t(program_.workspace), {}};
  for (std::size_t i = 0, end; i < code.size(); i = end) {
    for (end = i; has_scripts && end < code.size() && Script::takes(code[end]);) {
      if (places[++end] == 0) break;
    }
    places[i] = static_cast<std::int32_t>(steps_.size());
    Step& step = steps_.emplace_back(link(code[i]));
    if (end < i + Script::kShortest) {
      end = i + 1;
      continue;
    }
    step.action = Action::kScript;
    step.script = scripts_.emplace_back(new Script(&code[i], end - i, constants)).get();
  }
  places.back() = static_cast<std::int32_t>(steps_.size());
  for (Step& step : steps_) {
    if (jumps(step.form)) step.form.detail = places[step.form.detail];
  }
}

// Positions in the workspace take half the cache that pointers do.
void PointMachine::link_gather(Step& step) {
  constexpr std::int32_t kLongGather = 64;
  const Address *first = &program_.gathers[step.form.detail], *end = first + step.form.n;
  step.action = Action::kGather;
  if (step.form.n < kLongGather || std::any_of(first, end, is_constant)) return;
  step.action = Action::kGatherWithin;
  step.positions = indexings_.emplace_back(new Indexing({first, end}, step.form.n)).get();
}

void PointMachine::link_scatter(Step& step) {
  std::vector<std::uint32_t> positions(step.form.n);
  for (std::size_t i = 0; i < positions.size(); ++i) {
    const double position = step.args[0][i];
    if (!(position >= 1 && position <= step.form.k)) return;
    positions[i] = static_cast<std::uint32_t>(position) - 1;
  }
  step.action = Action::kScatter;
  step.positions = indexings_.emplace_back(new Indexing(std::move(positions), step.form.n)).get();
}

PointMachine::Step PointMachine::link(const Instruction& instruction) {
  const Form& form = instruction.form;
  const Operation& row = operation(form.op);
  Step step{Action::kGeneral, instruction.broadcast, &workspace_[instruction.result], {}, {}, form};
  for (std::size_t j = 0; j < kMaxArguments; ++j) step.args[j] = resolve(instruction.argument[j]);
  if (form.op == Op::kGather) link_gather(step);
  if (form.op == Op::kSkip) step.action = Action::kSkip;
  if (form.op == Op::kRepeat) step.action = Action::kRepeat;
  if (form.op == Op::kMark) step.action = Action::kMark;
  if (form.op == Op::kNote) step.action = Action::kNote;
  if (row.shape == Shape::kTape) step.action = Action::kTape;
  if (row.shape == Shape::kCall) step.action = Action::kCall;
  if (form.op == Op::kCopy) {
    step.action = form.n == 1 ? Action::kMove : step.broadcast ? Action::kFill : Action::kCopy;
  }
  if (form.op == Op::kScatter && is_constant(instruction.argument[0])) link_scatter(step);
  if (row.random) {
    step.action = Action::kRandom;
    step.random = row.random;
  } else if (form.n > 1 && row.vector) {
    step.action = Action::kKernel;
    step.kernel = kernels().*row.vector;
  } else if (form.n == 1 && form.op == Op::kRepair) {
    step.action = Action::kRepairOne;
  } else if (form.n == 1 && row.scalar) {
    step.scalar = row.scalar;
    step.action = form.op == Op::kAdd        ? Action::kAdd
                  : form.op == Op::kSubtract ? Action::kSubtract
                  : form.op == Op::kMultiply ? Action::kMultiply
                  : form.op == Op::kDivide   ? Action::kDivide
                                             : Action::kScalar;
  }
  return step;
}

bool PointMachine::run_long(const double* x, double* y, Stream* stream, Notebook* notebook) {
  std::copy_n(x, program_.inputs, workspace_.data());
  const bool done = run_in_place(stream, notebook);
  std::size_t first = 0;
  for (const std::size_t end : output_ends_) {
    y[first] = *outputs_[first];
    if (end > first + 1) std::copy_n(outputs_[first], end - first, y + first);
    first = end;
  }
  return done;
}

// False when the loop is too long to keep.
bool PointMachine::use_tape(const Step& step) {
  constexpr double kLongestTape = 1e8;
  std::vector<double>& tape = tapes_[step.form.detail];
  const double turn = *step.args[0];
  if (!(turn >= 0 && (turn + 1) * step.form.n < kLongestTape)) return false;
  const std::size_t size = step.form.n, start = static_cast<std::size_t>(turn) * size;
  tape.resize(std::max(tape.size(), start + size));
  if (step.form.op == Op::kPush) {
    std::copy_n(step.args[1], size, &tape[start]);
    *step.out = turn + 1;
  } else {
    std::copy_n(&tape[start], size, step.out);
  }
  return true;
}

// A routine runs only where R would have reached it.
bool PointMachine::call(const Step& step) {
  const double* const* in = step.args;
  Routine& routine = *routines_[step.form.detail];
  if (step.form.op == Op::kCall) {
    if (*in[0] != 0) return routine.evaluate(in[1], step.out);
    std::fill_n(step.out, step.form.m, 0.0);
    return true;
  }
  if (*in[0] != 0 && std::any_of(in[3], in[3] + step.form.m, [](double g) { return g != 0; }))
    return routine.pull_back(in[1], in[2], in[3], step.out);
  std::fill_n(step.out, step.form.n, 0.0);
  return true;
}

void PointMachine::mark(const Step& step) {
  const double* guards = step.args[0];
  const bool single = step.broadcast || step.form.n == 1;
  if ((single ? *guards : kernels().sum(guards, step.form.n)) != 0)
    marks.met.emplace(step.form.detail, 0);
}

void PointMachine::note(const Step& step, Notebook& notebook) const {
  const double* const* triple = &gathers_[step.form.detail];
  for (std::int32_t i = 0; i < step.form.k; ++i, triple += 3) {
    if (*triple[1] != 0) notebook.add(*triple[2], *triple[0]);
  }
}

bool PointMachine::run_in_place(Stream* stream, Notebook* notebook) {
  if (!marks.met.empty()) marks.met.clear();
  std::uint64_t turns = 0;
  const Step *const first = steps_.data(), *const last = first + steps_.size();
  for (const Step* next = first; next != last;) {
    const Step& step = *next++;
    const double* const* in = step.args;
    switch (step.action) {
      case Action::kAdd:
        *step.out = *in[0] + *in[1];
        break;
      case Action::kSubtract:
        *step.out = *in[0] - *in[1];
        break;
      case Action::kMultiply:
        *step.out = *in[0] * *in[1];
        break;
      case Action::kDivide:
        *step.out = *in[0] / *in[1];
        break;
      case Action::kMove:
        *step.out = *in[0];
        break;
      case Action::kScalar:
        *step.out = step.scalar(*in[0], *in[1], *in[2], *in[3]);
        break;
      case Action::kScript:
        step.script->run(workspace_.data());
        break;
      case Action::kKernel:
        step.kernel(step.out, in, step.broadcast, step.form.n);
        break;
      case Action::kRandom:
        step.random(*stream, step.out, in, step.broadcast, step.form.n);
        break;
      case Action::kCopy:
        std::copy_n(in[0], step.form.n, step.out);
        break;
      case Action::kFill: {
        const Run all{0, static_cast<std::uint32_t>(step.form.n), true};
        kernels().gather_runs(step.out, in[0], &all, &all + 1);
        break;
      }
      case Action::kGather: {
        const double* const* from = &gathers_[step.form.detail];
        double* const out = step.out;
#pragma GCC unroll 4
        for (std::int32_t i = 0, n = step.form.n; i < n; ++i) out[i] = *from[i];
        break;
      }
      case Action::kGatherWithin:
        step.positions->gather(0, workspace_.data(), step.out);
        break;
      case Action::kScatter:
        std::fill_n(step.out, step.form.k, 0.0);
        step.positions->scatter(0, step.args[1], step.out);
        break;
      case Action::kSkip:
        if (*in[0] == 0) next = first + step.form.detail;
        break;
      case Action::kRepeat:
        if (*in[0] == 0) break;
        next = first + step.form.detail;
        if (notebook) notebook->next_turn();
        if (++turns % 256 == 0) check_stop();
        if (step.form.k == 1 && turns > kSpeculativeTurns) return false;
        break;
      case Action::kMark:
        if (marks.wants(step.form.detail)) mark(step);
        break;
      case Action::kNote:
        if (notebook) note(step, *notebook);
        break;
      case Action::kTape:
        if (!use_tape(step)) return false;
        break;
      case Action::kCall:
        if (!call(step)) return false;
        break;
      case Action::kRepairOne:
        if (std::isfinite(*step.out = *in[0])) break;
        [[fallthrough]];
      case Action::kGeneral:
        execute(step.form, step.out, in, step.broadcast);
        break;
    }
  }
  return *deferred_ == 0;
}

}  // namespace carlo
