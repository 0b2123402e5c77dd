#include "graph/operations.h"

#include <algorithm>
#include <stdexcept>
#include <string>

#include "graph/array-functions.h"
#include "math/cdfs.h"
#include "math/densities.h"
#include "math/noncentral.h"
#include "math/quantiles.h"
#include "math/scalar.h"
#include "math/slopes.h"

namespace carlo {
namespace {

constexpr double kVectorMath = 0.4, kVectorSpecial = 1, kScalarMath = 25;

Operation control(std::string_view name, std::size_t arity) {
  return {name, Shape::kControl, arity};
}

Operation map(std::string_view name, std::size_t arity, ScalarFunction scalar,
              MapKernel Kernels::*vector = nullptr, double cost = 0.05) {
  return {name, Shape::kMap, arity, scalar, vector, nullptr, false, vector ? cost : kScalarMath};
}

Operation tail(std::string_view name, std::size_t arity, double bottom, double top,
               ScalarFunction scalar) {
  Operation row = map(name, arity, scalar);
  row.bottom = bottom;
  row.top = top;
  return row;
}

Operation test(std::string_view name, std::size_t arity, ScalarFunction scalar,
               MapKernel Kernels::*vector = nullptr) {
  return {name, Shape::kMap, arity, scalar, vector, nullptr, true, vector ? 0.05 : 1.5};
}

Operation whole(std::string_view name, Shape shape, std::size_t arity, ArrayFunction function,
                double cost = 0.05) {
  return {name, shape, arity, nullptr, nullptr, function, false, cost};
}

Operation draw(std::string_view name, std::size_t arity, variate::Generator* generator,
               double cost) {
  return {name, Shape::kMap, arity, nullptr, nullptr, nullptr, false, cost, generator};
}

// A formula in the arguments a, b, c and d.
#define OF(formula)                                                                   \
  []([[maybe_unused]] double a, [[maybe_unused]] double b, [[maybe_unused]] double c, \
     [[maybe_unused]] double d) -> double { return formula; }
// The same for a function of a distribution, to which R passes no missing value.
#define OF_KNOWN(formula) \
  OF(std::isunordered(a, b) || std::isunordered(c, d) ? a + b + c + d : (formula))

// In a row's derivatives, what comes before a colon is called s. What follows a | divides last of
// all, when the rest is least likely to have underflowed. A derivative that starts with ~ has no
// closed form, and is taken by differences on that scale.
std::vector<Operation> make_table() {
  using K = Kernels;
  return {
      // These rows are in the order of Op.
      control("copy", 1),
      control("gather", 0),
      control("skip", 1),
      control("repeat", 1),
      control("loop_start", 1),
      control("loop_end", 2),
      map("+", 2, OF(a + b), &K::add).with("1; 1"),
      map("-", 2, OF(a - b), &K::subtract).with("1; -1"),
      map("*", 2, OF(a * b), &K::multiply).with("b; a"),
      map("/", 2, OF(a / b), &K::divide, 0.2).with("1 / b; -y | b"),
      map("^", 2, OF(power(a, b))).with("power_slope(a, b, y) | a + ==(a, 0); weigh(y, log(a))"),
      map("pmin", 2, OF(minimum(a, b)), &K::minimum).with("<=(a, b); <(b, a)"),
      map("pmax", 2, OF(maximum(a, b)), &K::maximum).with("<=(b, a); <(a, b)"),
      map("sqrt", 1, OF(std::sqrt(a)), &K::sqrt, 0.3).with("1 / (2 * y)"),
      map("log", 1, OF(std::log(a)), &K::log, kVectorMath).with("1 / a"),
      map("log1p", 1, OF(std::log1p(a)), &K::log1p, kVectorMath).with("1 / (1 + a)"),
      test("<", 2, OF(compared(a, b, a < b)), &K::less),
      test("<=", 2, OF(compared(a, b, a <= b)), &K::less_equal),
      test("==", 2, OF(compared(a, b, a == b)), &K::equal),
      test("&", 2, OF(logical_and(a, b)), &K::logical_and),
      test("|", 2, OF(logical_or(a, b)), &K::logical_or),
      map("ifelse", 3, OF(if_else(a, b, c)), &K::if_else).with("0; gate(1, a); 1 - gate(1, a)"),
      test("gate", 2, OF(gate(a, b)), &K::gate),
      test("is.na", 1, OF(std::isnan(a)), &K::is_missing),
      map("log_normal", 4, OF(d - 0.5 * square((a - b) * c)), &K::log_normal, 0.1)
          .with("-(a - b) * c * c; (a - b) * c * c; -(a - b) * (a - b) * c; 1"),
      whole("repair", Shape::kMap, 1, array::repair, 0.1).with("1"),
      whole("sum_repaired", Shape::kMapSum, 1, array::sum_repaired),
      whole("sum", Shape::kColumns, 1, array::sum),
      whole("prod", Shape::kColumns, 1, array::product, 1.5),
      whole("min", Shape::kColumns, 1, array::smallest),
      whole("max", Shape::kColumns, 1, array::largest),
      whole("dot", Shape::kColumns, 2, array::dot),
      whole("sum_logs", Shape::kColumns, 1, array::sum_logs, 0.1),
      whole("recurrence", Shape::kRecurrence, 3, array::recurrence, 1.5),
      whole("%*%", Shape::kMatrixProduct, 2, array::matrix_product),
      whole("lookup", Shape::kLookup, 2, array::lookup, 1),
      whole("scatter", Shape::kScatter, 2, array::scatter, 1),
      map("weigh", 2, OF(a == 0 ? 0 : a * b), &K::weigh),
      map("weigh_over", 2, OF(a == 0 ? 0 : a / b), &K::weigh_over, 0.2),
      whole("push", Shape::kTape, 2, nullptr),
      whole("pull", Shape::kTape, 1, nullptr),
      test("lost", 2, OF(a != 0 && !std::isfinite(b)), &K::lost),
      map("rescue", 3, OF(if_else(a, b, c)), &K::if_else).with("0; 0; 1"),
      whole("mark", Shape::kMap, 1, nullptr),
      whole("note", Shape::kMap, 3, nullptr, 0),
      whole("call", Shape::kCall, 2, nullptr),
      whole("call_back", Shape::kCall, 4, nullptr),

      whole("cumsum", Shape::kSequence, 1, array::cumulative_sum, 1.5),
      whole("cumprod", Shape::kSequence, 1, array::cumulative_product, 1.5),
      whole("cummin", Shape::kSequence, 1, array::cumulative_minimum, 1),
      whole("cummax", Shape::kSequence, 1, array::cumulative_maximum, 1),
      whole("order", Shape::kSequence, 1, array::order, 20),
      whole("chol", Shape::kFactor, 1, array::cholesky, 5),
      whole("solve", Shape::kSolve, 2, array::solve, 20),
      whole("backsolve", Shape::kSolve, 2, array::solve_triangular, 1),
      whole("determinant", Shape::kDeterminant, 1, array::log_determinant, 5),

      test("!=", 2, OF(compared(a, b, a != b)), &K::not_equal),
      test("is.nan", 1, OF(std::isnan(a) && !is_na(a))),
      map("%%", 2, OF(modulo(a, b))).with("1; (y - a) / b"),
      map("%/%", 2, OF(floor_divide(a, b))),
      map("abs", 1, OF(std::fabs(a)), &K::abs).with("<(0, a) - <(a, 0)"),
      map("sign", 1, OF(sign(a))),
      map("floor", 1, OF(std::floor(a)), &K::floor),
      map("ceiling", 1, OF(std::ceil(a))),
      map("trunc", 1, OF(std::trunc(a))),
      map("round", 2, OF(round_digits(a, b))),
      map("signif", 2, OF(round_significant(a, b))),
      map("exp", 1, OF(std::exp(a)), &K::exp, kVectorMath).with("y"),
      map("expm1", 1, OF(std::expm1(a))).with("exp(a)"),
      map("log2", 1, OF(std::log2(a))).with("1 / a / log(2)"),
      map("log10", 1, OF(std::log10(a))).with("1 / a / log(10)"),
      map("logistic", 1, OF(logistic(a)), &K::logistic, kVectorMath).with("y * logistic(-a)"),
      map("log1p_exp", 1, OF(log1p_exp(a)), &K::log1p_exp, 2 * kVectorMath).with("logistic(a)"),
      map("sin", 1, OF(std::sin(a)), &K::sin, kVectorMath).with("cos(a)"),
      map("cos", 1, OF(std::cos(a)), &K::cos, kVectorMath).with("-sin(a)"),
      map("tan", 1, OF(std::tan(a))).with("1 + y * y"),
      map("sinpi", 1, OF(sin_pi(a))).with("pi * cospi(a)"),
      map("cospi", 1, OF(cos_pi(a))).with("-pi * sinpi(a)"),
      map("tanpi", 1, OF(tan_pi(a))).with("pi * (1 + y * y)"),
      map("asin", 1, OF(std::asin(a))).with("1 / sqrt((1 - a) * (1 + a))"),
      map("acos", 1, OF(std::acos(a))).with("-1 / sqrt((1 - a) * (1 + a))"),
      map("atan", 1, OF(std::atan(a))).with("1 / (1 + a * a)"),
      map("atan2", 2, OF(std::atan2(a, b)))
          .with(
              "weigh(1 / hypot(a, b), b / hypot(a, b)); -weigh(1 / hypot(a, b), a / hypot(a, b))"),
      map("sinh", 1, OF(std::sinh(a))).with("cosh(a)"),
      map("cosh", 1, OF(std::cosh(a))).with("sinh(a)"),
      map("tanh", 1, OF(std::tanh(a))).with("4 * logistic(2 * a) * logistic(-2 * a)"),
      map("asinh", 1, OF(std::asinh(a))).with("1 / hypot(a, 1)"),
      map("acosh", 1, OF(std::acosh(a))).with("1 / sqrt(a - 1) / sqrt(a + 1)"),
      map("atanh", 1, OF(std::atanh(a))).with("1 / ((1 - a) * (1 + a))"),
      map("gamma", 1, OF(gamma_function(a))).with("y * digamma(a)"),
      map("lgamma", 1, OF(log_gamma(a)), &K::log_gamma, kVectorSpecial).with("digamma(a)"),
      map("digamma", 1, OF(digamma(a)), &K::digamma, kVectorSpecial).with("trigamma(a)"),
      map("trigamma", 1, OF(trigamma(a))).with("~ifelse(<(0, a), a, 1 / 4)"),
      map("lbeta", 2, OF(log_beta(a, b)))
          .with("-digamma_step(a, b, digamma(a + b), digamma(a)); -digamma_step(b, a, digamma(a + "
                "b), digamma(b))"),
      // c must be lgamma(a) + lgamma(b), or lgamma(a) alone if b is a count.
      map("log_rising", 3, OF(log_gamma(a + b) - c), &K::log_rising, kVectorSpecial)
          .with("digamma_step(a, b, digamma(a + b), digamma(a)); digamma_step(b, a, digamma(a + "
                "b), digamma(b))"),
      map("choose", 2, OF(choose(a, b))).with("choose_slope(a, b, y)"),
      map("lchoose", 2, OF(log_choose(a, b))).with("lchoose_slope(a, b)"),
      // 0 for a count below b, and otherwise NaN.
      map("modest_count", 2, OF(a < b && a == std::floor(std::fabs(a)) ? 0 : kNaN),
          &K::modest_count),
      test("disputed_count", 1, OF(is_disputed_count(a)), &K::disputed_count),

      map("log_bernoulli", 2,
          OF(b < 0 || b > 1 ? kNaN
             : a == 0       ? std::log1p(-b)
                            : std::log(b)),
          &K::log_bernoulli, kVectorMath)
          .with("0; 1 / (b + (a - 1))"),
      map("dnorm", 3, OF_KNOWN(density::normal(a, b, c))),
      map("dlnorm", 3, OF_KNOWN(density::lognormal(a, b, c))),
      map("dcauchy", 3, OF_KNOWN(density::cauchy(a, b, c))),
      map("dlogis", 3, OF_KNOWN(density::logistic(a, b, c))),
      map("dunif", 3, OF_KNOWN(density::uniform(a, b, c))),
      map("dexp", 2, OF_KNOWN(density::exponential(a, b))),
      map("dgamma", 3, OF_KNOWN(density::gamma(a, b, c))),
      map("dbeta", 3, OF_KNOWN(density::beta(a, b, c))),
      map("dt", 2, OF_KNOWN(density::student(a, b))),
      map("df", 3, OF_KNOWN(density::fisher(a, b, c)))
          .with("((1 - a) / (1 / b + a / c) / 2 - 1) / a; ~b; ~c"),
      map("dweibull", 3, OF_KNOWN(density::weibull(a, b, c))),
      map("dbinom", 3, OF_KNOWN(density::binomial(a, b, c))),
      map("dpois", 2, OF_KNOWN(density::poisson(a, b))),
      map("dgeom", 2, OF_KNOWN(density::geometric(a, b))),
      map("dnbinom", 3, OF_KNOWN(density::negative_binomial(a, b, c))),
      map("dnbinom_mu", 3, OF_KNOWN(density::negative_binomial_mean(a, b, c))),
      map("dhyper", 4, OF_KNOWN(density::hypergeometric(a, b, c, d))),
      map("dchisq_ncp", 3, OF_KNOWN(density::noncentral_chisq(a, b, c)))
          .with("~size; ~size; ~size"),
      map("dbeta_ncp", 4, OF_KNOWN(density::noncentral_beta(a, b, c, d)))
          .with("~pmin(a, 1 - a) / 2; ~size; ~size; ~size"),
      map("df_ncp", 4, OF_KNOWN(density::noncentral_fisher(a, b, c, d)))
          .with("~size; ~b; ~c; ~size"),
      map("dt_ncp", 3, OF_KNOWN(density::noncentral_student(a, b, c)))
          .with("~(10 + abs(a)) / 20; ~b; ~1 / 2"),

      // It is 0 below b.
      map("normal_cdf", 2, OF_KNOWN(a < b ? 0 : cdf::normal(a, 0, 1, {true, false})),
          &K::normal_cdf, kVectorSpecial)
          .with("exp(-a * a / 2) / sqrt(2 * pi)"),
      map("log_normal_cdf", 1, OF_KNOWN(cdf::normal(a, 0, 1, {true, true})), &K::log_normal_cdf,
          kVectorSpecial)
          .with("log_normal_cdf_slope(a, y)"),
      tail("plnorm", 4, 0, kInf, OF_KNOWN(cdf::lognormal(a, b, c, Tail::decode(d))))
          .with("cdf_slope(dlnorm(a, b, c), y, d, (log(a) - b) / c / c / a): s; -weigh(s, a); "
                "-weigh(s, a * (log(a) - b) / c)"),
      tail("pcauchy", 4, -kInf, kInf, OF_KNOWN(cdf::cauchy(a, b, c, Tail::decode(d))))
          .with("cdf_slope(dcauchy(a, b, c), y, d, 0): s; -s; -weigh(s, a - b) | c"),
      tail("plogis", 4, -kInf, kInf, OF_KNOWN(cdf::logistic(a, b, c, Tail::decode(d))))
          .with("cdf_slope(dlogis(a, b, c), y, d, 1 / c): s; -s; -weigh(s, a - b) | c"),
      tail("punif", 4, -kInf, kInf, OF_KNOWN(cdf::uniform(a, b, c, Tail::decode(d))))
          .with("finite_part(cdf_slope(dunif(a, b, c), y, d, 0)): s; weigh(s, (a - c) / (c - b)); "
                "weigh(s, (b - "
                "a) / (c - b))"),
      // This one takes a rate, whose slope is finite at 0.
      tail("pexp", 3, 0, kInf, OF_KNOWN(cdf::exponential(a, 1 / b, Tail::decode(c))))
          .with("weigh(<(0, a), hazard_slope(a * b, c)): weigh(s, b); weigh(s, a)"),
      tail("pgamma", 4, 0, kInf, OF_KNOWN(cdf::gamma(a, b, c, Tail::decode(d))))
          .with("cdf_slope(dgamma(a, b, c), y, d, b / a - 1 / c): s; ~b / (1 + sqrt(b)) + "
                "pmin(abs(a / c - b), b) / 100; -weigh(finite_part(a), s) | c"),
      tail("pbeta", 4, 0, 1, OF_KNOWN(cdf::beta(a, b, c, Tail::decode(d))))
          .with("cdf_slope(dbeta(a, b, c), y, d, b / a - c / (1 - a)); ~b / (1 + sqrt(pmin(b, c))) "
                "+ pmin(abs(c * a / (1 - a) - b), b) / 100; ~c / (1 + sqrt(pmin(b, c))) + "
                "pmin(abs(b * (1 - a) / a - c), c) / 100"),
      tail("pt", 3, -kInf, kInf, OF_KNOWN(cdf::student(a, b, Tail::decode(c))))
          .with("cdf_slope(dt(a, b), y, c, 1 / (1 / a + a / b)); ~b"),
      tail("pf", 4, 0, kInf, OF_KNOWN(cdf::fisher(a, b, c, Tail::decode(d))))
          .with("cdf_slope(df(a, b, c), y, d, (1 / a - 1) / (1 / b + a / c) / 2); ~b; ~c"),
      tail("pweibull", 4, 0, kInf, OF_KNOWN(cdf::weibull(a, b, c, Tail::decode(d))))
          .with("pow(pmax(a, 0) / c, b): weigh(hazard_slope(s, d), s) * b | a; "
                "weigh(weigh(hazard_slope(s, d), s), log(a / c)); -weigh(hazard_slope(s, d), s) * "
                "b | c"),
      tail("pbinom", 4, -1, kInf, OF_KNOWN(cdf::binomial(a, b, c, Tail::decode(d))))
          .with("count(a): 0; 0; -weigh(b, cdf_slope(dbinom(s, b - 1, c), y, d, ((s + 1) / c - (b "
                "- s) / (1 - c)) / b))"),
      tail("ppois", 3, -1, kInf, OF_KNOWN(cdf::poisson(a, b, Tail::decode(c))))
          .with("count(a): 0; -cdf_slope(dpois(s, b), y, c, (s + 1) / b - 1)"),
      tail("pgeom", 3, -1, kInf, OF_KNOWN(cdf::geometric(a, b, Tail::decode(c))))
          .with("count(a): 0; weigh(cdf_slope(dgeom(s, b), y, c, b / (1 - b)), s + 1) | b"),
      tail("pnbinom", 4, -1, kInf, OF_KNOWN(cdf::negative_binomial(a, b, c, Tail::decode(d))))
          .with("count(a): 0; ~b / (1 + sqrt(pmin(b, abs(s)))) + pmin(abs(s * c / (1 - c) - b), b) "
                "/ 100; weigh(cdf_slope(dnbinom(s, b, c), y, d, (b - (s + 1) * c / (1 - c)) / (s + "
                "b)), s + b) | c"),
      tail("pnbinom_mu", 4, -1, kInf,
           OF_KNOWN(cdf::negative_binomial_mean(a, b, c, Tail::decode(d))))
          .with("count(a): 0; ~b; -weigh(cdf_slope(dnbinom_mu(s, b, c), y, d, ((s + 1) / c - 1) / "
                "(1 + s / b)), (1 + s / b) / (1 + c / b))"),
      map("qnorm", 4, OF_KNOWN(quantile::normal(a, b, c, Tail::decode(d))))
          .with("1 / cdf_slope(dnorm(y, b, c), a, d, (y - b) / c / c); 1; qnorm(a, 0, 1, d)"),
      map("qcauchy", 4, OF_KNOWN(quantile::cauchy(a, b, c, Tail::decode(d))))
          .with(
              "c / cdf_slope(dcauchy(qcauchy(a, 0, 1, d), 0, 1), a, d, 0); 1; qcauchy(a, 0, 1, d)"),
      map("qlogis", 4, OF_KNOWN(quantile::logistic(a, b, c, Tail::decode(d))))
          .with("1 / cdf_slope(dlogis(y, b, c), a, d, 1 / c); 1; qlogis(a, 0, 1, d)"),
      map("qunif", 4, OF_KNOWN(quantile::uniform(a, b, c, Tail::decode(d))))
          .with("(c - b) / cdf_slope(0, a, d, 0); -qunif(a, -1, 0, d); qunif(a, 0, 1, d)"),
      map("qexp", 3, OF_KNOWN(quantile::exponential(a, b, Tail::decode(c))))
          .with("1 / cdf_slope(dexp(y, b), a, c, 1 / b); y | b"),
      map("qweibull", 4, OF_KNOWN(quantile::weibull(a, b, c, Tail::decode(d))))
          .with("1 / cdf_slope(dweibull(y, b, c), a, d, a * b / y); -weigh(y, log(y / c)) | b; y | "
                "c"),

      // For derivatives.
      map("cdf_slope", 4, OF(slope::cdf(a, b, Tail::decode(c), d))),
      map("hazard_slope", 2, OF(slope::hazard(a, Tail::decode(b)))),
      map("log_normal_cdf_slope", 2, OF(slope::log_normal_cdf(a, b)), &K::log_normal_cdf_slope,
          kVectorMath),
      map("digamma_step", 4, OF(slope::digamma_step(a, b, c, d)), &K::digamma_step),
      map("power_slope", 3, OF(slope::power(a, b, c))),
      map("choose_slope", 3, OF(slope::choose(a, b, c))),
      map("lchoose_slope", 2, OF(slope::log_choose(a, b))),
      map("count", 1, OF(cdf::whole_part(a))),
      map("hypot", 2, OF(std::hypot(a, b))),
      map("finite_part", 1, OF(std::isfinite(a) ? a : 0), &K::finite_part),

      whole("categorical", Shape::kLookup, 2, array::categorical, 2),
      draw("runif", 2, variate::uniform, kVectorMath),
      draw("rnorm", 2, variate::normal, 1),
      draw("rlnorm", 2, variate::lognormal, 2),
      draw("rexp", 1, variate::exponential, 1),
      draw("rgamma", 2, variate::gamma, 4),
      draw("rbeta", 2, variate::beta, 8),
      draw("rt", 1, variate::student, 6),
      draw("rf", 2, variate::fisher, 10),
      draw("rcauchy", 2, variate::cauchy, 3),
      draw("rlogis", 2, variate::logistic, 3),
      draw("rweibull", 2, variate::weibull, 3),
      draw("rbinom", 2, variate::binomial, kScalarMath),
      draw("rpois", 1, variate::poisson, kScalarMath),
      draw("rgeom", 1, variate::geometric, 5),
      draw("rnbinom", 2, variate::negative_binomial, 2 * kScalarMath),
      draw("rhyper", 3, variate::hypergeometric, 20 * kScalarMath),
  };
}

const std::vector<Operation> table = make_table();

}  // namespace

const std::vector<Operation>& operations() { return table; }

Op operation_named(std::string_view name) {
  const auto found = std::find_if(table.begin(), table.end(),
                                  [name](const Operation& row) { return row.name == name; });
  if (found == table.end()) throw std::invalid_argument("unknown operation " + std::string(name));
  return static_cast<Op>(found - table.begin());
}

Extents extents(const Form& form) {
  const std::size_t n = form.n, k = form.k, m = form.m;
  std::size_t arity = operation(form.op).arity;
  if (form.op == Op::kRepair || form.op == Op::kSumRepaired) {
    arity += operation(static_cast<Op>(form.detail)).arity;
  }
  switch (operation(form.op).shape) {
    case Shape::kControl:
      if (form.op == Op::kSkip || form.op == Op::kRepeat) return {0, arity, {1}};
      return {n, arity, {n, 1}, form.op == Op::kCopy};
    case Shape::kMap:
      return {n, arity, {n, n, n, n}, 15};
    case Shape::kMapSum:
      return {1, arity, {n, n, n, n}, 15};
    case Shape::kColumns:
      return {m, arity, {n * m, n * m}};
    case Shape::kSequence:
      return {n, arity, {n}};
    case Shape::kRecurrence:
      return {n, arity, {n, n, 1}, 3};
    case Shape::kMatrixProduct:
      return {n * m, arity, {static_cast<std::size_t>(std::max(form.n, form.detail)) * k, k * m}};
    case Shape::kLookup:
      return {n, arity, {n, k}};
    case Shape::kScatter:
      return {k, arity, {n, n}};
    case Shape::kTape:
      return {form.op == Op::kPush ? 1 : n, arity, {1, n}};
    case Shape::kCall:
      return {form.op == Op::kCall ? m : n, arity, {1, n, m, m}};
    case Shape::kFactor:
      return {n * n + 1, arity, {n * n}};
    case Shape::kSolve:
      return {n * m + 1, arity, {n * n, n * m}};
    case Shape::kDeterminant:
      return {2, arity, {n * n}};
  }
  return {};
}

void execute(const Form& form, double* out, Arguments args, unsigned broadcast) {
  const Operation& row = operation(form.op);
  if (row.array) return row.array(form, out, args, broadcast);
  if (row.vector && form.n > 1) return (kernels().*row.vector)(out, args, broadcast, form.n);
  double x[kMaxArguments] = {};
  for (std::int32_t i = 0; i < form.n; ++i) {
    for (std::size_t j = 0; j < row.arity; ++j) x[j] = array::element(args, broadcast, j, i);
    out[i] = row.scalar(x[0], x[1], x[2], x[3]);
  }
}

}  // namespace carlo
