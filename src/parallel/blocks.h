#pragma once

#include <algorithm>
#include <chrono>
#include <vector>

#include "parallel/progress.h"
#include "parallel/workers.h"

namespace carlo {

// Calls work(own, index) for each block, where `own` is what make() gave the thread that runs it.
// make() runs on the main thread. With no threads everything does, as calls to R need.
//
// The first blocks run on the caller. Their pace shows whether threads are worth starting, and how
// many blocks to hand out at a time.
template <typename Make, typename Work>
auto run_blocks(std::size_t blocks, std::size_t threads, Make make, Work work) {
  using Clock = std::chrono::steady_clock;
  constexpr double kTrialSeconds = 2e-4, kTaskSeconds = 1e-3;
  std::vector<decltype(make())> own;
  own.push_back(make());
  Progress progress(blocks);
  const auto start = Clock::now();
  std::size_t done = 0;
  double seconds = 0;
  for (std::size_t batch = 1; done < blocks && seconds < kTrialSeconds; batch *= 2) {
    const ThreadsAtHand share(threads);
    for (const std::size_t end = std::min(blocks, done + batch); done < end; ++done) {
      work(own[0], done);
      progress.add();
    }
    seconds = std::chrono::duration<double>(Clock::now() - start).count();
  }
  if (done == blocks) return own;
  const auto each =
      static_cast<std::size_t>(1 + static_cast<double>(done) * kTaskSeconds / seconds);
  const std::size_t tasks = (blocks - done + each - 1) / each;
  while (own.size() < std::min(threads, tasks)) own.push_back(make());
  run_tasks(tasks, own.size() > 1 ? own.size() : 0, [&](std::size_t task, std::size_t worker) {
    check_stop();
    const std::size_t first = done + task * each, last = std::min(blocks, first + each);
    for (std::size_t index = first; index < last; ++index) work(own[worker], index);
    progress.add(last - first);
  });
  return own;
}

}  // namespace carlo
