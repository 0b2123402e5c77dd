// A triangular map: each coordinate passes through a curve whose parameters are linear in features
// of the coordinates before it. The Jacobian is then the product of the curves' slopes.
//
// The features of an affine map are the coordinates. A polynomial map has Hermite polynomials of
// them (Marzouk et al. 2016), and a flow has the hidden units of a masked network (Germain et al.
// 2015, "MADE").
#pragma once

#include "function/function.h"
#include "math/buffer.h"
#include "random/stream.h"
#include "transport/curve.h"

namespace carlo {

// The most points that a layer takes at once. All its columns are this far apart.
inline constexpr std::size_t kBatch = 128;

class Layer {
 public:
  // Every other layer takes the coordinates in reverse.
  Layer(const std::string& kind, std::size_t size, std::size_t depth);

  // Leaves the map as it is, but gives the hidden units different starts.
  void randomize(Stream& stream);
  // These change the points in place, and add the log of their own Jacobian.
  void forward(double* points, std::size_t count, double* log_jacobian) {
    run(points, count, log_jacobian, false);
  }
  void inverse(double* points, std::size_t count, double* log_jacobian) {
    run(points, count, log_jacobian, true);
  }
  // At the points of the last call, carries derivatives in forward()'s outputs back to its inputs,
  // with those of `weight` times its log Jacobian. It adds those in the weights to `gradient`.
  void pull_back(double* derivatives, std::size_t count, double weight, double* gradient) {
    sweep_back(derivatives, count, weight, gradient, false);
  }
  // The same for inverse() and its log Jacobian, but not in the weights.
  void pull_back_inverse(double* derivatives, std::size_t count) {
    sweep_back(derivatives, count, 1, nullptr, true);
  }

  Buffer weights;

 private:
  // A product of Hermite polynomials, by position and degree; or a hidden unit, whose weights on
  // the first `inputs` positions and on 1 start at `offset`.
  struct Feature {
    std::vector<std::pair<std::size_t, int>> factors;
    std::size_t inputs = 0, offset = 0;
  };

  std::size_t coordinate(std::size_t position) const {
    return reversed_ ? size_ - 1 - position : position;
  }
  std::size_t features_of(std::size_t position, std::size_t parameter) const {
    return parameter < curve_.conditional ? known_[position] : 1;
  }
  void add_products(Feature partial, std::size_t below, int degree);
  void run(double* points, std::size_t count, double* log_jacobian, bool inverting);
  void sweep_back(double* derivatives, std::size_t count, double weight, double* gradient,
                  bool inverting);
  void compute_feature(std::size_t f, std::size_t count);
  void pull_back_feature(std::size_t f, std::size_t count, double* gradient);

  const Curve& curve_;
  const std::size_t size_;
  const bool reversed_;
  // Beyond this a coordinate conditions the others no further.
  const double reach_;
  // The first is the constant 1. known_[k] of them depend only on the positions before k.
  std::vector<Feature> features_;
  std::vector<std::size_t> known_, weight_offsets_;
  // By column: the inputs as given and as the features see them, and what was computed from them.
  Buffer inputs_, clamped_, values_, activations_, parameters_, slopes_;
  Buffer by_clamped_, by_values_, by_parameters_;
};

}  // namespace carlo
