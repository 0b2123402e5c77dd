// A function that a program calls as a whole: a call to R, or a solver.
#pragma once

#include <cstddef>
#include <memory>

namespace carlo {

// An object belongs to one machine; others use clones. False leaves the point to R.
class Routine {
 public:
  Routine(std::size_t inputs, std::size_t outputs) : inputs(inputs), outputs(outputs) {}
  virtual ~Routine() = default;

  virtual std::unique_ptr<Routine> clone() const = 0;
  virtual bool evaluate(const double* x, double* y) = 0;
  // The derivative in x of the sum of `adjoint` times y.
  virtual bool pull_back(const double* x, const double* y, const double* adjoint, double* out) = 0;
  // Rough nanoseconds for one evaluation.
  virtual double cost() const = 0;
  virtual bool calls_r() const { return false; }

  const std::size_t inputs, outputs;
};

}  // namespace carlo
