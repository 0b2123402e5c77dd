// The one loop that runs every kind of chain. It advances all chains in rounds of a fraction of a
// second, so that they are level whenever the main thread looks at them.
#pragma once

#include <functional>

#include "chain/kernel.h"

namespace carlo {

struct Schedule {
  // Every `thin`-th step is kept, after the first `unkept`.
  std::uint64_t unkept, thin, steps;

  std::uint64_t draws() const { return steps > unkept ? (steps - unkept) / thin : 0; }
};

struct Driver {
  // `draws` is an array of draws by chains by variables. `transitions` is null, or a like array of
  // what the kernels note of each draw. The kernels may have run before.
  void run();

  std::vector<std::unique_ptr<Kernel>> chains;
  Schedule schedule;
  double *draws, *transitions;
  std::size_t threads;
  // Wraps the turn of a chain that calls R, to give it a generator of its own.
  std::function<void(std::size_t chain, const std::function<void()>& turn)> with_r;
  // Called on the main thread when `states` has been brought up to date.
  std::function<void()> after_round;

  // The steps at which the progress bar is empty and full.
  double first_step = 0, last_step = 1;

  // The chains at the end of the last full round, and their number of steps.
  std::vector<State> states{};
  std::uint64_t level_steps = 0;
  // After a failure: the draws that each chain has stored, and the chain that threw, if one did.
  std::vector<std::uint64_t> rows{};
  std::vector<char> failed{};
};

}  // namespace carlo
