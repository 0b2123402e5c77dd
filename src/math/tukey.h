// The studentized range, by the method of Copenhaver and Holland (1988) that R uses. Its cdf has
// eight digits and its quantile fewer, so only the same steps give R's numbers.
#pragma once

namespace carlo::tukey {

// Both are for the lower tail. The cdf goes on a little past R's least parameters, for differences.
double cdf(double q, double means, double df, double ranges);
double quantile(double p, double means, double df, double ranges);

}  // namespace carlo::tukey
