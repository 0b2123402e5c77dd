#include "graph/operations.h"

#include <algorithm>
#include <stdexcept>
#include <string>

#include "graph/array-functions.h"
#include "math/cdfs.h"
#include "math/densities.h"
#include "math/scalar.h"
#include "math/special.h"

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

// A derivative that starts with ~ has no closed form, and is taken by differences on that scale.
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
      map("/", 2, OF(a / b), &K::divide, 0.2).with("1 / b; -y / b"),
      map("^", 2, OF(power(a, b))).with("weigh(b, pow(a, b - 1)); weigh(y, log(a))"),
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
      whole("push", Shape::kTape, 2, nullptr),
      whole("pull", Shape::kTape, 1, nullptr),
      test("lost", 2, OF(a != 0 && !std::isfinite(b)), &K::lost),
      map("rescue", 3, OF(if_else(a, b, c)), &K::if_else).with("0; 0; 1"),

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
      map("expm1", 1, OF(std::expm1(a))).with("y + 1"),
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
      map("asin", 1, OF(std::asin(a))).with("1 / sqrt(1 - a * a)"),
      map("acos", 1, OF(std::acos(a))).with("-1 / sqrt(1 - a * a)"),
      map("atan", 1, OF(std::atan(a))).with("1 / (1 + a * a)"),
      map("atan2", 2, OF(std::atan2(a, b))).with("b / (a * a + b * b); -a / (a * a + b * b)"),
      map("sinh", 1, OF(std::sinh(a))).with("cosh(a)"),
      map("cosh", 1, OF(std::cosh(a))).with("sinh(a)"),
      map("tanh", 1, OF(std::tanh(a))).with("1 - y * y"),
      map("asinh", 1, OF(std::asinh(a))).with("1 / sqrt(a * a + 1)"),
      map("acosh", 1, OF(std::acosh(a))).with("1 / sqrt(a * a - 1)"),
      map("atanh", 1, OF(std::atanh(a))).with("1 / (1 - a * a)"),
      map("gamma", 1, OF(gamma_function(a))).with("y * digamma(a)"),
      map("lgamma", 1, OF(log_gamma(a)), &K::log_gamma, kVectorSpecial).with("digamma(a)"),
      map("digamma", 1, OF(digamma(a)), &K::digamma, kVectorSpecial).with("trigamma(a)"),
      map("trigamma", 1, OF(trigamma(a))).with("~size"),
      map("lbeta", 2, OF(log_beta(a, b)))
          .with("digamma(a) - digamma(a + b); digamma(b) - digamma(a + b)"),
      map("choose", 2, OF(choose(a, b)))
          .with("y * (digamma(a + 1) - digamma(a - round(b, 0) + 1))"),
      map("lchoose", 2, OF(log_choose(a, b))).with("digamma(a + 1) - digamma(a - round(b, 0) + 1)"),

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
      map("df", 3, OF_KNOWN(density::fisher(a, b, c))).with("~size; ~size; ~size"),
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
          .with("~share; ~size; ~size; ~size"),
      map("df_ncp", 4, OF_KNOWN(density::noncentral_fisher(a, b, c, d)))
          .with("~size; ~size; ~size; ~size"),
      map("dt_ncp", 3, OF_KNOWN(density::noncentral_student(a, b, c))).with("~real; ~size; ~real"),

      map("normal_cdf", 1, OF_KNOWN(cdf::normal(a, 0, 1, {true, false})), &K::normal_cdf,
          kVectorSpecial)
          .with("exp(-a * a / 2) / sqrt(2 * pi)"),
      map("log_normal_cdf", 1, OF_KNOWN(cdf::normal(a, 0, 1, {true, true})), &K::log_normal_cdf,
          kVectorSpecial)
          .with("exp(-a * a / 2 - y) / sqrt(2 * pi)"),
      // The last argument of each is a Tail.
      map("plnorm", 4, OF_KNOWN(cdf::lognormal(a, b, c, Tail::decode(d))))
          .with("cdf_slope(dlnorm(a, b, c), y, d); -cdf_slope(dlnorm(a, b, c), y, d) * a; "
                "-weigh(cdf_slope(dlnorm(a, b, c), y, d), a * (log(a) - b) / c)"),
      map("pcauchy", 4, OF_KNOWN(cdf::cauchy(a, b, c, Tail::decode(d))))
          .with("cdf_slope(dcauchy(a, b, c), y, d); -cdf_slope(dcauchy(a, b, c), y, d); "
                "-cdf_slope(dcauchy(a, b, c), y, d) * (a - b) / c"),
      map("plogis", 4, OF_KNOWN(cdf::logistic(a, b, c, Tail::decode(d))))
          .with("cdf_slope(dlogis(a, b, c), y, d); -cdf_slope(dlogis(a, b, c), y, d); "
                "-cdf_slope(dlogis(a, b, c), y, d) * (a - b) / c"),
      map("punif", 4, OF_KNOWN(cdf::uniform(a, b, c, Tail::decode(d))))
          .with("cdf_slope(dunif(a, b, c), y, d); cdf_slope(dunif(a, b, c), y, d) * (a - c) / (c - "
                "b); cdf_slope(dunif(a, b, c), y, d) * (b - a) / (c - b)"),
      map("pexp", 3, OF_KNOWN(cdf::exponential(a, b, Tail::decode(c))))
          .with("cdf_slope(dexp(a, b), y, c); -cdf_slope(dexp(a, b), y, c) * a / b"),
      map("pgamma", 4, OF_KNOWN(cdf::gamma(a, b, c, Tail::decode(d))))
          .with("cdf_slope(dgamma(a, b, c), y, d); ~size; -weigh(a, cdf_slope(dgamma(a, b, c), y, "
                "d)) / c"),
      map("pbeta", 4, OF_KNOWN(cdf::beta(a, b, c, Tail::decode(d))))
          .with("cdf_slope(dbeta(a, b, c), y, d); ~size; ~size"),
      map("pt", 3, OF_KNOWN(cdf::student(a, b, Tail::decode(c))))
          .with("cdf_slope(dt(a, b), y, c); ~size"),
      map("pf", 4, OF_KNOWN(cdf::fisher(a, b, c, Tail::decode(d))))
          .with("cdf_slope(df(a, b, c), y, d); ~size; ~size"),
      map("pweibull", 4, OF_KNOWN(cdf::weibull(a, b, c, Tail::decode(d))))
          .with("cdf_slope(dweibull(a, b, c), y, d); weigh(weigh(a, cdf_slope(dweibull(a, b, c), "
                "y, d)), log(a / c) / b); -weigh(a, cdf_slope(dweibull(a, b, c), y, d)) / c"),
      map("pbinom", 4, OF_KNOWN(cdf::binomial(a, b, c, Tail::decode(d))))
          .with("0; 0; -weigh(b, cdf_slope(dbinom(floor(a), b - 1, c), y, d))"),
      map("ppois", 3, OF_KNOWN(cdf::poisson(a, b, Tail::decode(c))))
          .with("0; -cdf_slope(dpois(floor(a), b), y, c)"),
      map("pgeom", 3, OF_KNOWN(cdf::geometric(a, b, Tail::decode(c))))
          .with("0; (floor(a) + 1) / b * cdf_slope(dgeom(floor(a), b), y, c)"),
      map("pnbinom", 4, OF_KNOWN(cdf::negative_binomial(a, b, c, Tail::decode(d))))
          .with("0; ~size; (floor(a) + b) / c * cdf_slope(dnbinom(floor(a), b, c), y, d)"),
      map("pnbinom_mu", 4, OF_KNOWN(cdf::negative_binomial_mean(a, b, c, Tail::decode(d))))
          .with(
              "0; ~size; -(floor(a) + b) / (b + c) * cdf_slope(dnbinom_mu(floor(a), b, c), y, d)"),
      map("qnorm", 4, OF_KNOWN(quantile::normal(a, b, c, Tail::decode(d))))
          .with("1 / cdf_slope(dnorm(y, b, c), a, d); 1; (y - b) / c"),
      map("qcauchy", 4, OF_KNOWN(quantile::cauchy(a, b, c, Tail::decode(d))))
          .with("1 / cdf_slope(dcauchy(y, b, c), a, d); 1; (y - b) / c"),
      map("qlogis", 4, OF_KNOWN(quantile::logistic(a, b, c, Tail::decode(d))))
          .with("1 / cdf_slope(dlogis(y, b, c), a, d); 1; (y - b) / c"),
      map("qunif", 4, OF_KNOWN(quantile::uniform(a, b, c, Tail::decode(d))))
          .with("1 / cdf_slope(dunif(y, b, c), a, d); (c - y) / (c - b); (y - b) / (c - b)"),
      map("qexp", 3, OF_KNOWN(quantile::exponential(a, b, Tail::decode(c))))
          .with("1 / cdf_slope(dexp(y, b), a, c); y / b"),
      map("qweibull", 4, OF_KNOWN(quantile::weibull(a, b, c, Tail::decode(d))))
          .with("1 / cdf_slope(dweibull(y, b, c), a, d); -y * log(y / c) / b; y / c"),

      // For derivatives: of a cdf from the log density, its own value and the tail.
      map("cdf_slope", 3,
          OF((Tail::decode(c).lower ? 1 : -1) * std::exp(Tail::decode(c).log ? a - b : a))),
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
