#include "random/point-sets.h"

#include <algorithm>
#include <boost/random/detail/sobol_table.hpp>

#include "math/scalar.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

// Direction numbers of Joe and Kuo (2008), from Boost. Each is kept with its first binary digit in
// the lowest bit, which is how the scrambling kernel wants it.
class Sobol final : public PointSet {
 public:
  explicit Sobol(std::size_t size) : directions_(size) {
    using Table = boost::random::detail::qrng_tables::sobol;
    if (size > Table::max_dimension) throw std::invalid_argument("too many dimensions");
    for (std::size_t j = 0; j < size; ++j) {
      const unsigned polynomial = j == 0 ? 0 : Table::polynomial(j - 1);
      const int degree = j == 0 ? kDigits : 31 - __builtin_clz(polynomial);
      std::uint64_t m[kDigits];
      for (int k = 0; k < kDigits; ++k) {
        m[k] = j == 0 ? 1 : k < degree ? Table::minit(j - 1, k) : m[k - degree];
        for (int i = 1; i <= degree && k >= degree; ++i) {
          if (polynomial >> (degree - i) & 1) m[k] ^= m[k - i] << i;
        }
        for (int bit = 0; bit <= k; ++bit) directions_[j][k] |= (m[k] >> bit & 1) << (k - bit);
      }
    }
  }

  void fill(const std::optional<Seed>& seed, std::uint64_t first, std::size_t count,
            Columns out) const override {
    if (first + count > 1ULL << kDigits) throw std::invalid_argument("too many Sobol points");
    constexpr std::size_t kChunk = 256;
    std::uint64_t digits[kChunk] = {};
    double values[kChunk];
    for (std::size_t j = 0; j < directions_.size(); ++j) {
      const auto& direction = directions_[j];
      const std::uint64_t gray = first ^ (first >> 1),
                          keys[] = {seed ? seed->word(2 * j) : 0, seed ? seed->word(2 * j + 1) : 0};
      std::uint64_t state = 0;
      for (int k = 0; k < kDigits; ++k) state ^= gray >> k & 1 ? direction[k] : 0;
      for (std::size_t start = 0; start < count; start += kChunk) {
        const std::size_t n = std::min(kChunk, count - start);
        for (std::size_t i = 0; i < n; ++i) {
          digits[i] = state;
          state ^= direction[__builtin_ctzll(first + start + i + 1)];
        }
        kernels().digits_to_uniforms(n == kChunk ? &out(start, j) : values, digits,
                                     seed ? keys : nullptr, n);
        if (n < kChunk) std::copy_n(values, n, &out(start, j));
      }
    }
  }

 private:
  static constexpr int kDigits = 32;
  std::vector<std::array<std::uint64_t, kDigits + 1>> directions_;
};

// Each digit is scrambled by a random linear map modulo the base (Matoušek 1998). The points begin
// at index 1, since index 0 is the origin.
class Halton final : public PointSet {
 public:
  explicit Halton(std::size_t size) {
    for (std::uint64_t candidate = 2; bases_.size() < size; ++candidate) {
      auto prime = bases_.begin();
      while (prime != bases_.end() && *prime * *prime <= candidate && candidate % *prime != 0)
        ++prime;
      if (prime == bases_.end() || *prime * *prime > candidate) bases_.push_back(candidate);
    }
  }

  void fill(const std::optional<Seed>& seed, std::uint64_t first, std::size_t count,
            Columns out) const override {
    struct Digit {
      std::uint64_t plain, shown, step, weight;
    };
    std::vector<Digit> digits;
    for (std::size_t j = 0; j < bases_.size(); ++j) {
      const std::uint64_t base = bases_[j];
      // The point is a whole number of cells, so nothing is rounded until the last division.
      std::uint64_t cells = 1, cell = 0, index = first + 1;
      while (cells <= (1ULL << 51) / base) cells *= base;
      digits.clear();
      for (std::uint64_t weight = cells / base; weight > 0; weight /= base, index /= base) {
        const std::uint64_t key = 128 * j + 2 * digits.size();
        const std::uint64_t step = seed ? 1 + seed->word(key) % (base - 1) : 1;
        const std::uint64_t shown =
            (index % base * step + (seed ? seed->word(key + 1) % base : 0)) % base;
        digits.push_back({index % base, shown, step, weight});
        cell += shown * weight;
      }
      for (std::size_t i = 0; i < count; ++i) {
        out(i, j) = (static_cast<double>(static_cast<std::int64_t>(cell)) + (seed ? 0.5 : 0)) /
                    static_cast<double>(cells);
        for (Digit& digit : digits) {
          cell -= digit.shown * digit.weight;
          digit.shown += digit.step;
          digit.shown -= digit.shown >= base ? base : 0;
          cell += digit.shown * digit.weight;
          if (++digit.plain < base) break;
          digit.plain = 0;
        }
      }
    }
  }

 private:
  std::vector<std::uint64_t> bases_;
};

// One random point in each cell of a grid, or in each slice of every coordinate. They come in a
// shuffled order, so the first few are a fair sample too.
class Stratified final : public PointSet {
 public:
  Stratified(std::size_t size, std::uint64_t total, bool latin)
      : size_(size), digits_(std::ilogb(static_cast<double>(total))), latin_(latin) {
    if (digits_ > 30) throw std::invalid_argument("too many strata");
  }

  void fill(const std::optional<Seed>& seed, std::uint64_t first, std::size_t count,
            Columns out) const override {
    const Seed own = seed->child(UINT64_MAX);
    Stream stream(own.child(first));
    Strata strata{{}, digits_, 0, 0};
    for (std::size_t j = 0; j < size_; ++j) {
      for (std::size_t k = 0; k < std::size(strata.keys) && (latin_ || j == 0); ++k)
        strata.keys[k] = static_cast<std::uint32_t>(own.word(8 * j + k));
      if (!latin_) strata.skipped += strata.kept;
      strata.kept =
          latin_ ? digits_ : static_cast<std::uint32_t>((digits_ + size_ - 1 - j) / size_);
      stream.uniforms(out.column(j), (count + 15) / 16 * 16);
      kernels().stratify(out.column(j), static_cast<std::uint32_t>(first), strata, count);
    }
  }

 private:
  std::size_t size_;
  std::uint32_t digits_;
  bool latin_;
};

class Midpoints final : public PointSet {
 public:
  Midpoints(std::size_t size, std::uint64_t total)
      : size_(size),
        side_(std::max<std::uint64_t>(
            1, std::llround(std::pow(static_cast<double>(total), 1 / static_cast<double>(size))))) {
  }

  void fill(const std::optional<Seed>&, std::uint64_t first, std::size_t count,
            Columns out) const override {
    for (std::size_t i = 0; i < count; ++i) {
      std::uint64_t index = first + i;
      for (std::size_t j = 0; j < size_; ++j, index /= side_) {
        out(i, j) = (static_cast<double>(index % side_) + 0.5) / static_cast<double>(side_);
      }
    }
  }

 private:
  std::size_t size_;
  std::uint64_t side_;
};

}  // namespace

std::unique_ptr<PointSet> make_point_set(const std::string& type, std::size_t size,
                                         std::uint64_t total) {
  if (type == "sobol") return std::unique_ptr<PointSet>(new Sobol(size));
  if (type == "halton") return std::unique_ptr<PointSet>(new Halton(size));
  if (type != "midpoint")
    return std::unique_ptr<PointSet>(new Stratified(size, total, type == "latin"));
  return std::unique_ptr<PointSet>(new Midpoints(size, total));
}

void congruential_states(std::uint64_t state, std::uint64_t multiplier, std::uint64_t increment,
                         std::uint64_t modulus, double* out, std::size_t count) {
  const auto m = static_cast<std::int64_t>(modulus);
  state %= modulus;
  multiplier %= modulus;
  for (std::size_t i = 0; i < count; ++i) {
    // A quotient in doubles is off by a few at most, so the wrapped difference is the true one.
    const auto quotient =
        static_cast<std::uint64_t>(static_cast<double>(multiplier) * static_cast<double>(state) /
                                   static_cast<double>(modulus));
    const auto rest =
        static_cast<std::int64_t>(multiplier * state + increment - quotient * modulus) % m;
    state = static_cast<std::uint64_t>(rest < 0 ? rest + m : rest);
    out[i] = static_cast<double>(state);
    if (i % (1 << 22) == 0) check_stop();
  }
}

}  // namespace carlo
