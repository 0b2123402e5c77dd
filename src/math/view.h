// A block of a matrix that lies elsewhere, and the product of two.
#pragma once

#include <cstddef>
#include <memory>

namespace carlo::dense {

struct View {
  // A function that only reads a view says so.
  View(const double* first, std::size_t height, std::size_t width, std::size_t step_down = 1,
       std::size_t step_across = 0)
      : data(const_cast<double*>(first)),
        rows(height),
        columns(width),
        down(step_down),
        across(step_across ? step_across : height) {}

  double& operator()(std::size_t i, std::size_t j) const { return data[i * down + j * across]; }
  View transposed() const { return {data, columns, rows, across, down}; }
  View part(std::size_t i, std::size_t j, std::size_t height, std::size_t width) const {
    return {data + i * down + j * across, height, width, down, across};
  }

  double* data;
  std::size_t rows, columns, down, across;
};

// Memory that is not filled in, and that costs nothing to make while it is small.
class Room {
 public:
  explicit Room(std::size_t size) : many_(size > kFew ? new double[size + kLine] : nullptr) {}
  double* data();

 private:
  static constexpr std::size_t kFew = 512, kLine = 8;
  alignas(64) double few_[kFew];
  std::unique_ptr<double[]> many_;
};

// Only `to` and C are written.
void assign(View to, View from);
// C += factor * A B, where C is stored by columns. With `lower_only`, what lies above the diagonal
// of C is left undefined.
void add_product(View c, double factor, View a, View b, bool lower_only = false);
// C = A B. C and A are stored by columns, and have the kernels' padding.
void multiply(double* c, View a, View b);

}  // namespace carlo::dense
