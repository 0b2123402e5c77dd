// Two Runge-Kutta pairs. In both, the first stage is the last of the step before, and the last
// stage is the new state. So a solve may change from one to the other at any step.
#pragma once

#include <cstddef>

namespace carlo {

inline constexpr std::size_t kMostStages = 7;

struct Tableau {
  std::size_t stages;
  // The error of a step goes as this power of its length.
  double order;
  // Each stage's weight on its own slope.
  double diagonal;
  double times[kMostStages];
  double weights[kMostStages][kMostStages];
  // The weights of the last stage, less those of the embedded method.
  double errors[kMostStages];
};

// Dormand and Prince (1980), "A family of embedded Runge-Kutta formulae".
inline constexpr Tableau kExplicitPair = {
    7,
    5,
    0,
    {0, 1. / 5, 3. / 10, 4. / 5, 8. / 9, 1, 1},
    {{},
     {1. / 5},
     {3. / 40, 9. / 40},
     {44. / 45, -56. / 15, 32. / 9},
     {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
     {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
     {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84}},
    {71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40}};

// The L-stable half of ARK4(3)6L[2]SA: Kennedy and Carpenter (2003), "Additive Runge-Kutta schemes
// for convection-diffusion-reaction equations".
inline constexpr Tableau kImplicitPair = {
    6,
    4,
    1. / 4,
    {0, 1. / 2, 83. / 250, 31. / 50, 17. / 20, 1},
    {{},
     {1. / 4},
     {8611. / 62500, -1743. / 31250},
     {5012029. / 34652500, -654441. / 2922500, 174375. / 388108},
     {15267082809. / 155376265600, -71443401. / 120774400, 730878875. / 902184768,
      2285395. / 8070912},
     {82889. / 524892, 0, 15625. / 83664, 69875. / 102672, -2260. / 8211}},
    {82889. / 524892 - 4586570599. / 29645900160, 0, 15625. / 83664 - 178811875. / 945068544,
     69875. / 102672 - 814220225. / 1159782912, -2260. / 8211 + 3700637. / 11593932,
     1. / 4 - 61727. / 225920}};

}  // namespace carlo
