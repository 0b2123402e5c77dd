// The algorithms of a first course, each as it is taught. They are here to be studied and compared;
// the generators in variates.h are faster.

#include "math/scalar.h"
#include "parallel/workers.h"
#include "random/sampler.h"

namespace carlo {
namespace {

// Hands out uniforms, and looks for an interrupt, since one draw may need any number of them.
class Uniforms {
 public:
  explicit Uniforms(Stream& stream) : stream_(stream) {}
  double operator()() {
    if (++used_ % (1 << 20) == 0) check_stop();
    return stream_.uniform();
  }

 private:
  Stream& stream_;
  std::uint64_t used_ = 0;
};

using Parameters = std::vector<double>;
// The coordinates of one draw, or two draws.
using Pair = std::array<double, 2>;

Pair box_muller(Uniforms& u, const Parameters& p) {
  const double radius = std::sqrt(-2 * std::log(u())), angle = 2 * kPi * u();
  return {p[0] + p[1] * radius * std::cos(angle), p[0] + p[1] * radius * std::sin(angle)};
}

// The ratio of the normal density to the Cauchy is greatest at -1 and 1.
double normal_from_cauchy(Uniforms& u, const Parameters& p) {
  for (;;) {
    const double x = std::tan(kPi * (u() - 0.5));
    if (u() <= 0.5 * (1 + x * x) * std::exp(0.5 * (1 - x * x))) return p[0] + p[1] * x;
  }
}

double sum_of_exponentials(Uniforms& u, double count) {
  double total = 0;
  for (double i = 0; i < count; ++i) total -= std::log(u());
  return total;
}

double gamma_by_sum(Uniforms& u, const Parameters& p) {
  return p[1] * sum_of_exponentials(u, p[0]);
}

// The proposal has the whole part of the shape and the same mean. The ratio peaks at that mean.
double gamma_by_rejection(Uniforms& u, const Parameters& p) {
  const double shape = p[0], whole = std::floor(shape);
  for (;;) {
    const double over_mean = sum_of_exponentials(u, whole) / whole;
    if (std::log(u()) <= (shape - whole) * (std::log(over_mean) + 1 - over_mean)) {
      return p[1] * shape * over_mean;
    }
  }
}

double beta_from_uniform(Uniforms& u, const Parameters& p) {
  const double a = p[0] - 1, b = p[1] - 1, mode = a + b > 0 ? a / (a + b) : 0.5;
  for (;;) {
    const double x = u();
    const double log_ratio =
        (a > 0 ? a * std::log(x / mode) : 0) + (b > 0 ? b * std::log((1 - x) / (1 - mode)) : 0);
    if (std::log(u()) <= log_ratio) return x;
  }
}

double binomial_by_sum(Uniforms& u, const Parameters& p) {
  double total = 0;
  for (double i = 0; i < p[0]; ++i) total += u() < p[1];
  return total;
}

double binomial_by_bits(Uniforms& u, const Parameters& p) {
  constexpr double kDigits = 52;
  double total = 0;
  for (double left = p[0]; left > 0; left -= kDigits) {
    const auto digits =
        static_cast<std::uint64_t>(std::ldexp(u(), static_cast<int>(std::fmin(left, kDigits))));
    total += __builtin_popcountll(digits);
  }
  return total;
}

Pair disk_by_polar(Uniforms& u, const Parameters& p) {
  const double radius = p[0] * std::sqrt(u()), angle = 2 * kPi * u();
  return {radius * std::cos(angle), radius * std::sin(angle)};
}

Pair disk_from_square(Uniforms& u, const Parameters& p) {
  for (;;) {
    const double x = 2 * u() - 1, y = 2 * u() - 1;
    if (x * x + y * y <= 1) return {p[0] * x, p[0] * y};
  }
}

struct Method {
  const char* name;
  std::size_t size;
  double (*single)(Uniforms&, const Parameters&);
  Pair (*pair)(Uniforms&, const Parameters&);
};

constexpr Method kMethods[] = {{"norm box-muller", 1, nullptr, box_muller},
                               {"norm rejection", 1, normal_from_cauchy, nullptr},
                               {"gamma sum", 1, gamma_by_sum, nullptr},
                               {"gamma rejection", 1, gamma_by_rejection, nullptr},
                               {"beta rejection", 1, beta_from_uniform, nullptr},
                               {"binom sum", 1, binomial_by_sum, nullptr},
                               {"binom bits", 1, binomial_by_bits, nullptr},
                               {"disk polar", 2, nullptr, disk_by_polar},
                               {"disk rejection", 2, nullptr, disk_from_square}};

class Textbook final : public Sampler {
 public:
  Textbook(const Method& method, Parameters parameters)
      : Sampler(method.size), method_(method), parameters_(std::move(parameters)) {
    parameters_.resize(2);
  }

  SamplerPtr clone() const override { return SamplerPtr(new Textbook(*this)); }
  bool is_quick() const override { return false; }
  void draw(Stream& stream, std::size_t count, Columns out) override {
    Uniforms uniforms(stream);
    for (std::size_t i = 0; i < count; ++i) {
      if (method_.single) {
        out(i, 0) = method_.single(uniforms, parameters_);
        continue;
      }
      const Pair pair = method_.pair(uniforms, parameters_);
      out(i, 0) = pair[0];
      (size() == 2 ? out(i, 1) : out(++i, 0)) = pair[1];
    }
  }

 private:
  const Method& method_;
  Parameters parameters_;
};

}  // namespace

SamplerPtr textbook_sampler(const std::string& name, std::vector<double> parameters) {
  for (const Method& method : kMethods) {
    if (name == method.name) return SamplerPtr(new Textbook(method, std::move(parameters)));
  }
  throw std::invalid_argument("unknown method " + name);
}

}  // namespace carlo
