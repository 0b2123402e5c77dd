#include "machine/compiled-function.h"

#include <algorithm>

#include "math/scalar.h"
#include "parallel/workers.h"

namespace carlo {

CompiledFunction::CompiledFunction(std::shared_ptr<const Program> program,
                                   std::shared_ptr<Function> original)
    : Function(program->inputs, program->outputs.size()),
      program_(std::move(program)),
      original_(std::move(original)),
      best_lanes_(best_lanes(*program_)) {
  draws_ = program_->draws();
  loops_ = std::any_of(program_->code.begin(), program_->code.end(),
                       [](const Instruction& step) { return step.form.op == Op::kRepeat; });
}

std::unique_ptr<Function> CompiledFunction::clone() const {
  return std::make_unique<CompiledFunction>(program_, original_);
}

Stream* CompiledFunction::stream() const {
  if (draws_ && !stream_) throw std::invalid_argument("a random program was given no stream");
  return stream_;
}

LaneMachine& CompiledFunction::lane_machine(std::size_t lanes) {
  if (!lane_machine_ || lane_machine_->lanes() < lanes) {
    lane_machine_ = std::make_unique<LaneMachine>(*program_, lanes);
  }
  return *lane_machine_;
}

bool CompiledFunction::attempt(const double* x, double* y) {
  if (!point_machine_) point_machine_ = std::make_unique<PointMachine>(*program_);
  return point_machine_->run(x, y, stream());
}

void CompiledFunction::evaluate(const double* x, double* y) {
  if (attempt(x, y)) return;
  if (draws_) throw NeedsR();
  on_main_thread([&] { original_->evaluate(x, y); });
}

void CompiledFunction::evaluate_many(ConstColumns x, std::size_t count, Columns y) {
  if (best_lanes_ == 0) return Function::evaluate_many(x, count, y);
  LaneMachine& machine = lane_machine(std::min(best_lanes_, count));
  for (std::size_t start = 0; start < count; start += machine.lanes()) {
    const std::size_t size = std::min(machine.lanes(), count - start);
    if (machine.run(x.from_row(start), size, y.from_row(start), stream())) continue;
    if (draws_) throw NeedsR();
    for (std::size_t lane = 0; lane < size; ++lane) {
      if (machine.deferred(lane)) evaluate_row(x, start + lane, y);
    }
  }
}

// A loop might never end at a point that the caller would not have visited.
double CompiledFunction::preview_cost(std::size_t count) const {
  constexpr double kCall = 8;
  if (loops_ || draws_ || best_lanes_ == 0) return kInf;
  return (kCall + program_->cost(count)) / (kCall + program_->cost());
}

void CompiledFunction::preview(ConstColumns x, std::size_t count, Columns y) {
  if (loops_ || draws_ || best_lanes_ == 0) return Function::preview(x, count, y);
  LaneMachine& machine = lane_machine(count);
  if (machine.run(x, count, y)) return;
  for (std::size_t lane = 0; lane < count; ++lane) {
    if (machine.deferred(lane)) Function::preview(x, 1, y.from_row(lane));
  }
}

}  // namespace carlo
