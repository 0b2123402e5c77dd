// The linear change of variables u = A z that makes a target as round as it can, with
// A = diag(scales) (I + U (diag(stretches) - I) U').
//
// It is fitted to draws and their gradients together, by minimizing the Fisher divergence from a
// standard normal: Seyboldt, Carlson and Carpenter (2026), "Preconditioning Hamiltonian Monte Carlo
// by minimizing Fisher divergence". U keeps only the directions that need it, so the one form is
// diagonal, of low rank or dense.
#pragma once

#include "chain/archive.h"
#include "chain/stretches.h"

namespace carlo {

class Metric {
 public:
  explicit Metric(std::size_t size) : size_(size), scales_(size, 1), along_(size) {}

  std::size_t size() const { return size_; }
  std::size_t rank() const { return stretches_.size(); }
  // A z and A' g. All vectors have the kernels' padding.
  void apply(const double* z, double* u);
  void apply_transposed(const double* g, double* out);

  // A first guess from one gradient.
  void guess(const double* gradient);
  // `draws` and `gradients` hold `count` points, one after another.
  Effort fit(const double* draws, const double* gradients, std::size_t count, std::size_t most_rank,
             double gradient_cost);
  void archive(Archive archive);

 private:
  void stretch(double* x);

  const std::size_t size_;
  Buffer scales_, stretches_, along_;
  // The columns of U, each padded.
  Buffer directions_;
};

}  // namespace carlo
