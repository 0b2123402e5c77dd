// A transport map from standard normal z to the user's x: trained layers, then any ridge, then a
// fixed affine map that gives the location and the scale, then the bounds and constraints.
#pragma once

#include "chain/space.h"
#include "transport/ridge.h"

namespace carlo {

class TransportMap {
 public:
  // Layers trained on draws run from x to z, the direction that their training needs.
  TransportMap(const std::string& kind, bool from_draws, const Bounds& bounds,
               const std::vector<double>& near);

  // Of z, and of x.
  std::size_t size() const { return transform_.size(); }
  std::size_t user_size() const { return transform_.user_size(); }
  std::vector<double> weights() const;
  void set_weights(const std::vector<double>& weights);

  // These change up to kBatch points in place, in user_size() columns kBatch apart. They add the
  // log of their own Jacobian. A point outside the bounds has an inverse of NaN.
  void forward(double* points, std::size_t count, double* log_jacobian);
  void inverse(double* points, std::size_t count, double* log_jacobian);
  // After forward(): turns the gradient of a log density at x into that of z's log density, or
  // takes it only as far as the layers.
  void pull_back(double* derivatives, std::size_t count);
  void pull_back_fixed(double* derivatives, std::size_t count) const;
  // Layer::pull_back() through all the layers, in their own direction.
  void add_weight_gradient(double* derivatives, std::size_t count, double weight, double* gradient);

  void to_free(double* points, std::size_t count, double* log_jacobian) const;
  void standardize(double* points, std::size_t count, double* log_jacobian) const;

  const std::string kind;
  const bool from_draws;
  std::vector<Layer> layers;
  Ridge ridge;
  // The fixed map is center + factor w, with a lower triangular factor.
  std::vector<double> center, factor;

 private:
  double log_scale() const;

  Bounds bounds_;
  Transform transform_;
  Buffer free_;
};

// The use is "forward" or "inverse", for the point; "forward+" or "inverse+", for the point and
// then the log of the Jacobian; or "density".
std::unique_ptr<Function> map_function(TransportMap map, const std::string& use);
std::unique_ptr<Space> map_space(TransportMap map);

}  // namespace carlo
