// The shape and size of a random walk's steps, and how warm-up learns them.
//
// Most of warm-up moves along one direction at a time, each with a scale of its own that follows
// its acceptance rate. That finds scales of any size in a few dozen sweeps, where learning a
// covariance from joint steps takes thousands. At the end of each window the directions turn to the
// principal axes of the window's draws. The last part of warm-up steps along all directions at
// once, as sampling will, and tunes their common size.
#pragma once

#include "chain/archive.h"
#include "chain/metropolis.h"
#include "math/buffer.h"

namespace carlo {

class WalkShape {
 public:
  WalkShape(const WalkOptions& options, std::size_t size, std::uint64_t warmup);

  // The shape stays as it is until this many steps have been taken.
  std::uint64_t batch_end() const { return batch_end_; }
  // Turns unit noise into the moves of `count` steps from `first` on. `pick` has a uniform for
  // each.
  void make_moves(ConstColumns noise, const double* pick, std::uint64_t first, std::size_t count,
                  Columns moves) const;
  // For a step of warm-up: its log acceptance ratio, and its noise if it was accepted.
  void observe(std::uint64_t step, double log_ratio, const double* accepted_noise);
  // Call when batch_end() is reached.
  void learn(std::uint64_t steps);
  void archive(Archive archive);

 private:
  bool by_direction(std::uint64_t step) const { return step < joint_from_; }
  void plan_batch(std::uint64_t steps);
  void plan_window(std::uint64_t steps);
  void record_position();
  void turn_directions();
  void combine_directions();

  const StepKind kind_;
  const std::size_t size_;
  const std::uint64_t warmup_;
  std::uint64_t joint_from_ = 0;
  // Columns of the step's factor, before `scales_`. Empty when they are the axes.
  std::vector<double> directions_, scales_;

  std::uint64_t batch_start_ = 0, batch_end_ = UINT64_MAX, window_end_ = UINT64_MAX;
  // For each direction, or in the first place for joint steps: the batch's total chance of
  // acceptance, the last miss of the target rate, and how often that miss has changed sign.
  std::vector<double> acceptance_, last_miss_, crossings_;
  // The position along each direction since the window began, and the sums for its covariance.
  std::vector<double> position_, sums_, products_;
  double recorded_ = 0;
};

}  // namespace carlo
