// A user's function, as every method sees it. A compiled program is one implementation and a call
// to R is the other. An object belongs to one thread; others use clones.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace carlo {

// Many points, stored as the columns of a matrix with one point per row.
template <typename T>
struct ColumnsOf {
  T* data;
  std::size_t stride;

  T* column(std::size_t j) const { return data + j * stride; }
  T& operator()(std::size_t i, std::size_t j) const { return column(j)[i]; }
  ColumnsOf from_row(std::size_t i) const { return {data + i, stride}; }
  operator ColumnsOf<const T>() const { return {data, stride}; }
};
using Columns = ColumnsOf<double>;
using ConstColumns = ColumnsOf<const double>;

class Function {
 public:
  Function(std::size_t inputs, std::size_t outputs) : inputs_(inputs), outputs_(outputs) {}
  virtual ~Function() = default;

  std::size_t inputs() const { return inputs_; }
  std::size_t outputs() const { return outputs_; }

  virtual std::unique_ptr<Function> clone() const = 0;
  // Whether every evaluation needs the main thread.
  virtual bool calls_r() const = 0;
  virtual void evaluate(const double* x, double* y) = 0;
  virtual void evaluate_many(ConstColumns x, std::size_t count, Columns y);

  // The cost of previewing `count` points, in evaluations of one.
  virtual double preview_cost(std::size_t count) const;
  // Evaluates points that may never be needed. It has no effects and raises no error: a point that
  // would do either gives NaN.
  virtual void preview(ConstColumns x, std::size_t count, Columns y);

 protected:
  void evaluate_row(ConstColumns x, std::size_t i, Columns y);

 private:
  std::size_t inputs_, outputs_;
  std::vector<double> row_;
};

// evaluate_many() on threads. Nothing in the result depends on how many.
void evaluate_rows(const Function& function, ConstColumns x, std::size_t count, Columns y,
                   std::size_t threads);

}  // namespace carlo
