// Effective sample size, R-hat and the error of a mean, for one variable.
//
// Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), "Rank-normalization, folding, and
// localization", with the initial monotone sequence of Geyer (1992). Every function gives NaN where
// the draws are too few, constant or not finite.
#pragma once

#include "math/buffer.h"

namespace carlo {

// Chains of equal length, one after another.
struct Chains {
  Buffer values;
  std::size_t length;

  std::size_t count() const { return length ? values.size() / length : 0; }
};

// Each chain as two. The middle draw of an odd length is left out.
Chains split(const Chains& chains);
double scale_reduction(const Chains& chains);

// How precise the mean is: it is worth `ess` independent draws, and that figure itself rests on
// `df` degrees of freedom. An ESS from autocorrelations is `capped` at N log10(N).
struct Precision {
  double ess, df;
  bool capped = false;
};
// The figure of Vehtari and others, which has no df.
Precision effective_size(Chains chains);
Precision precision_by_autocorrelation(const Chains& chains, bool may_whiten = true);
Precision precision_by_batches(const Chains& chains);

}  // namespace carlo
