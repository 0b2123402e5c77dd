// One transition of the No-U-Turn sampler (Hoffman and Gelman 2014), with the multinomial choice of
// Betancourt (2017), "A conceptual introduction to Hamiltonian Monte Carlo".
//
// A step whose energy error is too large is taken again as 2, 4, 8, ... shorter leapfrogs, and
// stands only if the way back would be divided alike, as in WALNUTS (arXiv:2506.18746).
#pragma once

#include <functional>

#include "chain/metric.h"

namespace carlo {

struct Position {
  explicit Position(std::size_t size) : free(size), gradient(size) {}
  // Several times quicker than std::swap, which goes through a temporary.
  void swap(Position& other) {
    free.swap(other.free);
    gradient.swap(other.gradient);
    std::swap(log_density, other.log_density);
  }

  Buffer free, gradient;
  double log_density = 0;
};

// Fills in the log density and the gradient at a position's free point.
using Evaluate = std::function<void(Position&)>;

struct Transition {
  // The acceptance is the mean over the steps as first tried, undivided, so that it answers to the
  // step size.
  double acceptance = 0, energy = 0;
  // `leapfrogs` counts every gradient, and so exceeds `steps` if one was divided.
  std::size_t depth = 0, steps = 0, leapfrogs = 0;
  // `at_wall`: it diverged by running out of the support, with its energy sound until then.
  bool diverged = false, at_wall = false, turned = false;
};

class Trajectory {
 public:
  Trajectory(std::size_t size, std::size_t max_depth, Metric& metric, Stream& stream,
             Evaluate evaluate);

  // A step may be halved `max_halvings` times.
  Transition move(Position& at, double step_size, std::size_t max_depth, int max_halvings);
  // The chance of accepting a single leapfrog step from a fresh momentum.
  double try_step(const Position& at, double step_size);

 private:
  // The momentum and the force are in the metric's coordinates, where the mass is the identity.
  struct Phase {
    explicit Phase(std::size_t size) : position(size), momentum(size), force(size) {}
    void swap(Phase& other) {
      position.swap(other.position);
      momentum.swap(other.momentum);
      force.swap(other.force);
      std::swap(energy, other.energy);
    }

    Position position;
    Buffer momentum, force;
    double energy = 0;
  };

  // How far a divided step kept its energy, and the error of the leapfrog that lost it.
  struct Crossing {
    bool kept;
    std::size_t sound_leapfrogs;
    double error;
  };
  // The outcome of a search, if it is not a number of halvings.
  static constexpr int kTooSharp = -1, kJump = -2, kWall = -3;

  // A stretch of the trajectory, with its momenta in the order in which it was built.
  struct Tree {
    explicit Tree(std::size_t size) : first(size), last(size), total(size), chosen(size) {}
    Buffer first, last, total;
    Position chosen;
    double chosen_energy = 0, weight = 0;
    // The leapfrogs of the step that led to it, and of those between its points.
    std::size_t entry_work = 0, work = 0;
  };

  void launch(const Position& at, Phase& phase);
  void measure(Phase& phase) const;
  void leapfrog(const Phase& from, Phase& to, double step);
  Crossing cross(const Phase& from, Phase& to, double step, int halvings);
  int search(const Phase& from, Phase& to, double step, double first_error, int most);
  std::size_t refine(const Phase& from, Phase& to, double step);
  std::size_t extend(Phase& edge, double step);
  double weight_of(const Phase& phase) const;
  void copy(Buffer& to, const Buffer& from) const;
  void choose(Tree& tree, const Phase& phase) const;
  void plant(Tree& tree, const Phase& phase, std::size_t entry_work);
  bool grow(Tree& tree, Phase& edge, double step, std::size_t depth);
  bool grow_pair(Tree& tree, Phase& edge, double step);
  bool join(Tree& tree, Tree& next, double chance);

  const std::size_t size_;
  Metric& metric_;
  Stream& stream_;
  const Evaluate evaluate_;
  Phase edges_[2], next_, finer_;
  Tree whole_, added_;
  std::vector<Tree> spare_;
  Buffer scratch_;
  double first_energy_ = 0;
  int max_halvings_ = 0;
  std::size_t max_work_ = 0;
  Transition transition_;
};

}  // namespace carlo
