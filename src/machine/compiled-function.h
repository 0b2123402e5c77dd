#pragma once

#include "machine/lane-machine.h"
#include "machine/point-machine.h"

namespace carlo {

// Runs a program, and hands the points that it defers to the function it was translated from.
class CompiledFunction final : public Function {
 public:
  CompiledFunction(std::shared_ptr<const Program> program, std::shared_ptr<Function> original);

  std::unique_ptr<Function> clone() const override;
  bool calls_r() const override { return false; }
  void evaluate(const double* x, double* y) override;
  void evaluate_many(ConstColumns x, std::size_t count, Columns y) override;
  bool attempt(const double* x, double* y) override;
  double preview_cost(std::size_t count) const override;
  void preview(ConstColumns x, std::size_t count, Columns y) override;

 private:
  Stream* stream() const;
  LaneMachine& lane_machine(std::size_t lanes);

  std::shared_ptr<const Program> program_;
  std::shared_ptr<Function> original_;
  std::size_t best_lanes_;
  bool loops_, draws_;
  std::unique_ptr<PointMachine> point_machine_;
  std::unique_ptr<LaneMachine> lane_machine_;
};

}  // namespace carlo
