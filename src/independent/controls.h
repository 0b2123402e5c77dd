// Control variates: Owen (2013), "Monte Carlo theory, methods and examples", section 8.9.
#pragma once

#include <vector>

#include "function/function.h"

namespace carlo {

// The least-squares coefficients of the controls, for one value after another. A control that adds
// nothing to those before it gets 0. The columns have the kernels' padding, and are overwritten.
std::vector<double> fit_controls(Columns values, std::size_t outputs, Columns controls,
                                 std::size_t size, std::size_t rows);

}  // namespace carlo
