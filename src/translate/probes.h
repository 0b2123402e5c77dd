// The values of a growing graph's slots at a few points. They show which way a branch usually goes,
// and give a call that is left to R something to be tried on.
#pragma once

#include <functional>

#include "graph/builder.h"
#include "graph/routine.h"
#include "random/stream.h"

namespace carlo {

class Probes {
 public:
  using Link = std::function<std::unique_ptr<Routine>(std::size_t routine)>;

  // `points` is a matrix with `count` rows. The first is where the user starts.
  Probes(const std::vector<double>& points, std::size_t count, Link link);

  std::size_t count() const { return probes_.size(); }
  // Works out the nodes that have been added, or replaced, since the last time.
  void catch_up(Builder& builder);
  double value(Ref ref, std::size_t probe) const;
  // The probes at which `guard` is set.
  std::vector<std::size_t> reaching(Ref guard) const;

 private:
  struct Probe {
    std::vector<double> slots;
    // The first node that gave up on it.
    std::size_t lost_at = SIZE_MAX;
  };

  void advance(const Graph& graph, Probe& probe, std::size_t first);
  bool run(const Graph& graph, const Node& node, Probe& probe);

  std::vector<Probe> probes_;
  Link link_;
  std::vector<std::unique_ptr<Routine>> routines_;
  Stream stream_;
  std::size_t done_ = 0;
  std::array<Buffer, kMaxArguments + 1> buffers_;
};

}  // namespace carlo
