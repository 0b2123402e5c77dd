#pragma once

#include <optional>

#include "machine/lane-machine.h"
#include "machine/point-machine.h"

namespace carlo {

// Runs a program, and hands the points that it defers to the function it was translated from.
// It leaves witnesses of its first `watched` outputs with the watch.
class CompiledFunction final : public Function {
 public:
  CompiledFunction(std::shared_ptr<const Program> program, std::shared_ptr<Function> original,
                   std::shared_ptr<Watch> watch, std::size_t watched);

  std::unique_ptr<Function> clone() const override;
  bool calls_r() const override { return program_->calls_r(); }
  void evaluate(const double* x, double* y) override;
  void evaluate_many(ConstColumns x, std::size_t count, Columns y) override;
  bool attempt(const double* x, double* y) override;
  double cost() const override { return program_->cost(); }
  double preview_cost(std::size_t count) const override;
  void preview(ConstColumns x, std::size_t count, Columns y) override;

 private:
  Stream* stream() const;
  PointMachine& point_machine();
  LaneMachine& lane_machine(std::size_t lanes);
  template <typename Run, typename Deferred>
  bool run_watched(bool due, Marks& marks, ConstColumns x, std::size_t count, Columns y, Run run,
                   Deferred deferred);
  bool run_lanes(LaneMachine& machine, ConstColumns x, std::size_t count, Columns y);

  std::shared_ptr<const Program> program_;
  std::shared_ptr<Function> original_;
  std::size_t best_lanes_;
  bool loops_, draws_;
  std::size_t watched_;
  Lookout lookout_;
  // The stream as it was before the last run, from which that can be made again.
  std::optional<Stream> earlier_;
  std::unique_ptr<PointMachine> point_machine_;
  std::unique_ptr<LaneMachine> lane_machine_;
};

}  // namespace carlo
