// The statistics of one variable's draws.
#pragma once

#include "diagnostics/convergence.h"
#include "diagnostics/shape.h"

namespace carlo {

enum class MeanMethod { kNone, kIndependent, kAutocorrelation, kBatches };

struct SummaryRequest {
  MeanMethod mean = MeanMethod::kNone;
  bool ess_bulk = false, ess_tail = false, rhat = false;
  std::vector<double> probabilities{};
};

// NaN for whatever was not asked for or does not exist.
struct Summary {
  double mean = kNaN, sd = kNaN, mcse = kNaN, ess = kNaN, df = kNaN;
  double ess_bulk = kNaN, ess_tail = kNaN, rhat = kNaN;
  bool ess_capped = false, bulk_capped = false, tail_capped = false;
  SampleShape shape;
  std::vector<double> quantiles;
};

class Summarizer {
 public:
  Summarizer(SummaryRequest request, std::size_t length, std::size_t chains);
  Summary operator()(Chains draws) const;

 private:
  struct Run;
  using Runs = std::vector<Run>;

  static Runs sorted_runs(const Buffer& values);
  Chains normal_scores(const Runs& runs, std::size_t length) const;

  SummaryRequest request_;
  // The normal score of every rank and half rank, shared by all variables.
  std::vector<double> scores_;
};

}  // namespace carlo
