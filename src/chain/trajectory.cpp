#include "chain/trajectory.h"

#include "math/scalar.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

// How far the energy may range within a whole step, and within a divided one. A step size that
// suits the target seldom meets the first, which keeps division off easy targets.
constexpr double kEnergyRange = 4, kFinerRange = 2;
constexpr double kDivergence = 1000;

}  // namespace

Trajectory::Trajectory(std::size_t size, std::size_t max_depth, Metric& metric, Stream& stream,
                       Evaluate evaluate)
    : size_(size),
      metric_(metric),
      stream_(stream),
      evaluate_(std::move(evaluate)),
      edges_{Phase(size), Phase(size)},
      next_(size),
      finer_(size),
      whole_(size),
      added_(size),
      spare_(max_depth, Tree(size)),
      scratch_(size) {}

void Trajectory::launch(const Position& at, Phase& phase) {
  phase.position = at;
  stream_.normals(phase.momentum.data(), size_);
  metric_.apply_transposed(at.gradient.data(), phase.force.data());
  measure(phase);
}

void Trajectory::measure(Phase& phase) const {
  const double value = kernels().dot(phase.momentum.data(), phase.momentum.data(), size_) / 2 -
                       phase.position.log_density;
  phase.energy = std::isnan(value) ? kInf : value;
}

// `to` may be `from`.
void Trajectory::leapfrog(const Phase& from, Phase& to, double step) {
  const Kernels& k = kernels();
  if (++transition_.leapfrogs % 32 == 0) check_stop();
  k.combine(to.momentum.data(), from.momentum.data(), from.force.data(), step / 2, size_);
  metric_.apply(to.momentum.data(), scratch_.data());
  k.combine(to.position.free.data(), from.position.free.data(), scratch_.data(), step, size_);
  evaluate_(to.position);
  metric_.apply_transposed(to.position.gradient.data(), to.force.data());
  k.add_scaled(to.momentum.data(), to.force.data(), step / 2, size_);
  measure(to);
}

// The range of the energy is the same from either end, and a step that is too long shows it early.
Trajectory::Crossing Trajectory::cross(const Phase& from, Phase& to, double step, int halvings) {
  const std::size_t count = std::size_t{1} << halvings;
  double last = from.energy, lowest = last, highest = last;
  for (std::size_t i = 0; i < count; ++i) {
    leapfrog(i == 0 ? from : to, to, step / static_cast<double>(count));
    lowest = std::min(lowest, to.energy);
    highest = std::max(highest, to.energy);
    if (!(highest - lowest <= kFinerRange)) return {false, i, to.energy - last};
    last = to.energy;
  }
  return {true, count, 0};
}

// The fewest halvings, from 1 to `most`, that keep the energy. It gives up on an error that
// halving does not change, which is a break in the density.
int Trajectory::search(const Phase& from, Phase& to, double step, double first_error, int most) {
  double last_error = first_error;
  for (int halvings = 1, unchanged = 0; halvings <= most; ++halvings) {
    const auto [kept, sound_leapfrogs, error] = cross(from, to, step, halvings);
    if (kept) return halvings;
    if (error == kInf && last_error == kInf && sound_leapfrogs > 1) return kWall;
    unchanged = std::fabs(error / last_error - 1) < 0.1 ? unchanged + 1 : 0;
    if (unchanged == 2) return kJump;
    last_error = error;
  }
  return kTooSharp;
}

// `to` is the end of a whole step that lost the energy. It stays so if no division helps. Gives the
// step's work, or 0 if a step back from its end would be divided otherwise, and so not return.
std::size_t Trajectory::refine(const Phase& from, Phase& to, double step) {
  // A search that fails costs more one way than the other, and the work must not.
  constexpr std::size_t kFailedSearch = 128;
  const double error = to.energy - from.energy;
  const int halvings = search(from, finer_, step, error, max_halvings_);
  if (halvings < 0) {
    transition_.diverged = !(to.energy - first_energy_ < kDivergence);
    transition_.at_wall = transition_.diverged && (halvings != kTooSharp || finer_.energy == kInf);
    const bool returns =
        !transition_.diverged && search(to, finer_, -step, -error, max_halvings_) < 0;
    return returns ? kFailedSearch : 0;
  }
  to.swap(finer_);
  leapfrog(to, finer_, -step);
  const double error_back = finer_.energy - to.energy;
  const bool returns = !(std::fabs(error_back) <= kEnergyRange) &&
                       search(to, finer_, -step, error_back, halvings - 1) == kTooSharp;
  return returns ? std::size_t{1} << halvings : 0;
}

// Takes one step and gives its work, or 0 if the trajectory must end before it. The point that it
// left is then in `next_`.
std::size_t Trajectory::extend(Phase& edge, double step) {
  leapfrog(edge, next_, step);
  ++transition_.steps;
  transition_.acceptance +=
      next_.energy > first_energy_ ? std::exp(first_energy_ - next_.energy) : 1;
  const std::size_t work =
      std::fabs(next_.energy - edge.energy) <= kEnergyRange ? 1 : refine(edge, next_, step);
  if (work > 0) edge.swap(next_);
  return work;
}

double Trajectory::try_step(const Position& at, double step_size) {
  launch(at, edges_[0]);
  leapfrog(edges_[0], next_, step_size);
  return std::exp(std::min(0.0, edges_[0].energy - next_.energy));
}

// The cap keeps sums finite. A trajectory meets it only in falling from a far start.
double Trajectory::weight_of(const Phase& phase) const {
  constexpr double kLargestLogWeight = 600;
  return std::exp(std::min(first_energy_ - phase.energy, kLargestLogWeight));
}

void Trajectory::copy(Buffer& to, const Buffer& from) const {
  kernels().copy(to.data(), from.data(), padded(size_));
}

void Trajectory::choose(Tree& tree, const Phase& phase) const {
  copy(tree.chosen.free, phase.position.free);
  copy(tree.chosen.gradient, phase.position.gradient);
  tree.chosen.log_density = phase.position.log_density;
  tree.chosen_energy = phase.energy;
}

void Trajectory::plant(Tree& tree, const Phase& phase, std::size_t entry_work) {
  for (Buffer* momenta : {&tree.first, &tree.last, &tree.total}) copy(*momenta, phase.momentum);
  choose(tree, phase);
  tree.entry_work = entry_work;
  tree.work = 0;
  tree.weight = weight_of(phase);
}

// Half of all joins are of two single points. This makes that tree with no copy that is not kept.
bool Trajectory::grow_pair(Tree& tree, Phase& edge, double step) {
  const Kernels& k = kernels();
  if ((tree.entry_work = extend(edge, step)) == 0 || (tree.work = extend(edge, step)) == 0)
    return false;
  Phase& before = next_;
  const double weight = weight_of(edge);
  tree.weight = weight_of(before) + weight;
  if (stream_.uniform() < weight / tree.weight) {
    choose(tree, edge);
  } else {
    tree.chosen.swap(before.position);
    tree.chosen_energy = before.energy;
  }
  tree.first.swap(before.momentum);
  copy(tree.last, edge.momentum);
  k.combine(tree.total.data(), tree.first.data(), tree.last.data(), 1, size_);
  return k.dot(tree.total.data(), tree.first.data(), size_) > 0 &&
         k.dot(tree.total.data(), tree.last.data(), size_) > 0 && tree.work < max_work_;
}

// Appends `next`, taking its choice with the given chance. False if the two may not grow further.
bool Trajectory::join(Tree& tree, Tree& next, double chance) {
  tree.weight += next.weight;
  if (stream_.uniform() < chance) {
    tree.chosen.swap(next.chosen);
    tree.chosen_energy = next.chosen_energy;
  }
  // A turn can hide across the join, so each tree is also tried with the other's nearest point.
  const double* momenta[] = {tree.first.data(), tree.last.data(), tree.total.data(),
                             next.first.data(), next.last.data(), next.total.data()};
  const bool goes_on = kernels().keeps_heading(momenta, size_);
  kernels().add_scaled(tree.total.data(), next.total.data(), 1, size_);
  tree.last.swap(next.last);
  // Like a turn, this limit is the same from any point of the tree.
  tree.work += next.entry_work + next.work;
  return goes_on && tree.work < max_work_;
}

// Takes 2^depth steps from `edge`. False if they turn, or one cannot be taken.
bool Trajectory::grow(Tree& tree, Phase& edge, double step, std::size_t depth) {
  if (depth == 1) return grow_pair(tree, edge, step);
  if (depth > 1) {
    Tree& next = spare_[depth - 1];
    if (!grow(tree, edge, step, depth - 1) || !grow(next, edge, step, depth - 1)) return false;
    return join(tree, next, next.weight / (tree.weight + next.weight));
  }
  const std::size_t work = extend(edge, step);
  if (work > 0) plant(tree, edge, work);
  return work > 0;
}

Transition Trajectory::move(Position& at, double step_size, std::size_t max_depth,
                            int max_halvings) {
  transition_ = {};
  max_halvings_ = max_halvings;
  max_work_ = std::size_t{4} << std::clamp<std::size_t>(max_depth, 10, 29);
  launch(at, edges_[0]);
  edges_[1] = edges_[0];
  first_energy_ = edges_[0].energy;
  plant(whole_, edges_[0], 0);
  for (bool facing = true; transition_.depth < max_depth && !transition_.turned;) {
    const bool forward = stream_.uniform() < 0.5;
    if (forward != facing) whole_.first.swap(whole_.last);
    facing = forward;
    transition_.turned =
        !grow(added_, edges_[forward], forward ? step_size : -step_size, transition_.depth);
    if (transition_.turned) break;
    ++transition_.depth;
    // Favoring the new half moves the chain farther, and keeps the target invariant.
    transition_.turned = !join(whole_, added_, added_.weight / whole_.weight);
  }
  at.swap(whole_.chosen);
  transition_.energy = whole_.chosen_energy;
  transition_.acceptance /= static_cast<double>(transition_.steps);
  return transition_;
}

}  // namespace carlo
