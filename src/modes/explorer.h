// The search for a target's peaks: climbs from dispersed starts, and scans along lines.
#pragma once

#include "modes/lump.h"

namespace carlo {

class Explorer {
 public:
  // It stops near `budget` evaluations. Once `patience` of them are spent, it also stops when the
  // last two thirds have found nothing.
  Explorer(Terrain& terrain, const Seed& seed, double budget, double patience);

  // `home` is where the target is known to have mass. `starts` has points, one after another.
  void explore(const Lump& home, const Buffer& starts);
  // In the coordinates of `frame`. Adds the peak that it comes to, if that is new.
  void climb(Buffer u, const Lump& frame);

  // Whether a point is in the bulk of a peak, and belongs to no other.
  bool belongs(std::size_t peak, const double* u) const;
  // The log of the mass there, by importance sampling. So it is seldom much too high.
  double weigh(std::size_t peak);

  // Each has Laplace's guess at its mass for a weight.
  Lumps peaks;
  std::vector<double> heights;

 private:
  double spent() const { return static_cast<double>(terrain_.probes); }
  bool is_known(const double* u, double height) const;
  double climb_smoothly(Buffer& u, const Lump& frame);
  double climb_lattice(Buffer& u);
  void add_peak(const Buffer& u, double height, const Lump& frame);
  double best_weight() const;
  double between(double low, double high) { return low * std::pow(high / low, stream_.uniform()); }
  void tame(Buffer& u, const Lump& anchor) const;
  Buffer dispersed(std::size_t turn, const Lump& anchor);
  Buffer highest_on_shell(const Lump& anchor);
  void scan(std::size_t turn, const Lump& anchor, const Buffer& starts);

  Terrain& terrain_;
  Stream stream_;
  const double budget_, patience_;
  double last_find_ = 0;
};

}  // namespace carlo
