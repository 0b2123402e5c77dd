#include "machine/watch.h"

#include "math/scalar.h"

namespace carlo {
namespace {

// Of many inputs or outputs, this many are followed, evenly spread.
constexpr std::size_t kMostColumns = 8;
// Every point is looked at until that has cost this many nanoseconds. Then looking takes kShare.
constexpr double kFreeLooking = 5e5, kShare = 0.004, kCostOfLook = 20;

}  // namespace

std::vector<double> Notebook::values() const {
  std::vector<double> all;
  for (const auto& entry : entries_) all.push_back(entry.second);
  return all;
}

double Watch::offer(Key key, double score, const std::shared_ptr<const Witness>& witness) {
  const std::lock_guard lock(mutex_);
  Entry& entry = entries_.try_emplace(key, Entry{score, witness}).first->second;
  if (score > entry.score) entry = {score, witness};
  return entry.score;
}

std::shared_ptr<const Witness> Watch::take(Kind last) {
  std::shared_ptr<const Witness> found;
  for (auto& [key, entry] : entries_) {
    if (!found && key.first <= last) found = entry.witness;
    if (entry.witness == found) entry.witness = nullptr;
  }
  return found;
}

std::size_t Watch::next_clone() {
  const std::lock_guard lock(mutex_);
  return clones_++;
}

Lookout::Lookout(std::shared_ptr<Watch> watch, std::size_t inputs, std::size_t outputs, double cost)
    : watch_(std::move(watch)), cost_(cost), clone_(watch_->next_clone()) {
  for (const auto& [kind, size] : {std::pair(Watch::kOutput, outputs), {Watch::kInput, inputs}}) {
    const std::size_t followed = std::min(size, kMostColumns);
    for (std::size_t k = 0; k < followed; ++k)
      columns_.push_back({kind, k * size / followed, kInf, -kInf});
  }
}

void Lookout::plan(std::size_t count) {
  seen_ += std::exchange(unseen_, 0);
  const auto points = static_cast<double>(count);
  const double look =
      kCostOfLook + static_cast<double>(columns_.size()) * (count > 1 ? 8 + 0.06 * points : 2);
  // A method spends a nanosecond or two of its own on a point, and more on one that comes alone.
  const double each = cost_ + (count > 1 ? 1.5 : 10);
  const bool free = look * static_cast<double>(seen_) < kFreeLooking * points;
  wait_ = free ? 0 : static_cast<std::uint64_t>(look / (kShare * each));
}

std::vector<Lookout::Sighting>& Lookout::look(ConstColumns x, ConstColumns y, std::size_t count) {
  sightings_.clear();
  for (std::size_t k = 0; k < columns_.size(); ++k) {
    const Column& column = columns_[k];
    const double* values = (column.kind == Watch::kOutput ? y : x).column(column.index);
    // The kernels would read past the end of a column.
    const std::size_t whole = count / kPadding * kPadding;
    double low = whole ? kernels().smallest(values, whole) : kInf;
    double high = whole ? kernels().largest(values, whole) : -kInf;
    const bool missing = std::isnan(low) || std::isnan(high);
    if (missing) std::tie(low, high) = std::pair(kInf, -kInf);
    for (std::size_t i = missing ? 0 : whole; i < count; ++i) {
      low = values[i] < low ? values[i] : low;
      high = values[i] > high ? values[i] : high;
    }
    const auto row_of = [&](double value) {
      return static_cast<std::size_t>(std::find(values, values + count, value) - values);
    };
    if (low < column.low) sightings_.push_back({row_of(low), {column.kind, 2 * k}, -low});
    if (high > column.high) sightings_.push_back({row_of(high), {column.kind, 2 * k + 1}, high});
  }
  if (seen_ >= milestone_) {
    // The latest come first, and the first few clones each have their own.
    sightings_.push_back({count - 1, {Watch::kAlongTheWay, ~(4 * milestones_++ + clone_ % 4)}, 0});
    milestone_ = 2 * seen_;
    watch_->points += seen_ - std::exchange(counted_, seen_);
  }
  return sightings_;
}

void Lookout::report(const Sighting& sighting, const std::shared_ptr<const Witness>& witness) {
  const double best = watch_->offer(sighting.key, sighting.score, witness);
  const auto [kind, number] = sighting.key;
  if (kind == Watch::kOutput || kind == Watch::kInput) {
    Column& column = columns_[number / 2];
    (number % 2 ? column.high : column.low) = number % 2 ? best : -best;
  }
}

}  // namespace carlo
