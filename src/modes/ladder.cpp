#include "modes/ladder.h"

#include "math/scalar.h"

namespace carlo {

[[gnu::cold]] Ladder::Ladder(std::size_t count, double crowding) : powers(count + 1) {
  for (std::size_t k = 0; k <= count; ++k)
    powers[k] = std::pow(static_cast<double>(k) / static_cast<double>(count), crowding);
  forget();
}

[[gnu::cold]] void Ladder::forget() {
  tries_ = rejections_ = std::vector<double>(pairs());
  upward_ = downward_ = std::vector<double>(pairs(), -kInf);
  trips = 0;
}

double Ladder::log_chance(std::size_t pair, double lower, double upper) {
  const double found = (powers[pair + 1] - powers[pair]) * (lower - upper);
  // No spacing helps where one end has no density at all.
  if (std::isfinite(found)) {
    ++tries_[pair];
    if (found < 0) rejections_[pair] -= std::expm1(found);
  }
  return found;
}

double Ladder::bridge(std::size_t pair, double lower, double upper, double scans) {
  const double half = (powers[pair + 1] - powers[pair]) / 2;
  const auto share = [](double& total, double term) {
    if (!(term > -kInf)) return 0.0;
    total = log_add(total, term);
    return std::exp(term - total);
  };
  return scans * (share(upward_[pair], half * lower) - share(downward_[pair], -half * upper));
}

// The sum of the rejection rates is the barrier of Syed and others, and the best ladder has about
// twice as many pairs.
[[gnu::cold]] void Ladder::respace() {
  const std::size_t before = pairs();
  std::vector<double> barrier(before + 1);
  for (std::size_t k = 0; k < before; ++k)
    barrier[k + 1] = barrier[k] + (rejections_[k] + 0.25) / (tries_[k] + 0.5);
  const double wanted = std::fmin(std::ceil(2.5 * barrier[before]), kMostPairs);
  // New rungs have to learn their steps anew.
  const bool stays = std::fabs(wanted - static_cast<double>(before)) < 0.2 * wanted;
  const std::size_t count = stays ? before : static_cast<std::size_t>(wanted);
  std::vector<double> spaced(count + 1, 1);
  spaced[0] = 0;
  for (std::size_t k = 1, pair = 0; k < count; ++k) {
    const double level = barrier[before] * static_cast<double>(k) / static_cast<double>(count);
    while (barrier[pair + 1] < level) ++pair;
    const double share = (level - barrier[pair]) / (barrier[pair + 1] - barrier[pair]);
    const double low = powers[pair], high = powers[pair + 1];
    // A first pair that hardly ever swaps may be too wide by many powers of ten.
    const double crowding = barrier[1] > 0.9 ? 4 : 1;
    spaced[k] = low > 0 ? low * std::pow(high / low, share) : high * std::pow(share, crowding);
  }
  powers = spaced;
  forget();
}

[[gnu::cold]] void Ladder::archive(Archive archive) {
  std::uint64_t count = pairs();
  archive.count("pairs", count, kMostPairs);
  if (count == 0) throw std::invalid_argument("the saved ladder is damaged");
  if (archive.loading()) *this = Ladder(count, 1);
  archive.count("trips", trips);
  archive.numbers("powers", powers);
  archive.numbers("tries", tries_);
  archive.numbers("rejections", rejections_);
  archive.numbers("upward", upward_);
  archive.numbers("downward", downward_);
}

}  // namespace carlo
