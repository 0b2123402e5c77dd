#include "parallel/progress.h"

#include <algorithm>
#include <chrono>

#include "parallel/workers.h"

namespace carlo {
namespace {

std::atomic<bool> progress_claimed{false};
std::atomic<double> share_done{0};
// These belong to the main thread.
double unit_share = 0, unit_part = 0;
std::chrono::steady_clock::time_point work_began;
std::optional<double> next_showing;

}  // namespace

Progress::Progress(std::uint64_t units)
    : outermost_(is_main_thread() && !progress_claimed.exchange(true)),
      units_(static_cast<double>(units)) {
  if (!outermost_) return;
  share_done = unit_part = 0;
  unit_share = units > 0 ? 1 / units_ : 0;
  work_began = std::chrono::steady_clock::now();
  next_showing.reset();
}

Progress::~Progress() {
  if (outermost_) progress_claimed = false;
}

void Progress::set(double share) {
  if (outermost_) share_done.store(share, std::memory_order_relaxed);
}

void Progress::add(std::uint64_t units) {
  if (outermost_) set(static_cast<double>(done_ += units) / units_);
}

void Progress::within_unit(double part) {
  if (is_main_thread()) unit_part = part;
}

std::optional<double> Progress::due(double (*delay)()) {
  if (!progress_claimed) return {};
  if (!next_showing) next_showing = delay();
  const std::chrono::duration<double> lasted = std::chrono::steady_clock::now() - work_began;
  if (lasted.count() < *next_showing) return {};
  next_showing = lasted.count() + 0.2;
  return std::min(share_done + unit_part * unit_share, 1.0);
}

}  // namespace carlo
