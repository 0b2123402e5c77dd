#include "models/lattice.h"

#include <numeric>

#include "math/scalar.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

constexpr std::uint64_t kEvenBits = 0x5555555555555555;
constexpr double kCritical = 0.44068679350977147;

int count_bits(std::uint64_t x) {
  x -= x >> 1 & kEvenBits;
  x = (x & 0x3333333333333333) + (x >> 2 & 0x3333333333333333);
  return static_cast<int>(((x + (x >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56);
}

// 32 random bits, in the even places.
std::uint64_t even_random_bits(Stream& stream) {
  const auto bits =
      static_cast<std::uint64_t>(static_cast<std::int64_t>(stream.uniform() * 0x1p32));
  return (bits & 0x55555555) | (bits & 0xAAAAAAAA) << 31;
}

}  // namespace

Sweep best_sweep(double coupling) {
  return std::fabs(std::fabs(coupling) - kCritical) < 0.1 ? Sweep::kCluster : Sweep::kMetropolis;
}

Lattice::Lattice(std::size_t side, bool periodic)
    : side_(side), width_((side + 63) / 64), periodic_(periodic), words_(side * width_ + 1) {
  if (side < 2 || side > 30000) throw std::invalid_argument("the lattice has a wrong size");
}

std::uint64_t Lattice::columns(std::size_t word, std::size_t first, std::size_t end) const {
  const auto below = [word](std::size_t column) {
    return column >= 64 * (word + 1) ? ~0ULL : column <= 64 * word ? 0 : (1ULL << column % 64) - 1;
  };
  return below(end) & ~below(first);
}

void Lattice::start(double coupling, Stream& stream) {
  const bool ordered = std::fabs(coupling) > kCritical, sign = stream.uniform() < 0.5;
  for (std::size_t row = 0; row < side_; ++row) {
    for (std::size_t column = 0; column < side_; ++column) {
      const bool wanted =
          ordered ? sign != (coupling < 0 && (row + column) % 2) : stream.uniform() < 0.5;
      if (up(row, column) != wanted) flip(row, column);
    }
  }
}

void Lattice::flip_all() {
  for (std::size_t at = 0; at < side_ * width_; at += width_) {
    for (std::size_t word = 0; word < width_; ++word) words_[at + word] ^= columns(word, 0, side_);
  }
}

double Lattice::magnetization() const {
  std::int64_t ups = 0;
  for (const std::uint64_t word : words_) ups += count_bits(word);
  return 2 * static_cast<double>(ups) - static_cast<double>(side_ * side_);
}

double Lattice::alignment() const {
  std::int64_t unlike = 0;
  for (std::size_t row = 0; row < side_; ++row) {
    const std::uint64_t* here = &words_[row * width_];
    const std::uint64_t* below = row + 1 < side_ ? here + width_ : periodic_ ? words_.data() : here;
    for (std::size_t word = 0; word < width_; ++word) {
      unlike += count_bits(here[word] ^ below[word]);
      unlike += count_bits((here[word] ^ (here[word] >> 1 | here[word + 1] << 63)) &
                           columns(word, 0, side_ - 1));
    }
    unlike += periodic_ && up(row, 0) != up(row, side_ - 1);
  }
  return bonds() - 2 * static_cast<double>(unlike);
}

// A Metropolis sweep in a fixed order can cycle for ever among states whose flips are all certain,
// so each site is passed over one time in 16.
void Lattice::prepare(Sweep kind, double coupling) {
  if (prepared_ == std::pair(kind, coupling)) return;
  prepared_ = {kind, coupling};
  for (std::size_t k = 0; k < chances_.size(); ++k) {
    const double log_ratio = -2 * std::fabs(coupling) * (static_cast<double>(k) - 4);
    chances_[k] = kind == Sweep::kGibbs ? logistic(log_ratio)
                                        : 15.0 / 16 * std::exp(std::min(log_ratio, 0.0));
  }
  for (std::size_t unsatisfied = 0; unsatisfied <= 4; ++unsatisfied) {
    const auto chance =
        static_cast<std::uint64_t>(std::min(chances_[8 - 2 * unsatisfied] * 0x1p52, 0x1p52 - 1));
    for (std::size_t digit = 0; digit < digits_.size(); ++digit)
      digits_[digit][unsatisfied] = -(chance >> (51 - digit) & 1);
  }
}

void Lattice::sweep(Sweep kind, double coupling, Stream& stream) {
  if (kind == Sweep::kCluster) return sweep_clusters(coupling, stream);
  prepare(kind, coupling);
  const bool opposed = coupling < 0;
  sweep_interior(opposed, stream);
  for (std::size_t row = 0; row < side_; ++row) {
    const std::size_t step = row == 0 || row + 1 == side_ ? 1 : side_ - 1;
    for (std::size_t column = 0; column < side_; column += step)
      update_site(row, column, opposed, stream);
  }
}

// The sites of one color of a checkerboard do not touch, so a word of them updates at once. Each
// compares a uniform of its own with its chance, digit by digit, until all are decided.
void Lattice::sweep_interior(bool opposed, Stream& stream) {
  const std::uint64_t sense = opposed ? ~0ULL : 0;
  for (std::size_t color = 0; color < 2; ++color) {
    for (std::size_t row = 1; row + 1 < side_; ++row) {
      const std::size_t parity = (row + color) % 2;
      for (std::size_t word = 0; word < width_; ++word) {
        std::uint64_t* at = &words_[row * width_ + word];
        const std::uint64_t own = *at ^ sense;
        const std::uint64_t a = own ^ *(at - width_), b = own ^ at[width_];
        const std::uint64_t c = own ^ (*at << 1 | at[-1] >> 63), d = own ^ (*at >> 1 | at[1] << 63);
        const std::uint64_t odd = a ^ b ^ c ^ d, all = a & b & c & d,
                            two_up = ((a | b) & (c | d)) | (a & b) | (c & d);
        const std::uint64_t having[] = {~(a | b | c | d), odd & ~two_up, ~odd & two_up & ~all,
                                        odd & two_up, all};
        std::uint64_t undecided = kEvenBits << parity & columns(word, 1, side_ - 1), flips = 0;
        for (auto digit = digits_.begin(); undecided && digit != digits_.end(); ++digit) {
          const auto& ones = *digit;
          const std::uint64_t chance = (having[0] & ones[0]) | (having[1] & ones[1]) |
                                       (having[2] & ones[2]) | (having[3] & ones[3]) |
                                       (having[4] & ones[4]);
          const std::uint64_t differs = (chance ^ even_random_bits(stream) << parity) & undecided;
          flips |= differs & chance;
          undecided ^= differs;
        }
        *at ^= flips;
      }
    }
  }
}

void Lattice::update_site(std::size_t row, std::size_t column, bool opposed, Stream& stream) {
  const bool own = up(row, column) != opposed;
  const std::size_t last = side_ - 1;
  int balance = 4;
  const auto meet = [&](std::size_t r, std::size_t c) { balance += 1 - 2 * (up(r, c) != own); };
  if (row > 0 || periodic_) meet(row > 0 ? row - 1 : last, column);
  if (row < last || periodic_) meet(row < last ? row + 1 : 0, column);
  if (column > 0 || periodic_) meet(row, column > 0 ? column - 1 : last);
  if (column < last || periodic_) meet(row, column < last ? column + 1 : 0);
  words_[row * width_ + column / 64] ^= std::uint64_t{stream.uniform() < chances_[balance]}
                                        << column % 64;
}

// Swendsen and Wang (1987), "Nonuniversal critical dynamics in Monte Carlo simulations".
[[gnu::flatten]] void Lattice::sweep_clusters(double coupling, Stream& stream) {
  const double chance = -std::expm1(-2 * std::fabs(coupling));
  parents_.resize(side_ * side_);
  std::iota(parents_.begin(), parents_.end(), 0);
  const auto root = [this](std::size_t site) {
    while (parents_[site] != site) site = parents_[site] = parents_[parents_[site]];
    return static_cast<std::uint32_t>(site);
  };
  for (std::size_t row = 0; row < side_; ++row) {
    if (row % 512 == 511) check_stop();
    for (std::size_t column = 0; column < side_; ++column) {
      const auto bind = [&](std::size_t r, std::size_t c) {
        const bool satisfied = (up(r, c) == up(row, column)) == (coupling > 0);
        if (!(satisfied & (stream.uniform() < chance))) return;
        const std::uint32_t a = root(row * side_ + column), b = root(r * side_ + c);
        parents_[std::max(a, b)] = std::min(a, b);
      };
      if (column + 1 < side_ || periodic_) bind(row, column + 1 < side_ ? column + 1 : 0);
      if (row + 1 < side_ || periodic_) bind(row + 1 < side_ ? row + 1 : 0, column);
    }
  }
  // A parent comes before its children, so its place can hold the cluster's decision.
  for (std::size_t row = 0, site = 0; row < side_; ++row) {
    for (std::size_t column = 0; column < side_; ++column, ++site) {
      parents_[site] = parents_[site] == site ? stream.uniform() < 0.5 : parents_[parents_[site]];
      words_[row * width_ + column / 64] ^= std::uint64_t{parents_[site]} << column % 64;
    }
  }
}

// Each number holds 32 spins of a row, the first in its lowest bit.
void Lattice::archive(Archive archive) {
  std::vector<double> halves;
  for (std::size_t i = 0; i < 2 * side_ * width_; ++i)
    halves.push_back(static_cast<double>(words_[i / 2] >> i % 2 * 32 & 0xFFFFFFFF));
  archive.numbers("spins", halves);
  const auto bits = [&](std::size_t i) {
    return halves[i] >= 0 && halves[i] < 0x1p32 ? static_cast<std::uint64_t>(halves[i]) : 0;
  };
  for (std::size_t i = 0; i < side_ * width_; ++i)
    words_[i] = (bits(2 * i) | bits(2 * i + 1) << 32) & columns(i % width_, 0, side_);
}

}  // namespace carlo
