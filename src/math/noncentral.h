// The noncentral laws, as in densities.h and cdfs.h.
#pragma once

#include "math/special.h"

namespace carlo::density {

double noncentral_chisq(double x, double df, double ncp);
double noncentral_beta(double x, double a, double b, double ncp);
double noncentral_fisher(double x, double df1, double df2, double ncp);
double noncentral_student(double x, double df, double ncp);

}  // namespace carlo::density

// These give NaN where R takes another method, or warns of its precision.
namespace carlo::cdf {

// R ends some series at an error of up to 1e-9, so a value must end there too. The steps which that
// leaves would spoil a derivative.
enum class Series { kCutAsInR, kFull };

double noncentral_chisq(double q, double df, double ncp, Tail tail);
// Lower tails, good to a small absolute error. Takes 1 - q as well.
double noncentral_beta(double q, double complement, double a, double b, double ncp, Series series);
double noncentral_student(double q, double df, double ncp, Series series);

}  // namespace carlo::cdf
