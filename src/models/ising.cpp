#include "models/ising.h"

#include "math/scalar.h"
#include "parallel/progress.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

class Ising final : public Kernel {
 public:
  Ising(const IsingModel& model, std::optional<Sweep> sweep, const Seed& seed)
      : model_(model), sweep_(sweep), lattice_(model.side, model.periodic), stream_(seed), x_(2) {
    lattice_.start(model.beta * model.interaction, stream_);
  }

  bool calls_r() const override { return false; }

  void advance(std::uint64_t until, Trace& trace) override {
    const double coupling = model_.beta * model_.interaction;
    while (steps_ < until) {
      lattice_.sweep(sweep_.value_or(best_sweep(coupling)), coupling, stream_);
      if (!sweep_ && stream_.uniform() < 0.5) lattice_.flip_all();
      x_[0] = -model_.interaction * lattice_.alignment();
      x_[1] = lattice_.magnetization();
      trace.after(++steps_, x_);
    }
  }

  void archive(Archive archive) override {
    archive.count("steps", steps_);
    archive.stream("stream", stream_);
    lattice_.archive(archive);
  }

  void describe_failure(State& details) const override { details["point"] = x_; }

 private:
  const IsingModel model_;
  const std::optional<Sweep> sweep_;
  Lattice lattice_;
  Stream stream_;
  std::vector<double> x_;
};

// The derivative of log Z in the coupling is the mean alignment, and its second derivative the
// variance. This is the trapezoid rule with Euler and Maclaurin's correction at the ends.
double integrate_alignment(const IsingModel& model, std::uint64_t sweeps, bool cooling,
                           Stream stream) {
  // Past this the lattice is frozen to within rounding, and log Z rises in a straight line.
  constexpr double kFrozen = 10;
  const double coupling = model.beta * model.interaction,
               end = std::clamp(coupling, -kFrozen, kFrozen);
  const auto side = static_cast<double>(model.side);
  // The critical region is about 1 / side wide.
  const auto nodes = static_cast<std::uint64_t>(
      std::ceil(std::max({16.0, 4 * side * std::fabs(end), 50 * std::fabs(end)})));
  const std::uint64_t measured = std::max<std::uint64_t>(sweeps / nodes, 3),
                      settling = std::clamp<std::uint64_t>(measured / 4, 2, 50);
  const double step = end / static_cast<double>(nodes);
  Lattice lattice(model.side, model.periodic);
  lattice.start(cooling ? 0 : end, stream);
  double total = side * side * kLog2 + square(step) / 12 * lattice.bonds();
  for (std::uint64_t k = 1; k <= nodes; ++k) {
    const std::uint64_t node = cooling ? k : nodes + 1 - k;
    const double here = step * static_cast<double>(node);
    double mean = 0, squares = 0, count = 0;
    for (std::uint64_t t = 0; t < measured + (k == 1 ? 50 : settling); ++t) {
      if (t % 64 == 0 || model.side > 100) check_stop();
      lattice.sweep(best_sweep(here), here, stream);
      if (t < (k == 1 ? 50 : settling)) continue;
      const double gap = lattice.alignment() - mean;
      mean += gap / ++count;
      squares += gap * gap * (1 - 1 / count);
    }
    total += node < nodes
                 ? step * mean
                 : (step / 2 + coupling - end) * mean - square(step) / 12 * squares / (count - 1);
  }
  return total;
}

}  // namespace

std::unique_ptr<Kernel> make_ising(const IsingModel& model, std::optional<Sweep> sweep,
                                   const Seed& seed) {
  return std::unique_ptr<Kernel>(new Ising(model, sweep, seed));
}

// Half the runs cool and half heat, so that a lag behind equilibrium cancels, and shows in the
// error.
std::vector<double> ising_log_partition(const IsingModel& model, std::size_t replicates,
                                        std::uint64_t sweeps, const Seed& seed,
                                        std::size_t threads) {
  std::vector<double> estimates(replicates);
  Progress progress(replicates);
  run_tasks(replicates, threads > 1 ? threads : 0, [&](std::size_t r, std::size_t) {
    estimates[r] = integrate_alignment(model, sweeps, r % 2 == 0, Stream(seed.child(r)));
    progress.add();
  });
  return estimates;
}

}  // namespace carlo
