// The space in which a gradient-based sampler moves: all of R^d, carried one to one onto the user's
// points. Bounds and constraints are one such change of variables, and a transport map is another.
#pragma once

#include "chain/transform.h"

namespace carlo {

class Space {
 public:
  virtual ~Space() = default;
  // The user's points have more elements than this if constraints tie some to others.
  virtual std::size_t size() const = 0;
  virtual std::size_t user_size() const = 0;
  virtual void to_free(const double* x, double* u) = 0;
  // Gives the log of the Jacobian.
  virtual double to_user(const double* u, double* x) = 0;
  // After to_user(u): overwrites the gradient of a log density at x with that of the free point's.
  virtual void pull_back(const double* u, double* gradient) = 0;
};

inline std::unique_ptr<Space> bounded_space(const Bounds& bounds, const std::vector<double>& near) {
  struct Bounded final : Space {
    Bounded(const Bounds& bounds, const std::vector<double>& near) : transform(bounds, near) {}
    std::size_t size() const override { return transform.size(); }
    std::size_t user_size() const override { return transform.user_size(); }
    void to_free(const double* x, double* u) override { transform.to_free(x, u); }
    double to_user(const double* u, double* x) override {
      double log_jacobian;
      std::copy_n(u, transform.size(), x);
      transform.to_user({x, 1}, 1, &log_jacobian);
      return log_jacobian;
    }
    void pull_back(const double* u, double* gradient) override { transform.pull_back(u, gradient); }

    Transform transform;
  };
  return std::unique_ptr<Space>(new Bounded(bounds, near));
}

}  // namespace carlo
