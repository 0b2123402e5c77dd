// What a compiled function did at some of the points of a run, kept so that R can check it.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "function/function.h"
#include "machine/program.h"

namespace carlo {

// The values that a program's kNote instructions gave at one point, in the order of the source.
class Notebook {
 public:
  void add(double tag, double value) { entries_.emplace(std::pair(turn_, tag), value); }
  void next_turn() { ++turn_; }
  std::vector<double> values() const;

 private:
  std::uint64_t turn_ = 0;
  std::map<std::pair<std::uint64_t, double>, double> entries_;
};

struct Witness {
  std::vector<double> inputs, outputs, notes;
};

// Shared by the clones of one function.
class Watch {
 public:
  // In the order in which they are worth checking.
  enum Kind { kBranch, kOutput, kInput, kAlongTheWay };
  using Key = std::pair<Kind, std::size_t>;

  // Keeps the witness with the highest score under each key, and returns that score.
  double offer(Key key, double score, const std::shared_ptr<const Witness>& witness);
  // Takes out the next witness, if its kind is not past `last`. No thread may be evaluating.
  std::shared_ptr<const Witness> take(Kind last);
  std::size_t next_clone();

  // How many were evaluated, to within a half.
  std::atomic<std::uint64_t> points{0};

 private:
  struct Entry {
    double score;
    std::shared_ptr<const Witness> witness;
  };

  std::mutex mutex_;
  std::map<Key, Entry> entries_;
  std::size_t clones_ = 0;
};

// Picks the points of one clone that are worth a witness: the extremes, and some along the way.
class Lookout {
 public:
  struct Sighting {
    std::size_t row;
    Watch::Key key;
    double score;
  };

  // `cost` is the program's, in rough nanoseconds a point.
  Lookout(std::shared_ptr<Watch> watch, std::size_t inputs, std::size_t outputs, double cost);

  const std::shared_ptr<Watch>& watch() const { return watch_; }
  // Whether to look at the next `count` points. A long run of cheap ones is only sampled.
  bool is_due(std::size_t count) {
    if ((unseen_ += count) < wait_) return false;
    plan(count);
    return true;
  }
  std::vector<Sighting>& look(ConstColumns x, ConstColumns y, std::size_t count);
  void report(const Sighting& sighting, const std::shared_ptr<const Witness>& witness);

 private:
  struct Column {
    Watch::Kind kind;
    std::size_t index;
    double low, high;
  };

  void plan(std::size_t count);

  std::shared_ptr<Watch> watch_;
  std::vector<Column> columns_;
  std::vector<Sighting> sightings_;
  const double cost_;
  const std::size_t clone_;
  std::uint64_t seen_ = 0, counted_ = 0, unseen_ = 0, wait_ = 0, milestone_ = 8, milestones_ = 0;
};

}  // namespace carlo
