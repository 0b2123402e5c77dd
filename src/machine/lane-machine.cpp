#include "machine/lane-machine.h"

#include <algorithm>

#include "parallel/workers.h"

namespace carlo {

LaneMachine::LaneMachine(const Program& program, std::size_t lanes)
    : marks{program.marked_branches(), {}},
      program_(program),
      lanes_(padded(lanes)),
      workspace_(program.workspace * lanes_),
      product_(lanes_),
      deferred_(resolve(program.deferred)) {
  for (const Address address : program.outputs) outputs_.push_back(resolve(address));
  for (const Instruction& instruction : program.code) {
    const Operation& row = operation(instruction.form.op);
    Step step{instruction.form,
              row.vector ? kernels().*row.vector : nullptr,
              &workspace_[instruction.result * lanes_],
              {},
              0,
              {}};
    for (std::size_t j = 0; j < kMaxArguments; ++j) {
      const bool single = (instruction.broadcast >> j & 1) || j >= extents(step.form).arity;
      step.sources[j] = resolve(instruction.argument[j], single);
      step.args[j] = step.sources[j].data;
      if (step.sources[j].shared && j < extents(step.form).arity) step.shared |= 1U << j;
    }
    steps_.push_back(step);
  }
}

LaneMachine::Source LaneMachine::resolve(Address address, bool single) const {
  if (is_constant(address)) return {&program_.constants[~address], !single, true};
  return {&workspace_[address * lanes_], single ? 0 : lanes_, false};
}

bool LaneMachine::any_set(const Source& flags) const {
  return flags.shared ? *flags.data != 0 : kernels().sum(flags.data, count_) != 0;
}

void LaneMachine::copy(double* to, const Source& from, std::size_t i) const {
  const double* values = from.element(i);
  if (from.shared) {
    std::fill_n(to, padded(count_), *values);
  } else {
    kernels().copy(to, values, count_);
  }
}

void LaneMachine::combine(MapKernel kernel, double* out, const Source& a, std::size_t i,
                          const Source& b, std::size_t j) const {
  const double* args[] = {a.element(i), b.element(j)};
  kernel(out, args, a.shared | b.shared << 1, count_);
}

void LaneMachine::mark(const Step& step) {
  const Source& guards = step.sources[0];
  for (std::int32_t i = 0; marks.wants(step.form.detail) && i < step.form.n; ++i) {
    if (!any_set({guards.element(i), 0, guards.shared})) continue;
    for (std::size_t lane = 0; lane < count_; ++lane) {
      if (at(guards, i, lane) != 0) marks.met.emplace(step.form.detail, lane);
    }
  }
}

void LaneMachine::note(const Step& step, Notebooks& notebooks) const {
  for (auto& [lane, notebook] : notebooks) {
    const Address* triple = &program_.gathers[step.form.detail];
    const auto value = [&, row = lane](int j) { return at(resolve(triple[j]), 0, row); };
    for (std::int32_t i = 0; i < step.form.k; ++i, triple += 3) {
      if (value(1) != 0) notebook.add(value(2), value(0));
    }
  }
}

bool LaneMachine::run(ConstColumns x, std::size_t count, Columns y, Stream* stream,
                      Notebooks* notebooks) {
  if (!marks.met.empty()) marks.met.clear();
  count_ = count;
  stream_ = stream;
  gave_up_ = false;
  for (std::int32_t j = 0; j < program_.inputs; ++j) {
    kernels().copy(&workspace_[j * lanes_], x.column(j), count);
  }
  std::uint64_t turns = 0;
  const Step *const first = steps_.data(), *const last = first + steps_.size();
  for (const Step* next = first; next != last;) {
    const Step& step = *next++;
    if (step.kernel && step.form.n == 1) {
      step.kernel(step.out, step.args, step.shared, count);
    } else if (step.form.op == Op::kSkip) {
      if (!any_set(step.sources[0])) next = first + step.form.detail;
    } else if (step.form.op == Op::kNote) {
      if (notebooks) note(step, *notebooks);
    } else if (step.form.op != Op::kRepeat) {
      run_step(step);
    } else if (any_set(step.sources[0])) {
      next = first + step.form.detail;
      if (notebooks) {
        for (auto& entry : *notebooks) entry.second.next_turn();
      }
      if (++turns % 256 == 0) check_stop();
      if ((gave_up_ = step.form.k == 1 && turns > kSpeculativeTurns)) return false;
    }
  }
  for (std::size_t j = 0; j < outputs_.size(); ++j) {
    if (outputs_[j].shared) {
      std::fill_n(y.column(j), count, *outputs_[j].data);
    } else {
      kernels().copy(y.column(j), outputs_[j].data, count);
    }
  }
  return !any_set(deferred_);
}

void LaneMachine::run_step(const Step& step) {
  const Form& form = step.form;
  const Kernels& k = kernels();
  switch (form.op) {
    case Op::kCopy:
      for (std::int32_t i = 0; i < form.n; ++i) copy(step.out + i * lanes_, step.sources[0], i);
      return;
    case Op::kGather:
      for (std::int32_t i = 0; i < form.n; ++i) {
        copy(step.out + i * lanes_, resolve(program_.gathers[form.detail + i]), 0);
      }
      return;
    case Op::kMark:
      return mark(step);
    case Op::kSum:
    case Op::kDot:
    case Op::kSumWeighed:
      return run_reduction(step, k.add);
    case Op::kSmallest:
      return run_reduction(step, k.minimum);
    case Op::kLargest:
      return run_reduction(step, k.maximum);
    case Op::kMatrixProduct:
      return run_matrix_product(step);
    case Op::kRecurrence:
      for (std::int32_t i = 0; i < form.n; ++i) {
        const Source state =
            i == 0 ? step.sources[2] : Source{step.out + (i - 1) * lanes_, 0, false};
        combine(k.multiply, product_.data(), step.sources[1], i, state, 0);
        combine(k.add, step.out + i * lanes_, step.sources[0], i, {product_.data(), 0, false}, 0);
      }
      return;
    default:
      return operation(form.op).shape == Shape::kMap ? run_map(step) : run_by_lane(step);
  }
}

void LaneMachine::run_map(const Step& step) {
  Form across = step.form;
  across.n = static_cast<std::int32_t>(count_);
  for (std::int32_t i = 0; i < step.form.n; ++i) {
    const double* args[kMaxArguments];
    for (std::size_t j = 0; j < kMaxArguments; ++j) args[j] = step.sources[j].element(i);
    if (step.kernel) {
      step.kernel(step.out + i * lanes_, args, step.shared, count_);
    } else if (variate::Generator* random = operation(across.op).random) {
      random(*stream_, step.out + i * lanes_, args, step.shared, count_);
    } else {
      execute(across, step.out + i * lanes_, args, step.shared);
    }
  }
}

void LaneMachine::run_reduction(const Step& step, MapKernel kernel) {
  const std::size_t rows = step.form.n;
  const bool weighed = step.form.op == Op::kSumWeighed, dot = weighed || step.form.op == Op::kDot;
  for (std::int32_t column = 0; column < step.form.m; ++column) {
    double* out = step.out + column * lanes_;
    Source total{};
    for (std::size_t i = column * rows; i < (column + 1) * rows; ++i) {
      Source term{step.sources[0].element(i), 0, step.sources[0].shared};
      if (dot) {
        term = {total.data ? product_.data() : out, 0, false};
        combine(weighed ? kernels().weigh : kernels().multiply, total.data ? product_.data() : out,
                step.sources[0], i, step.sources[1], i);
      }
      if (total.data) combine(kernel, out, total, 0, term, 0);
      total = total.data ? Source{out, 0, false} : term;
    }
    if (total.data != out) copy(out, total, 0);
  }
}

// When one factor is constant, the other's lanes are the rows of a matrix.
void LaneMachine::run_matrix_product(const Step& step) {
  const Source &left = step.sources[0], &right = step.sources[1];
  if (left.shared == right.shared) return run_by_lane(step);
  const std::size_t rows = step.form.n, inner = step.form.k, columns = step.form.m;
  const std::size_t stride = std::max(step.form.n, step.form.detail);
  for (std::size_t j = 0; j < columns; ++j) {
    for (std::size_t i = 0; i < rows; ++i) {
      double* out = step.out + (j * rows + i) * lanes_;
      const double *row = left.element(i), *column = right.element(j * inner);
      if (left.shared) {
        kernels().matrix_vector(out, column, lanes_, count_, inner, row, stride);
      } else {
        kernels().matrix_vector(out, row, stride * lanes_, count_, inner, column, 1);
      }
    }
  }
}

void LaneMachine::run_by_lane(const Step& step) {
  const Extents sizes = extents(step.form);
  Buffer& out = one_lane_.back();
  out.resize(std::max(out.size(), footprint(step.form)));
  for (std::size_t lane = 0; lane < count_; ++lane) {
    const double* args[kMaxArguments] = {};
    unsigned broadcast = 0;
    for (std::size_t j = 0; j < sizes.arity; ++j) {
      const Source& source = step.sources[j];
      if (source.step == 0) broadcast |= 1U << j;
      args[j] = source.data;
      if (source.shared) continue;
      const std::size_t size = source.step == 0 ? 1 : sizes.argument[j];
      one_lane_[j].resize(std::max(one_lane_[j].size(), size));
      for (std::size_t i = 0; i < size; ++i) one_lane_[j][i] = at(source, i, lane);
      args[j] = one_lane_[j].data();
    }
    execute(step.form, out.data(), args, broadcast);
    for (std::size_t i = 0; i < sizes.result; ++i) step.out[i * lanes_ + lane] = out[i];
  }
}

}  // namespace carlo
