// Adaptive quadrature with extrapolation, by the decisions of QAGS (Piessens and others 1983,
// "QUADPACK"). R's integrate() follows them too, so the two agree even where both are wrong.
#pragma once

#include <vector>

namespace carlo {

struct Panel {
  double from, to;
  double value = 0, error = 0;
  // The integrals of the function's size, and of its distance from its mean.
  double size = 0, deviation = 0;
};

class PanelRule {
 public:
  // Fills in a panel from its ends. False ends the work.
  virtual bool estimate(Panel& panel) = 0;

 protected:
  ~PanelRule() = default;
};

struct Area {
  // NaN if the rule failed. Otherwise the best that was found, converged or not.
  double value, error;
  bool converged;
};

struct Accuracy {
  double absolute, relative, most_panels;
  bool extrapolates = true;
};

// Leaves the last division of the interval in `panels`.
Area adaptive_area(PanelRule& rule, double from, double to, const Accuracy& accuracy,
                   std::vector<Panel>& panels);

}  // namespace carlo
