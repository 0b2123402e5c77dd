#include "machine/compiled-function.h"

#include <algorithm>

#include "math/scalar.h"
#include "parallel/workers.h"

namespace carlo {

CompiledFunction::CompiledFunction(std::shared_ptr<const Program> program,
                                   std::shared_ptr<Function> original, std::shared_ptr<Watch> watch,
                                   std::size_t watched)
    : Function(program->inputs, program->outputs.size()),
      program_(std::move(program)),
      original_(std::move(original)),
      best_lanes_(best_lanes(*program_)),
      watched_(watched),
      lookout_(std::move(watch), inputs(), watched,
               best_lanes_ ? program_->cost(best_lanes_) / static_cast<double>(best_lanes_)
                           : program_->cost()) {
  draws_ = program_->draws();
  loops_ = std::any_of(program_->code.begin(), program_->code.end(),
                       [](const Instruction& step) { return step.form.op == Op::kRepeat; });
}

std::unique_ptr<Function> CompiledFunction::clone() const {
  return std::unique_ptr<Function>(
      new CompiledFunction(program_, original_, lookout_.watch(), watched_));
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

PointMachine& CompiledFunction::point_machine() {
  if (!point_machine_) point_machine_ = std::make_unique<PointMachine>(*program_);
  return *point_machine_;
}

// Warm-up tries wild points, which no result depends on, so they are not watched.
[[gnu::flatten]] bool CompiledFunction::attempt(const double* x, double* y) {
  return point_machine().run(x, y, stream());
}

// run(stream, notebooks) is a run of either machine, and deferred(row) tells what it left to R.
template <typename Run, typename Deferred>
[[gnu::noinline]] bool CompiledFunction::run_watched(bool due, Marks& marks, ConstColumns x,
                                                     std::size_t count, Columns y, Run run,
                                                     Deferred deferred) {
  if (draws_) earlier_ = *stream();
  const bool done = run(stream(), nullptr);
  if ((!due && marks.met.empty()) || (draws_ && !done)) return done;

  std::vector<Lookout::Sighting> sightings;
  if (due) sightings = lookout_.look(x, y, count);
  if (!done) {
    const auto is_deferred = [&](const Lookout::Sighting& seen) { return deferred(seen.row); };
    sightings.erase(std::remove_if(sightings.begin(), sightings.end(), is_deferred),
                    sightings.end());
  }
  for (const auto& [branch, row] : marks.met) {
    if ((done || !deferred(row)) && std::exchange(marks.wanted[branch], false))
      sightings.push_back({row, {Watch::kBranch, branch}, 0});
  }
  if (std::none_of(marks.wanted.begin(), marks.wanted.end(), [](char wanted) { return wanted; }))
    marks.wanted.clear();
  if (sightings.empty()) return done;
  LaneMachine::Notebooks notebooks;
  for (const Lookout::Sighting& seen : sightings) notebooks[seen.row];
  if (draws_) run(&*earlier_, &notebooks);
  for (const auto& [row, notebook] : notebooks) {
    const auto witness = std::make_shared<const Witness>(
        Witness{x.row(row, inputs()), y.row(row, watched_), notebook.values()});
    for (const Lookout::Sighting& seen : sightings) {
      if (seen.row == row) lookout_.report(seen, witness);
    }
  }
  return done;
}

bool CompiledFunction::run_lanes(LaneMachine& machine, ConstColumns x, std::size_t count,
                                 Columns y) {
  const bool due = lookout_.is_due(count);
  if (!due && machine.marks.wanted.empty()) return machine.run(x, count, y, stream());
  return run_watched(
      due, machine.marks, x, count, y,
      [&](Stream* from, LaneMachine::Notebooks* notebooks) {
        return machine.run(x, count, y, from, notebooks);
      },
      [&](std::size_t lane) { return machine.deferred(lane); });
}

[[gnu::flatten]] void CompiledFunction::evaluate(const double* x, double* y) {
  const auto run = [&](Stream* from, LaneMachine::Notebooks* notebooks) {
    return point_machine_->run(x, y, from, notebooks ? &notebooks->at(0) : nullptr);
  };
  Marks& marks = point_machine().marks;
  const bool due = lookout_.is_due(1);
  if (due || !marks.wanted.empty()
          ? run_watched(due, marks, {x, 1}, 1, {y, 1}, run, [](std::size_t) { return true; })
          : run(stream(), nullptr)) {
    return;
  }
  if (draws_) throw NeedsR();
  on_main_thread([&] { original_->evaluate(x, y); });
}

void CompiledFunction::evaluate_many(ConstColumns x, std::size_t count, Columns y) {
  if (best_lanes_ == 0) return Function::evaluate_many(x, count, y);
  LaneMachine& machine = lane_machine(std::min(best_lanes_, count));
  for (std::size_t start = 0; start < count; start += machine.lanes()) {
    const std::size_t size = std::min(machine.lanes(), count - start);
    if (run_lanes(machine, x.from_row(start), size, y.from_row(start))) continue;
    if (draws_) throw NeedsR();
    for (std::size_t lane = 0; lane < size; ++lane) {
      const std::size_t row = start + lane;
      if (machine.deferred(lane)) evaluate_in_turn(x.from_row(row), 1, y.from_row(row));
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
  if (run_lanes(machine, x, count, y)) return;
  for (std::size_t lane = 0; lane < count; ++lane) {
    if (machine.deferred(lane)) Function::preview(x, 1, y.from_row(lane));
  }
}

}  // namespace carlo
