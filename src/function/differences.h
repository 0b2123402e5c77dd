#pragma once

#include "function/target.h"

namespace carlo {

// A function's value and then its gradient, for one that has no program to differentiate. With no
// `gradient` of the user's it takes central differences, which stay inside the bounds. In a
// constrained block the slopes are those along Constraint::direction().
std::unique_ptr<Function> value_and_gradient(std::unique_ptr<Function> value,
                                             std::unique_ptr<Function> gradient, Bounds bounds);

// From such a function, the gradient without the value. It is NaN where the value is not finite.
std::unique_ptr<Function> gradient_alone(std::unique_ptr<Function> both);

}  // namespace carlo
