// The regularized incomplete gamma and beta functions, in either tail and on either scale.
#pragma once

#include "math/special.h"

namespace carlo {

double incomplete_gamma(double x, double shape, Tail tail);
// Takes 1 - x as well, which the caller often knows more precisely.
double incomplete_beta(double x, double complement, double a, double b, Tail tail);

}  // namespace carlo
