// The check of a job's compiled functions against R, at the points that the job gave them.
#pragma once

#include <chrono>
#include <memory>
#include <vector>

#include "machine/watch.h"
#include "translate/value.h"

namespace carlo {

// One for each call of a binding. A difference is an R error: see R/compile-verify.R.
class Rechecks {
 public:
  Rechecks();
  Rechecks(const Rechecks&) = delete;
  ~Rechecks();

  static Rechecks& current();
  // For the function with this description.
  std::shared_ptr<Watch> watch(SEXP description);
  // Both compare each new branch, and other points for a small share of the time so far. The end of
  // a job compares its extremes whatever they cost.
  void along_the_way();
  void finish();

 private:
  using Clock = std::chrono::steady_clock;

  void compare(std::size_t at_least);

  Rechecks* const outer_;
  const Clock::time_point start_ = Clock::now();
  double seconds_spent_ = 0, longest_ = 0;
  std::vector<std::pair<Value, std::shared_ptr<Watch>>> watches_;
};

Value witness_to_r(const Witness& witness);

}  // namespace carlo
