#include "modes/tempering.h"

#include <utility>

#include "modes/ladder.h"
#include "modes/lump.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

// The last round of tuning ends at this share of warm-up, which leaves the rest to the steps.
constexpr double kLastTuning = 0.6;
constexpr std::uint64_t kShortestRound = 12, kMostFitted = 2000;

struct Replica {
  Buffer u;
  // Logs of the target and of its ladder's reference.
  double height = kNaN, reference = 0;
  // The ladder from whose reference it comes, counted from 1. Zero once it has reached the target.
  std::uint64_t origin = 0;
};

struct Rung {
  Replica replica;
  // Null where the reference is drawn from.
  std::unique_ptr<Metropolis> kernel;
};

// With no lumps and no sampler the reference is flat, and its rung takes steps like any other.
struct Leg {
  Ladder ladder;
  Lumps lumps;
  bool given;
  // All but the target's.
  std::vector<Rung> rungs{};
  std::uint64_t built_at = 0;
};

class Tempering final : public Kernel {
 public:
  Tempering(Metropolis::Setup setup, TemperingOptions options);

  bool calls_r() const override {
    return cold_.kernel->calls_r() || terrain_.target.function().calls_r() ||
           (options_.sampler && (options_.sampler->calls_r() || options_.log_density->calls_r()));
  }
  void advance(std::uint64_t until, Trace& trace) override;
  std::size_t transition_size() const override { return 2; }
  void archive(Archive archive) override;
  void describe_failure(State& details) const override {
    details["point"].assign(terrain_.point().begin(), terrain_.point().end());
  }

  // The density of the rung that is moving. It leaves the parts in `trial_`.
  double tempered(const double* u);

 private:
  std::unique_ptr<Metropolis> new_kernel(std::uint64_t label, std::uint64_t built_at);
  void build_rungs(std::size_t leg);
  double height_at(const double* u, bool strictly);
  double reference_at(const Leg& leg, const double* u);
  void refresh_references();
  void redraw(std::size_t leg);
  void move(Rung& rung, const Leg* leg, double power);
  double swap_along(std::size_t leg);
  std::uint64_t round_end() const;
  void tune();

  TemperingOptions options_;
  Terrain terrain_;
  const Seed seed_;
  const std::uint64_t warmup_, sweep_;
  Stream stream_;
  std::vector<Leg> legs_;
  Rung cold_;
  std::vector<double> x_;
  // The target's points in this round of tuning.
  Buffer visited_;

  const Replica* moving_ = nullptr;
  const Leg* moving_leg_ = nullptr;
  double power_ = 1;
  Replica trial_;
  Buffer drawn_, column_, ratios_;
};

class RungDensity final : public Function {
 public:
  RungDensity(Tempering& owner, std::size_t size) : Function(size, 1), owner_(owner) {}

  FunctionPtr clone() const override { return FunctionPtr(new RungDensity(*this)); }
  bool calls_r() const override { return false; }
  void evaluate(const double* u, double* y) override { *y = owner_.tempered(u); }

 private:
  Tempering& owner_;
};

[[gnu::cold]] Tempering::Tempering(Metropolis::Setup setup, TemperingOptions options)
    : options_(std::move(options)),
      terrain_(std::move(setup.target), options_.near, options_.ground),
      seed_(setup.seed),
      warmup_(setup.warmup),
      sweep_((terrain_.size() + 1) / 2),
      stream_(seed_),
      x_(std::move(setup.start)),
      drawn_(terrain_.size()),
      column_(x_.size() * 2 * kPadding),
      ratios_(2 * Ladder::kMostPairs) {
  const bool given = options_.sampler != nullptr;
  Lumps known, wide;
  known.load(terrain_, options_.lumps);
  if (x_.size() != terrain_.target.size() || known.all.size() == 1 ||
      (given && (options_.sampler->size() != x_.size() || !options_.log_density ||
                 options_.log_density->inputs() != x_.size()))) {
    throw std::invalid_argument("the reference does not match the target");
  }
  if (!known.all.empty()) {
    if (!given) wide.all.push_back(known.all.back());
    known.all.pop_back();
    legs_.push_back({{4, 1}, known, false});
  }
  legs_.push_back({{10, 4}, wide, given});
  cold_.replica.u = drawn_;
  terrain_.to_free(x_.data(), cold_.replica.u.data());
  cold_.kernel = new_kernel(0, 0);
  for (std::size_t leg = 0; leg < legs_.size(); ++leg) build_rungs(leg);
}

[[gnu::cold]] std::unique_ptr<Metropolis> Tempering::new_kernel(std::uint64_t label,
                                                                std::uint64_t built_at) {
  const Buffer& u = cold_.replica.u;
  return options_.make_step({{FunctionPtr(new RungDensity(*this, u.size())), terrain_.bounds()},
                             {u.begin(), u.end()},
                             seed_.child(label).child(built_at),
                             (warmup_ - built_at) * sweep_});
}

// Every new rung starts from the target's point, which has density on all of them.
[[gnu::cold]] void Tempering::build_rungs(std::size_t index) {
  Leg& leg = legs_[index];
  leg.rungs = std::vector<Rung>(leg.ladder.pairs());
  for (std::size_t k = 0; k < leg.rungs.size(); ++k) {
    leg.rungs[k].replica = cold_.replica;
    if (k > 0 || (leg.lumps.all.empty() && !leg.given))
      leg.rungs[k].kernel = new_kernel(1 + index + 2 * k, leg.built_at);
  }
}

double Tempering::height_at(const double* u, bool strictly) {
  const double log_jacobian = terrain_.place(u);
  if (log_jacobian == -kInf) return -kInf;
  if (strictly) return terrain_.target.log_density(terrain_.point().data()) + log_jacobian;
  double value;
  options_.lenient.function().evaluate(terrain_.point().data(), &value);
  return value < kInf ? value + log_jacobian : -kInf;
}

double Tempering::reference_at(const Leg& leg, const double* u) {
  if (!leg.given) return leg.lumps.all.empty() ? 0 : leg.lumps.log_density(u);
  const double log_jacobian = terrain_.place(u);
  if (log_jacobian == -kInf) return -kInf;
  double value;
  options_.log_density->evaluate(terrain_.point().data(), &value);
  return value < kInf ? value + log_jacobian : -kInf;
}

double Tempering::tempered(const double* u) {
  const Replica* at = moving_;
  if (!std::equal(at->u.begin(), at->u.end(), u)) {
    at = &trial_;
    trial_.reference = moving_leg_ ? reference_at(*moving_leg_, u) : 0;
    if (trial_.reference == -kInf) return -kInf;
    trial_.height = height_at(u, !moving_leg_ && steps_ >= warmup_);
  }
  if (at->height == -kInf) return -kInf;
  return moving_leg_ ? power_ * at->height + (1 - power_) * at->reference : at->height;
}

void Tempering::move(Rung& rung, const Leg* leg, double power) {
  Replica& replica = rung.replica;
  moving_ = &replica;
  moving_leg_ = leg;
  power_ = power;
  Metropolis& kernel = *rung.kernel;
  kernel.move_to(replica.u.data());
  Trace unkept;
  for (std::uint64_t i = 0; i < sweep_; ++i) {
    kernel.advance(kernel.steps() + 1, unkept);
    if (std::equal(replica.u.begin(), replica.u.end(), kernel.point().begin())) continue;
    std::copy_n(kernel.point().begin(), replica.u.size(), replica.u.begin());
    replica.height = trial_.height;
    replica.reference = trial_.reference;
  }
}

// A draw that has no place in the free coordinates is refused, which truncates the reference.
void Tempering::redraw(std::size_t index) {
  Leg& leg = legs_[index];
  Replica& replica = leg.rungs[0].replica;
  if (leg.given) {
    const Columns column{column_.data(), 2 * kPadding};
    options_.sampler->draw(stream_, 1, column);
    for (std::size_t j = 0; j < x_.size(); ++j) column_[j] = column(0, j);
    if (!terrain_.to_free(column_.data(), drawn_.data())) {
      if (terrain_.ground() == Ground::kUnknown) replica.height = -kInf;
      return;
    }
  } else {
    leg.lumps.draw(stream_, drawn_.data());
  }
  replica.u.swap(drawn_);
  replica.height = height_at(replica.u.data(), false);
  replica.reference = reference_at(leg, replica.u.data());
}

// The even pairs and the odd ones take turns, counted along both ladders, so that a state keeps its
// direction until a swap fails. Gives the effect on the log normalizer.
double Tempering::swap_along(std::size_t index) {
  Leg& leg = legs_[index];
  const std::size_t pairs = leg.ladder.pairs();
  const auto replica = [&](std::size_t k) -> Replica& {
    return (k < pairs ? leg.rungs[k] : cold_).replica;
  };
  cold_.replica.reference = reference_at(leg, cold_.replica.u.data());
  replica(0).origin = index + 1;
  for (std::size_t k = 0; k <= pairs; ++k)
    ratios_[k] = replica(k).height > -kInf ? replica(k).height - replica(k).reference : -kInf;
  double effect = 0;
  for (std::size_t k = 0; k < pairs; ++k) {
    if (index == 0 && steps_ >= warmup_) {
      const auto scans = static_cast<double>(steps_ - warmup_ + 1);
      effect += leg.ladder.bridge(k, ratios_[k], ratios_[k + 1], scans);
    }
    const double log_chance = leg.ladder.log_chance(k, ratios_[k], ratios_[k + 1]);
    if ((pairs - k + index + steps_) % 2 == 0 && log_chance > -stream_.exponential())
      std::swap(replica(k), replica(k + 1));
  }
  if (const std::uint64_t origin = std::exchange(cold_.replica.origin, 0))
    ++legs_[origin - 1].ladder.trips;
  return effect;
}

[[gnu::cold]] void Tempering::refresh_references() {
  for (Leg& leg : legs_) {
    for (Rung& rung : leg.rungs) {
      if (std::isnan(rung.replica.height)) rung.replica.height = cold_.replica.height;
      rung.replica.reference = reference_at(leg, rung.replica.u.data());
    }
  }
}

// Rounds double in length. Zero once the last has ended.
std::uint64_t Tempering::round_end() const {
  auto end = static_cast<std::uint64_t>(kLastTuning * static_cast<double>(warmup_));
  if (steps_ >= end || end < kShortestRound) return 0;
  while (end / 2 > steps_ && end / 2 >= kShortestRound) end /= 2;
  return end;
}

[[gnu::cold]] void Tempering::tune() {
  for (std::size_t index = 0; index < legs_.size(); ++index) {
    Leg& leg = legs_[index];
    if (index + 1 < legs_.size()) leg.lumps.refit(visited_.data(), visited_.size() / drawn_.size());
    leg.ladder.respace();
    if (leg.ladder.pairs() == leg.rungs.size()) continue;
    leg.built_at = steps_;
    on_main_thread([&] { build_rungs(index); });
  }
  visited_.clear();
  refresh_references();
}

void Tempering::advance(std::uint64_t until, Trace& trace) {
  if (std::isnan(cold_.replica.height)) {
    cold_.replica.height = height_at(cold_.replica.u.data(), true);
    refresh_references();
  }
  while (steps_ < until) {
    const std::uint64_t end = round_end();
    move(cold_, nullptr, 1);
    double effect = 0;
    for (std::size_t index = 0; index < legs_.size(); ++index) {
      Leg& leg = legs_[index];
      for (std::size_t k = 0; k < leg.rungs.size(); ++k)
        leg.rungs[k].kernel ? move(leg.rungs[k], &leg, leg.ladder.powers[k]) : redraw(index);
      effect += swap_along(index);
    }
    const Buffer& u = cold_.replica.u;
    const double log_jacobian = terrain_.place(u.data());
    std::copy_n(terrain_.point().begin(), x_.size(), x_.begin());
    // R/chain-temper.R has their names.
    trace.note(++steps_, {cold_.replica.height - log_jacobian, effect});
    trace.after(steps_, x_);
    if (end > 0 && (end - steps_) % (end / 2 / kMostFitted + 1) == 0) {
      for (const double value : u) visited_.push_back(value);
    }
    if (steps_ == end) tune();
    for (Leg& leg : legs_) {
      if (steps_ == warmup_) leg.ladder.forget();
    }
  }
}

[[gnu::cold]] void Tempering::archive(Archive archive) {
  const auto archive_rung = [&](Archive part, Rung& rung) {
    part.numbers("free", rung.replica.u);
    part.number("height", rung.replica.height);
    part.number("reference", rung.replica.reference);
    part.count("origin", rung.replica.origin, legs_.size());
    if (rung.kernel) rung.kernel->archive(part);
  };
  archive.count("steps", steps_);
  archive.numbers("point", x_);
  archive.count("nans", terrain_.target.nans);
  archive.numbers("nan_example", terrain_.target.nan_example);
  archive.stream("stream", stream_);
  double accepted = static_cast<double>(cold_.kernel->accepted()) / static_cast<double>(sweep_);
  archive.number("accepted", accepted);
  std::uint64_t visits = visited_.size() / drawn_.size();
  archive.count("visits", visits, 2 * kMostFitted);
  visited_.resize(visits * drawn_.size());
  archive.numbers("visited", visited_);
  archive_rung(archive.within("cold"), cold_);
  for (std::size_t index = 0; index < legs_.size(); ++index) {
    Leg& leg = legs_[index];
    Archive part = archive.within("ladder" + std::to_string(index + 1));
    leg.ladder.archive(part);
    part.count("built_at", leg.built_at, warmup_);
    std::vector<double> lumps = leg.lumps.save();
    part.numbers("lumps", lumps);
    if (archive.loading()) {
      leg.lumps.load(terrain_, lumps);
      build_rungs(index);
    }
    for (std::size_t k = 0; k < leg.rungs.size(); ++k)
      archive_rung(part.within("rung" + std::to_string(k)), leg.rungs[k]);
  }
}

}  // namespace

std::unique_ptr<Kernel> make_tempering(Metropolis::Setup setup, TemperingOptions options) {
  return std::unique_ptr<Kernel>(new Tempering(std::move(setup), std::move(options)));
}

}  // namespace carlo
