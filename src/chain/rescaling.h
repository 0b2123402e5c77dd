// Moves along a funnel: a log scale changes together with all that it scales.
//
// The log density of n parameters changes by n for each unit of their log scale, and a fresh
// momentum changes the energy by only about sqrt(n). So trajectories, however exact, cross a funnel
// as a slow random walk. A rescaling updates the scale in a partly non-centered form of the model,
// between trajectories in the form that the user wrote, and so interweaves the two.
// Warm-up finds that form from the gradient alone. A poor fit costs time, and never exactness.
#pragma once

#include <cmath>

#include "chain/trajectory.h"

namespace carlo {

// The coordinate `scale` governs the deviations y[r] = readers[r] . u - centers[r]. Adding
// directions[r] to a point raises y[r] by 1, and changes no other. Given the scale v, the log
// density of each is taken to be
//
//   pull y - (firmness + precision exp(-2 power (v - middle))) y^2 / 2,
//
// where the last term is the prior's, and the others are the data's.
struct Funnel {
  struct Normal {
    double mean, precision, prior_share;
  };

  std::size_t rank() const { return centers.size(); }
  double narrowing(double v) const { return std::exp(-2 * power * (v - middle)); }
  Normal deviation(std::size_t r, double narrowing) const {
    const double prior = precisions[r] * narrowing, total = prior + firmnesses[r];
    return {pulls[r] / total, total, prior / total};
  }

  std::uint64_t scale = 0;
  double power = 0, middle = 0;
  Buffer centers, precisions, firmnesses, pulls;
  // Padded columns.
  Buffer readers, directions;
};

// The dot product of x with each padded column.
void project(const Buffer& columns, const double* x, std::size_t size, Buffer& out);

// funnel-search.cpp. Replaces `funnels`, but for any that still helps and is not found again.
// `draws` and `gradients` hold the same points, one after another. A draw took `leapfrogs` on
// average.
Effort find_funnels(std::vector<Funnel>& funnels, const Buffer& draws, const Buffer& gradients,
                    double leapfrogs, Metric& metric, Stream& stream, const Evaluate& evaluate);

class Rescaler {
 public:
  static constexpr std::size_t kMostFunnels = 8, kMostRank = 400;

  explicit Rescaler(std::size_t size) : size_(size), trial_(size) {}

  // Updates each funnel's scale once, and gives the number of gradients that took.
  std::size_t move(Position& at, Stream& stream, const Evaluate& evaluate);
  void archive(Archive archive);

  std::vector<Funnel> funnels;

 private:
  double carry(const Funnel& funnel, const Position& from, double change);

  const std::size_t size_;
  Position trial_;
  Buffer readings_, shifts_, factors_;
};

}  // namespace carlo
