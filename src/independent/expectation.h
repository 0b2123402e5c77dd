// The mean of a function over random or quasi-random points, in constant memory.
#pragma once

#include "function/target.h"
#include "random/point-sets.h"
#include "random/sampler.h"

namespace carlo {

struct ExpectationProblem {
  FunctionPtr integrand;
  // Either a sampler, or a function that carries uniforms to points.
  SamplerPtr sampler;
  FunctionPtr inverse;
  // Where the uniforms come from. Without a point set they are antithetic pairs.
  std::shared_ptr<const PointSet> points;
  bool scrambled = false;
  // For an integral: the integrand is zero outside the bounds, and is divided by this density.
  Bounds bounds;
  FunctionPtr log_density;
  // Each output less its `coefficients` times the controls is what is averaged.
  FunctionPtr control;
  std::vector<double> coefficients;

  // Each replicate has this many terms. An antithetic pair is one.
  std::uint64_t terms = 0;
  std::size_t replicates = 1;

  bool calls_r() const;
};

struct Expectation {
  // The estimate and its standard error after each count of terms, by checkpoint within output.
  std::vector<double> counts, estimates, errors;
  // For each output: the sd of one value, and the fields of their SampleShape.
  std::vector<double> sds, shapes;
  // With controls: for each output as it was before them, and then for each control.
  std::vector<double> plain_means, plain_sds;
};

// From `terms` independent points.
std::vector<double> control_coefficients(const ExpectationProblem& problem, const Seed& seed);

// What one share of the work found, as plain numbers that can travel between processes.
std::vector<double> tally_expectation(const ExpectationProblem& problem, const Share& share,
                                      std::size_t threads);
// From the tallies of all shares, one after another.
Expectation combine_tallies(const std::vector<double>& tallies, std::uint64_t terms,
                            std::size_t replicates, bool point_set, std::size_t outputs);

}  // namespace carlo
