// How far the work in hand has come. Any thread may report, and the main thread shows it when it
// looks for an interrupt.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>

namespace carlo {

// Only the outermost one counts, since the others are steps of it.
class Progress {
 public:
  // With no units, it is told its share.
  explicit Progress(std::uint64_t units = 0);
  Progress(const Progress&) = delete;
  ~Progress();

  void set(double share);
  void add(std::uint64_t units = 1);

  // For slow work on the main thread: the part of one unit that is done.
  static void within_unit(double part);
  // The share that is done, if the work has lasted delay() seconds and it is time to show it again.
  static std::optional<double> due(double (*delay)());

 private:
  const bool outermost_;
  const double units_;
  std::atomic<std::uint64_t> done_{0};
};

}  // namespace carlo
