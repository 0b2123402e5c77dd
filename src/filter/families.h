// The errors of a particle filter, from its own genealogy.
//
// Resampling keeps the particles in the order of their ancestors, so a stretch of neighbors is a
// few whole families. Each stretch evolves almost as an independent filter would, and the spread of
// their shares of the weight shows the variance: Lee and Whiteley (2018), "Variance estimation in
// the particle filter". In time one would take over. So they are drawn up afresh whenever they have
// grown unequal, and the variances of these windows add up.
#pragma once

#include <vector>

namespace carlo {

inline constexpr std::size_t kMostFamilies = 32;

class Families {
 public:
  explicit Families(std::size_t particles);

  std::size_t size() const { return shares_.size(); }
  // The particles of family g are those from bound(g) to bound(g + 1).
  std::size_t bound(std::size_t g) const { return bounds_[g]; }
  // Each family's share of the weight, as weigh() last found it.
  double weight(std::size_t g) const { return weights_[g]; }

  // After an observation, with weights that add up to `total` and have the kernels' padding.
  void weigh(const double* weights, double total);
  bool are_unequal() const;
  // After resampling, with each particle's ancestor, counted from 1.
  void descend(const int* ancestors);
  // Adds the variance of the last window. Until then these are of the earlier ones.
  void close_window();
  double variance() const { return variance_; }
  double df() const;

 private:
  double spread() const;
  void draw_up();

  const std::size_t particles_;
  std::vector<std::size_t> bounds_;
  // The shares follow the weights, but leave out the luck of resampling, which moves weight between
  // families without changing the estimate.
  std::vector<double> shares_, first_shares_, weights_;
  double variance_ = 0, squares_ = 0;
};

}  // namespace carlo
