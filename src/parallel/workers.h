// Runs tasks on threads that live for one call, so that nothing is left for fork() to break.
//
// This uses std::thread directly because the main thread has a job that thread pools do not offer:
// while it waits, it makes the calls to R that workers cannot.
#pragma once

#include <cstddef>
#include <functional>

namespace carlo {

// Calls task(index, worker) for each index below `tasks`, handing them out in order. With no
// threads it runs them on the caller. A task that throws stops the others, and its exception
// is thrown here once they have all ended.
void run_tasks(std::size_t tasks, std::size_t threads,
               const std::function<void(std::size_t, std::size_t)>& task);

// While one of these lives, its thread may use this many in all for a single evaluation.
class ThreadsAtHand {
 public:
  explicit ThreadsAtHand(std::size_t threads);
  ThreadsAtHand(const ThreadsAtHand&) = delete;
  ~ThreadsAtHand();

 private:
  const std::size_t before_;
};
std::size_t threads_at_hand();
// Like run_tasks(), from any thread, which is worker 0. A task must not throw, stop or call R.
void share_tasks(std::size_t tasks, std::size_t threads,
                 const std::function<void(std::size_t, std::size_t)>& task);

bool is_main_thread();

// Runs `job` on the main thread and waits for it. If it throws, so does run_tasks.
void on_main_thread(const std::function<void()>& job);

// Throws if the work should end. Long loops call this now and then, on any thread.
void check_stop();

// In a task's catch block: whether the exception is its own, not a request to stop.
bool is_first_failure();

// The main thread calls `check` while it works or waits. It throws to interrupt.
void set_interrupt_check(void (*check)());

}  // namespace carlo
