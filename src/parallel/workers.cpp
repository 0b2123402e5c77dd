#include "parallel/workers.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace carlo {
namespace {

struct Stopped {
  bool by_own_job = false;
};

void (*check_interrupt)() = [] {};

// A job that a worker waits for. It lives on that worker's stack.
struct Request {
  const std::function<void()>& job;
  Request* next = nullptr;
  enum { kWaiting, kDone, kRefused, kFailedFirst } outcome = kWaiting;
  std::condition_variable answered{};
};

class Team {
 public:
  void work(std::size_t worker, std::size_t tasks,
            const std::function<void(std::size_t, std::size_t)>& task) {
    for (std::size_t index; !stopping() && (index = next_++) < tasks;) {
      attempt([&] { task(index, worker); });
    }
    const std::lock_guard lock(mutex_);
    ++finished_;
    wake_.notify_one();
  }

  void serve(std::size_t workers) {
    using Clock = std::chrono::steady_clock;
    auto next_check = Clock::now();
    std::unique_lock lock(mutex_);
    while (finished_ < workers) {
      if (!requests_) wake_.wait_for(lock, std::chrono::milliseconds(50));
      Request* waiting = std::exchange(requests_, nullptr);
      lock.unlock();
      while (waiting) answer(*std::exchange(waiting, waiting->next));
      if (!stopping() && Clock::now() >= next_check) {
        attempt(check_interrupt);
        next_check = Clock::now() + std::chrono::milliseconds(40);
      }
      lock.lock();
    }
  }

  void request(const std::function<void()>& job) {
    Request own{job};
    std::unique_lock lock(mutex_);
    Request** last = &requests_;
    while (*last) last = &(*last)->next;
    *last = &own;
    wake_.notify_one();
    while (own.outcome == Request::kWaiting) own.answered.wait(lock);
    if (own.outcome != Request::kDone) throw Stopped{own.outcome == Request::kFailedFirst};
  }

  template <typename Job>
  void attempt(const Job& job) {
    try {
      job();
    } catch (const Stopped&) {
    } catch (...) {
      fail();
    }
  }

  // Records the exception being handled. True if it is the first.
  bool fail() {
    const std::lock_guard lock(mutex_);
    stop_ = true;
    if (failure_) return false;
    failure_ = std::current_exception();
    return true;
  }

  bool stopping() const { return stop_.load(std::memory_order_relaxed); }
  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  void answer(Request& request) {
    auto outcome = Request::kRefused;
    try {
      // Once R has begun to unwind, it must not be called again.
      if (!stopping()) {
        request.job();
        outcome = Request::kDone;
      }
    } catch (...) {
      if (fail()) outcome = Request::kFailedFirst;
    }
    const std::lock_guard lock(mutex_);
    request.outcome = outcome;
    request.answered.notify_one();
  }

  alignas(64) std::atomic<bool> stop_{false};
  alignas(64) std::atomic<std::size_t> next_{0};
  std::mutex mutex_;
  std::condition_variable wake_;
  Request* requests_ = nullptr;
  std::size_t finished_ = 0;
  std::exception_ptr failure_;
};

thread_local Team* my_team = nullptr;
thread_local std::size_t my_threads = 1;

}  // namespace

void run_tasks(std::size_t tasks, std::size_t threads,
               const std::function<void(std::size_t, std::size_t)>& task) {
  if (threads == 0 || my_team) {
    for (std::size_t index = 0; index < tasks; ++index) task(index, 0);
    return;
  }
  Team team;
  std::vector<std::thread> workers;
  team.attempt([&] {
    for (std::size_t worker = 0; worker < std::min(threads, tasks); ++worker) {
      workers.emplace_back([&, worker] {
        my_team = &team;
        team.work(worker, tasks, task);
      });
    }
  });
  team.serve(workers.size());
  for (std::thread& worker : workers) worker.join();
  team.rethrow();
}

ThreadsAtHand::ThreadsAtHand(std::size_t threads)
    : before_(std::exchange(my_threads, std::max<std::size_t>(threads, 1))) {}
ThreadsAtHand::~ThreadsAtHand() { my_threads = before_; }
std::size_t threads_at_hand() { return my_threads; }

void share_tasks(std::size_t tasks, std::size_t threads,
                 const std::function<void(std::size_t, std::size_t)>& task) {
  std::atomic<std::size_t> next{0};
  const auto work = [&](std::size_t worker) {
    for (std::size_t index; (index = next++) < tasks;) task(index, worker);
  };
  std::vector<std::thread> helpers;
  try {
    for (std::size_t worker = 1; worker < threads; ++worker) helpers.emplace_back(work, worker);
  } catch (const std::exception&) {
    // Those that did start will do.
  }
  work(0);
  for (std::thread& helper : helpers) helper.join();
}

bool is_main_thread() { return !my_team; }

void on_main_thread(const std::function<void()>& job) { my_team ? my_team->request(job) : job(); }

void check_stop() {
  if (!my_team) return check_interrupt();
  if (my_team->stopping()) throw Stopped();
}

bool is_first_failure() {
  try {
    throw;
  } catch (const Stopped& stopped) {
    return stopped.by_own_job;
  } catch (...) {
    return !my_team || my_team->fail();
  }
}

void set_interrupt_check(void (*check)()) { check_interrupt = check; }

}  // namespace carlo
