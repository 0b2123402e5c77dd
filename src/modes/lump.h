// Simple distributions that stand in for the modes of a target. An object belongs to one thread.
#pragma once

#include "modes/terrain.h"
#include "random/stream.h"

namespace carlo {

// A multivariate t. On a lattice it is independent logistics, rounded and held within the bounds.
class Lump {
 public:
  // More correlations than this would cost more than they save.
  static constexpr std::size_t kMostCorrelated = 100;

  // The terrain must outlive it.
  Lump(const Terrain& terrain, const double* center, const double* scale);
  Lump(const Lump&);
  Lump& operator=(const Lump&);
  ~Lump();

  std::size_t size() const { return center.size(); }
  bool may_correlate() const { return !lattice_ && size() > 1 && size() <= kMostCorrelated; }
  // Takes the precision of the gaps over their scales, unless it is not positive definite.
  void correlate(const Buffer& precision);
  // Moves toward the moments of `count` points, one after another. What it was counts as `inertia`.
  void refit(const double* points, std::size_t count, double inertia);
  void widen(double factor);

  // The squared distance from the center, in its own units.
  double distance(const double* u) const;
  double log_density(const double* u) const;
  void draw(Stream& stream, double* u) const;
  // Between a point and standard coordinates. What whiten() gives lasts until the next call.
  const double* whiten(const double* u) const;
  void color(const double* z, double* u) const;
  // From slopes at a point to slopes in those coordinates.
  void whiten_slopes(double* slopes) const;
  // The log of the integral of a normal of this shape and height 1.
  double log_volume() const { return log_scales_ + static_cast<double>(size()) * kLogRoot2Pi; }

  // As numbers, which R can keep. load() gives the end of what it read.
  void save(std::vector<double>& out) const;
  const double* load(const double* saved);
  std::size_t saved_size() const { return 1 + 2 * size() + root_.size(); }

  Buffer center, scale;
  double log_weight = 0;

 private:
  void prepare();
  double degrees() const { return std::fmax(5, static_cast<double>(size())); }

  // Null unless it is on a lattice.
  const Bounds* lattice_;
  // The upper factor of the precision, and its inverse. Empty unless it may correlate.
  Buffer root_, factor_;
  double log_scales_ = 0, log_constant_ = 0;
  mutable Buffer gaps_, z_;
};

// A mixture of lumps, whose weights need not sum to 1.
struct Lumps {
  double log_total() const;
  // Without that total.
  double log_density(const double* u) const;
  // The one that has the most density at a point.
  std::size_t owner(const double* u) const;
  // The weights must sum to 1.
  void draw(Stream& stream, double* u) const;
  // Fits each to the points that it owns. The weights then sum to 1, and none is tiny.
  void refit(const double* points, std::size_t count);

  std::vector<double> save() const;
  void load(const Terrain& terrain, const std::vector<double>& saved);

  std::vector<Lump> all;
};

// Fitted to `count` points, one after another.
Lump lump_around(const Terrain& terrain, const double* points, std::size_t count);

}  // namespace carlo
