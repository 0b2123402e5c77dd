// Gauss-Legendre rules, as their positive nodes and the weights of those.
#pragma once

namespace carlo {

inline constexpr double kLegendre12[][2] = {
    {0.12523340851146892, 0.24914704581340279}, {0.36783149899818019, 0.23349253653835481},
    {0.58731795428661745, 0.20316742672306592}, {0.76990267419430469, 0.16007832854334623},
    {0.90411725637047486, 0.10693932599531843}, {0.98156063424671925, 0.04717533638651183}};
inline constexpr double kLegendre16[][2] = {
    {0.09501250983763744, 0.18945061045506850}, {0.28160355077925891, 0.18260341504492359},
    {0.45801677765722739, 0.16915651939500254}, {0.61787624440264375, 0.14959598881657673},
    {0.75540440835500303, 0.12462897125553387}, {0.86563120238783174, 0.09515851168249278},
    {0.94457502307323258, 0.06225352393864789}, {0.98940093499164993, 0.02715245941175409}};

// The integral of f from 0 to `width`.
template <typename Rule, typename F>
double panel(const Rule& rule, F f, double width) {
  double sum = 0;
  for (const auto& [node, weight] : rule)
    sum += weight * (f(width / 2 * (1 - node)) + f(width / 2 * (1 + node)));
  return sum * width / 2;
}

}  // namespace carlo
