#include "graph/operations.h"

#include <algorithm>
#include <stdexcept>
#include <string>

#include "graph/array-functions.h"
#include "graph/operation-rows.h"
#include "math/bessel.h"
#include "math/cdfs.h"
#include "math/slopes.h"

namespace carlo {
namespace rows {
namespace {

constexpr Operation kGeneralRows[] = {
    // These rows are in the order of Op.
    control("copy", 1),
    control("gather", 0),
    control("skip", 1),
    control("repeat", 1),
    control("loop_start", 1),
    control("loop_end", 2),
    map("+", 2, OF(a + b), &K::add).with("1; 1"),
    map("-", 2, OF(a - b), &K::subtract).with("1; -1"),
    map("*", 2, OF(a* b), &K::multiply).with("b; a"),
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
    whole("spectrum", Shape::kSpectrum, 1, array::spectrum, 100),
    map("logistic", 1, OF(logistic(a)), &K::logistic, kVectorMath).with("y * logistic(-a)"),
    map("log_bernoulli", 2,
        OF(b<0 || b> 1 ? kNaN
           : a == 0    ? std::log1p(-b)
                       : std::log(b)),
        &K::log_bernoulli, kVectorMath)
        .with("0; 1 / (b + (a - 1))"),
    whole("sum_log_bernoulli", Shape::kMapSum, 2, array::sum_log_bernoulli, 0.2),
    whole("sum_weighed", Shape::kColumns, 2, array::sum_weighed),
    map("add_weighed", 3, OF(a == 0 ? c : a * b + c), &K::add_weighed),
    map("exp", 1, OF(std::exp(a)), &K::exp, kVectorMath).with("y"),

    whole("cumsum", Shape::kSequence, 1, array::cumulative_sum, 1.5),
    whole("cumprod", Shape::kSequence, 1, array::cumulative_product, 1.5),
    whole("cummin", Shape::kSequence, 1, array::cumulative_minimum, 1),
    whole("cummax", Shape::kSequence, 1, array::cumulative_maximum, 1),
    whole("order", Shape::kSequence, 1, array::order, 20),
    whole("chol", Shape::kFactor, 1, array::cholesky, 5),
    whole("solve", Shape::kSolve, 2, array::solve, 20),
    whole("backsolve", Shape::kSolve, 2, array::solve_triangular, 1),
    whole("determinant", Shape::kDeterminant, 1, array::log_determinant, 5),
    whole("expm", Shape::kFactor, 1, array::exponential, 50),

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
    map("expm1", 1, OF(std::expm1(a))).with("exp(a)"),
    map("log2", 1, OF(std::log2(a))).with("1 / a / log(2)"),
    map("log10", 1, OF(std::log10(a))).with("1 / a / log(10)"),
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
        .with("weigh(1 / hypot(a, b), b / hypot(a, b)); -weigh(1 / hypot(a, b), a / hypot(a, b))"),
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
    map("psigamma", 2, OF_KNOWN(polygamma(a, b))).with("psigamma(a, round(b, 0) + 1)"),
    // c is 1 for the scaled forms.
    map("besselI", 3, OF_KNOWN(bessel::i(a, b, c != 0)))
        .with("ifelse(==(a, 0), bessel_slope_at_0(abs(b)), besselI(a, b + 1, c) + b / a * y) - c * "
              "y; "
              "~1 / 2"),
    map("besselK", 3, OF_KNOWN(bessel::k(a, b, c != 0)))
        .with("(c - abs(b) / a) * y - besselK(a, abs(b) - 1, c); ~1 / 2"),
    map("besselJ", 2, OF_KNOWN(bessel::j(a, b)))
        .with("ifelse(==(a, 0), bessel_slope_at_0(abs(b)) * sign(b), b / a * y - besselJ(a, b + "
              "1)); ~1 / 2"),
    map("besselY", 2, OF_KNOWN(bessel::y(a, b))).with("besselY(a, b - 1) - b / a * y; ~1 / 2"),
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
    map("modest_count", 2, OF(a < b && a == std::floor(std::fabs(a)) ? 0 : kNaN), &K::modest_count),
    test("disputed_count", 1, OF(is_disputed_count(a)), &K::disputed_count),

    // For derivatives.
    map("cdf_slope", 4, OF(slope::cdf(a, b, Tail::decode(c), d))),
    map("hazard_slope", 2, OF(slope::hazard(a, Tail::decode(b)))),
    map("log_normal_cdf_slope", 2, OF(slope::log_normal_cdf(a, b)), &K::log_normal_cdf_slope,
        kVectorMath),
    map("digamma_step", 4, OF(slope::digamma_step(a, b, c, d)), &K::digamma_step),
    map("power_slope", 3, OF(slope::power(a, b, c))),
    map("choose_slope", 3, OF(slope::choose(a, b, c))),
    map("lchoose_slope", 2, OF(slope::log_choose(a, b))),
    map("bessel_slope_at_0", 1,
        OF(a == 1           ? 0.5
           : a > 0 && a < 1 ? kInf
                            : 0)),
    whole("move_apart", Shape::kSequence, 1, array::move_apart, 10),
    whole("spectrum_back", Shape::kSpectrumBack, 3, array::spectrum_back, 20),
    whole("chol_back", Shape::kSolve, 2, array::cholesky_back, 10),
    whole("expm_back", Shape::kSolve, 2, array::exponential_back, 150),
    map("count", 1, OF(cdf::whole_part(a))),
    // Says that data are not negative, where they are inputs and passes/pinned.cpp cannot see them.
    map("positive", 1, OF(std::fabs(a)), &K::abs),
    map("hypot", 2, OF(std::hypot(a, b))),
    map("finite_part", 1, OF(std::isfinite(a) ? a : 0), &K::finite_part),
};

const std::vector<Operation> table = [] {
  std::vector<Operation> all(std::begin(kGeneralRows), std::end(kGeneralRows));
  add_distributions(all);
  return all;
}();

}  // namespace
}  // namespace rows

const std::vector<Operation>& operations() { return rows::table; }

Op operation_named(std::string_view name) {
  const std::vector<Operation>& table = operations();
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
    case Shape::kSpectrum:
    case Shape::kSpectrumBack: {
      const dense::Spectrum spectrum = spectrum_of(form);
      const std::size_t matrix = n * spectrum.columns, size = spectrum.size();
      return {form.op == Op::kSpectrum ? size + 1 : matrix, arity, {matrix, size, size}};
    }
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
