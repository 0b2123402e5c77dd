#include "chain/driver.h"

#include <algorithm>
#include <chrono>

#include "parallel/progress.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

using Clock = std::chrono::steady_clock;

constexpr double kRoundSeconds = 0.3, kSliceSeconds = 0.01, kWorthAThread = 2e-4;

}  // namespace

void Driver::run() {
  const std::size_t count = chains.size();
  const bool calls_r = chains[0]->calls_r();
  states.assign(count, {});
  rows.assign(count, 0);
  failed.assign(count, false);
  // The pace is unknown at first, so the first rounds are short and look for a stop at every step.
  std::uint64_t round = 1, slice = 1;
  bool threaded = false;
  Progress progress;
  for (bool first = true;; first = false) {
    for (std::size_t c = 0; c < count; ++c) chains[c]->archive({states[c], false});
    level_steps = chains[0]->steps();
    if (!first) after_round();
    if (level_steps >= schedule.steps) return;
    progress.set((static_cast<double>(level_steps) - first_step) / (last_step - first_step));

    const std::uint64_t until = std::min(level_steps + round, schedule.steps);
    const auto turn = [&](std::size_t c) {
      Kernel& chain = *chains[c];
      const ThreadsAtHand share(threaded ? threads / count : threads);
      const auto own = [&](double* array) {
        return Columns{array ? array + c * schedule.draws() : nullptr, count * schedule.draws()};
      };
      Trace trace(own(draws), own(transitions), schedule.unkept, schedule.thin, chain.steps());
      try {
        while (chain.steps() < until) {
          check_stop();
          chain.advance(std::min(until, chain.steps() + slice), trace);
        }
      } catch (...) {
        rows[c] = trace.rows();
        failed[c] = is_first_failure();
        throw;
      }
      rows[c] = trace.rows();
    };
    const auto start = Clock::now();
    run_tasks(count, threaded ? threads : 0,
              [&](std::size_t c, std::size_t) { calls_r ? with_r(c, [&] { turn(c); }) : turn(c); });
    const double seconds = std::chrono::duration<double>(Clock::now() - start).count() + 1e-7;
    const double pace = static_cast<double>(until - level_steps) / seconds;
    round = static_cast<std::uint64_t>(
        std::clamp(pace * kRoundSeconds, 1.0, 64.0 * static_cast<double>(round)));
    slice = static_cast<std::uint64_t>(std::clamp(pace * kSliceSeconds, 1.0, 4096.0));
    threaded =
        !calls_r && threads > 1 && count > 1 && static_cast<double>(round) > pace * kWorthAThread;
  }
}

}  // namespace carlo
