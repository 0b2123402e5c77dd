// A target as the search and tempering see it: a height over coordinates in which they can move
// freely. An object belongs to one thread.
#pragma once

#include "chain/transform.h"

namespace carlo {

enum class Ground {
  // The bounds and constraints are transformed away.
  kFree,
  // Whole numbers, within the bounds.
  kLattice,
  // The user's own points, of which nothing is known.
  kUnknown
};

class Terrain {
 public:
  Terrain(Target target, const std::vector<double>& near, Ground ground);

  std::size_t size() const { return transform_.size(); }
  Ground ground() const { return ground_; }
  // Of these coordinates.
  const Bounds& bounds() const { return bounds_; }
  // Whether a coordinate is a log or a logit, so that a modest move takes its variable very far.
  bool is_compressed(std::size_t j) const { return compressed_[j] != 0; }

  // False if the point is outside the support, or on its edge.
  bool to_free(const double* x, double* u);
  // Sets point(), and gives the log of the Jacobian. That is -Inf outside the support.
  double place(const double* u);
  const Buffer& point() const { return x_; }

  // At a strange point: whatever only R could decide, or is not a number, counts as -Inf.
  double probe(const double* u) { return probe_with(target.function(), u); }
  // The same by `sloped`, which also gives the gradient.
  double probe(const double* u, double* gradient);

  Target target;
  // The target with its gradient, if that is cheaper than differences.
  std::shared_ptr<Target> sloped;
  std::uint64_t probes = 0;

 private:
  double probe_with(Function& function, const double* u);

  const Ground ground_;
  const Transform transform_;
  Bounds bounds_;
  Buffer x_, results_, compressed_;
};

}  // namespace carlo
