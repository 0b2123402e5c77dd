// A square lattice of spins, one bit each, and its sweeps. A state has probability proportional to
// exp(coupling * alignment()), where the coupling is beta times J.
#pragma once

#include "chain/archive.h"

namespace carlo {

enum class Sweep { kMetropolis, kGibbs, kCluster };

class Lattice {
 public:
  Lattice(std::size_t side, bool periodic);

  // Random spins at high temperature, and a ground state at low, from which it is quick to relax.
  void start(double coupling, Stream& stream);
  void sweep(Sweep kind, double coupling, Stream& stream);
  void flip_all();

  // The sum over neighboring pairs of the product of their spins, and the sum of the spins.
  double alignment() const;
  double magnetization() const;
  double bonds() const {
    return 2.0 * static_cast<double>(side_ * (periodic_ ? side_ : side_ - 1));
  }
  bool up(std::size_t row, std::size_t column) const {
    return words_[row * width_ + column / 64] >> column % 64 & 1;
  }

  void archive(Archive archive);

 private:
  // The chance of a flip, by the number of satisfied bonds less that of unsatisfied ones, plus 4.
  using Chances = std::array<double, 9>;

  void flip(std::size_t row, std::size_t column) {
    words_[row * width_ + column / 64] ^= 1ULL << column % 64;
  }
  // The bits of a row's word that stand for the columns from `first` up to `end`.
  std::uint64_t columns(std::size_t word, std::size_t first, std::size_t end) const;
  void prepare(Sweep kind, double coupling);
  void sweep_interior(bool opposed, Stream& stream);
  void update_site(std::size_t row, std::size_t column, bool opposed, Stream& stream);
  void sweep_clusters(double coupling, Stream& stream);

  const std::size_t side_, width_;
  const bool periodic_;
  // By row, with one spare word at the end.
  std::vector<std::uint64_t> words_;
  std::vector<std::uint32_t> parents_;

  std::pair<Sweep, double> prepared_{Sweep::kCluster, 0};
  Chances chances_{};
  // For each binary digit and each count of unsatisfied bonds: all ones if the chance has a 1
  // there.
  std::array<std::array<std::uint64_t, 5>, 52> digits_{};
};

// Clusters near the critical point, where single sites slow down.
Sweep best_sweep(double coupling);

}  // namespace carlo
