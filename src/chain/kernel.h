// A kernel takes a chain from state to state. The loop, the threads and the storage are the
// driver's. What a kernel draws must not depend on where the calls to advance() divide the run.
#pragma once

#include "chain/archive.h"
#include "function/function.h"

namespace carlo {

// Writes the draws that are kept.
class Trace {
 public:
  // Keeps nothing.
  Trace() = default;
  // `steps` have been taken already. `transitions` may be null.
  Trace(Columns draws, Columns transitions, std::uint64_t warmup, std::uint64_t thin,
        std::uint64_t steps)
      : draws_(draws),
        transitions_(transitions),
        thin_(thin),
        row_(steps > warmup ? (steps - warmup) / thin : 0),
        due_(warmup + (row_ + 1) * thin) {}

  // `steps` counts from 1.
  void after(std::uint64_t steps, const std::vector<double>& x) {
    if (steps != due_) return;
    for (std::size_t j = 0; j < x.size(); ++j) draws_(row_, j) = x[j];
    ++row_;
    due_ += thin_;
  }

  // Before after(): how the step went, in Kernel::transition_size() numbers.
  void note(std::uint64_t steps, std::initializer_list<double> transition) {
    if (steps != due_ || !transitions_.data) return;
    std::size_t j = 0;
    for (const double value : transition) transitions_(row_, j++) = value;
  }

  // For a kernel that writes many rows at once: whether it keeps none, or all, of the next steps.
  bool keeps_none(std::uint64_t steps, std::uint64_t count) const { return due_ > steps + count; }
  bool keeps_all(std::uint64_t steps) const { return thin_ == 1 && due_ == steps + 1; }
  double* next_row(std::size_t j) const { return &draws_(row_, j); }
  void count_rows(std::uint64_t count) {
    row_ += count;
    due_ += count;
  }

  std::uint64_t rows() const { return row_; }

 private:
  Columns draws_{}, transitions_{};
  std::uint64_t thin_ = 1, row_ = 0, due_ = UINT64_MAX;
};

class Kernel {
 public:
  virtual ~Kernel() = default;

  virtual bool calls_r() const = 0;
  // Takes steps until there have been `until` in all.
  virtual void advance(std::uint64_t until, Trace& trace) = 0;
  virtual std::size_t transition_size() const { return 0; }
  virtual void archive(Archive archive) = 0;
  // Adds what is known of the place where advance() threw.
  virtual void describe_failure(State& details) const = 0;

  std::uint64_t steps() const { return steps_; }

 protected:
  std::uint64_t steps_ = 0;
};

}  // namespace carlo
