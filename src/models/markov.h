// Markov chains on finitely many states.
#pragma once

#include "function/function.h"
#include "math/components.h"
#include "random/stream.h"

namespace carlo {

struct Transitions {
  double operator()(std::size_t from, std::size_t to) const { return matrix(from, to); }

  ConstColumns matrix;
  std::size_t states;
};

struct ChainStructure {
  // In the order of their first states.
  Adjacency classes;
  std::vector<int> closed;
  // 0 for a state that can never come back.
  std::vector<int> periods;
  // Each closed class has a stationary law, on its own states. -Inf for a transient state.
  std::vector<double> log_stationary;
  bool reversible = true;
};

ChainStructure analyze_chain(const Transitions& p);
// Over the recurrent states only.
void reverse_chain(const Transitions& p, const ChainStructure& structure, Columns reversed);
// From each state, the chance of ending in each closed class, and the mean steps until one is
// entered. NaN where a way out is too unlikely for double precision.
void find_absorption(const Transitions& p, const ChainStructure& structure, Columns chances,
                     double* times);
// The Metropolis-Hastings matrix for a proposal matrix.
void metropolis_matrix(const double* weights, const Transitions& proposal, Columns out);
std::vector<double> law_after(const Transitions& p, std::vector<double> law, std::uint64_t steps);
// The states after the start, counted from 1.
void simulate_chain(const Transitions& p, const std::vector<double>& start_law, Stream& stream,
                    int* path, std::size_t steps);

}  // namespace carlo
