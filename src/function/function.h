// A user's function, as every method sees it. A compiled program is one implementation and a call
// to R is the other. An object belongs to one thread; others use clones.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <stdexcept>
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
  std::vector<double> row(std::size_t i, std::size_t size) const {
    std::vector<double> values(size);
    for (std::size_t j = 0; j < size; ++j) values[j] = (*this)(i, j);
    return values;
  }
  operator ColumnsOf<const T>() const { return {data, stride}; }
};
using Columns = ColumnsOf<double>;
using ConstColumns = ColumnsOf<const double>;

class Stream;

// A random program met something that only R can decide. Leaving just that draw to R would bias
// the sample, so the whole job has to start again in R.
struct NeedsR : std::runtime_error {
  NeedsR() : std::runtime_error("the compiled function needs R") {}
};

class Function {
 public:
  Function(std::size_t inputs, std::size_t outputs) : inputs_(inputs), outputs_(outputs) {}
  virtual ~Function() = default;

  std::size_t inputs() const { return inputs_; }
  std::size_t outputs() const { return outputs_; }

  // Where a compiled random function draws from. One that runs in R uses R's generator.
  void use_stream(Stream* stream) { stream_ = stream; }

  virtual std::unique_ptr<Function> clone() const = 0;
  // Whether every evaluation needs the main thread.
  virtual bool calls_r() const = 0;
  virtual void evaluate(const double* x, double* y) = 0;
  virtual void evaluate_many(ConstColumns x, std::size_t count, Columns y);

  // Like evaluate(), but false in place of calling R for a point that a program cannot decide.
  virtual bool attempt(const double* x, double* y) {
    evaluate(x, y);
    return true;
  }

  // Rough nanoseconds for one point. It is counted and not timed, so that draws may depend on it.
  virtual double cost() const { return 2e4 + 100 * static_cast<double>(inputs_); }
  // The cost of previewing `count` points, in evaluations of one.
  virtual double preview_cost(std::size_t count) const;
  // Evaluates points that may never be needed. It has no effects and raises no error: a point that
  // would do either gives NaN.
  virtual void preview(ConstColumns x, std::size_t count, Columns y);

 protected:
  void evaluate_in_turn(ConstColumns x, std::size_t count, Columns y);

  Stream* stream_ = nullptr;

 private:
  std::size_t inputs_, outputs_;
  std::vector<double> rows_;
};
using FunctionPtr = std::unique_ptr<Function>;

// Calls the function only on the rows that `keep` accepts. The other results are `fill`.
template <typename Keep>
void evaluate_where(Function& function, ConstColumns x, std::size_t count, Keep keep, Columns y,
                    double fill) {
  std::vector<std::size_t> rows;
  rows.reserve(count);
  for (std::size_t i = 0; i < count; ++i) {
    if (keep(i)) rows.push_back(i);
  }
  const std::size_t kept = rows.size(), inputs = function.inputs();
  if (kept == count) return function.evaluate_many(x, count, y);
  std::vector<double> memory(kept * (inputs + function.outputs()));
  const Columns packed{memory.data(), kept};
  for (std::size_t j = 0; j < inputs; ++j) {
    for (std::size_t i = 0; i < kept; ++i) packed(i, j) = x(rows[i], j);
  }
  if (kept > 0) function.evaluate_many(packed, kept, {packed.column(inputs), kept});
  for (std::size_t j = 0; j < function.outputs(); ++j) {
    std::fill_n(y.column(j), count, fill);
    for (std::size_t i = 0; i < kept; ++i) y(rows[i], j) = packed(i, inputs + j);
  }
}

// evaluate_many() on threads. Nothing in the result depends on how many.
void evaluate_rows(const Function& function, ConstColumns x, std::size_t count, Columns y,
                   std::size_t threads);

}  // namespace carlo
