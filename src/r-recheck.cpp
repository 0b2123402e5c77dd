#include "r-recheck.h"

#include "r-bridge.h"

namespace carlo {
namespace {

constexpr double kShareOfRun = 0.01;
// The least and greatest result, and the two ends of the first input.
constexpr std::size_t kAlwaysCompared = 4, kFewestPoints = 100;
// Until one has been timed, a comparison may cost this much, or as much as this many evaluations.
constexpr double kLeastSeconds = 2e-4, kSlowestR = 3000;

Rechecks* innermost = nullptr;

}  // namespace

Rechecks::Rechecks() : outer_(std::exchange(innermost, this)) {}
Rechecks::~Rechecks() { innermost = outer_; }
Rechecks& Rechecks::current() { return *innermost; }

std::shared_ptr<Watch> Rechecks::watch(SEXP description) {
  // The chains of a Gibbs sampler each make its functions again.
  for (const auto& [known, watch] : watches_) {
    if (known == description) return watch;
  }
  return watches_.emplace_back(description, std::make_shared<Watch>()).second;
}

void Rechecks::along_the_way() { compare(0); }
void Rechecks::finish() { compare(kAlwaysCompared); }

void Rechecks::compare(std::size_t at_least) {
  const auto now = [this] { return std::chrono::duration<double>(Clock::now() - start_).count(); };
  const auto compare_next = [&](SEXP description, Watch& watch, Watch::Kind last) {
    const std::shared_ptr<const Witness> witness = watch.take(last);
    if (!witness) return false;
    const double before = now();
    package_function("recheck")(description, static_cast<SEXP>(witness_to_r(*witness)));
    seconds_spent_ += now() - before;
    longest_ = std::max(longest_, now() - before);
    return true;
  };
  double points = 1;
  for (const auto& [description, watch] : watches_) {
    while (compare_next(description, *watch, Watch::kBranch)) continue;
    points += static_cast<double>(watch->points);
    const bool wanted =
        watch->points >= kFewestPoints && Rf_asLogical(field(description, "familiar")) != TRUE;
    for (std::size_t k = 0; wanted && k < at_least; ++k)
      compare_next(description, *watch, Watch::kAlongTheWay);
  }
  const double guess = std::max(kLeastSeconds, kSlowestR * now() / points);
  const auto has_time = [&] {
    return seconds_spent_ + (longest_ > 0 ? longest_ : guess) < kShareOfRun * now();
  };
  for (bool any = true; any;) {
    any = false;
    for (const auto& [description, watch] : watches_)
      any = (has_time() && compare_next(description, *watch, Watch::kAlongTheWay)) || any;
  }
}

Value witness_to_r(const Witness& witness) {
  return static_cast<SEXP>(named_list(
      {{"inputs", witness.inputs}, {"outputs", witness.outputs}, {"notes", witness.notes}}));
}

}  // namespace carlo
