#include "r-bridge.h"

#include "function/differences.h"
#include "random/change-of-variables.h"
#include "random/inversion.h"

namespace carlo {
namespace {

template <typename Convert>
auto each_of(SEXP list, const char* name, Convert convert) {
  std::vector<decltype(convert(list))> converted;
  for (SEXP part : Rcpp::List(field(list, name))) converted.push_back(convert(part));
  return converted;
}

std::exception_ptr held_exception;

}  // namespace

SEXP evaluate_in_r(SEXP call, SEXP environment) { return Rcpp::Rcpp_fast_eval(call, environment); }

std::vector<double> doubles(SEXP list, const char* name) {
  SEXP x = field(list, name);
  return x == R_NilValue ? std::vector<double>() : Rcpp::as<std::vector<double>>(x);
}

double number(SEXP list, const char* name) { return Rcpp::as<double>(field(list, name)); }
std::string text(SEXP list, const char* name) { return Rcpp::as<std::string>(field(list, name)); }

ListElement::ListElement(const char* label, SEXP x) : name(label), value(x) {}
ListElement::ListElement(const char* label, bool x) : ListElement(label, Rf_ScalarLogical(x)) {}
ListElement::ListElement(const char* label, int x) : ListElement(label, Rf_ScalarInteger(x)) {}
ListElement::ListElement(const char* label, double x) : ListElement(label, Rf_ScalarReal(x)) {}
ListElement::ListElement(const char* label, std::size_t x)
    : ListElement(label, static_cast<double>(x)) {}
ListElement::ListElement(const char* label, const char* x) : ListElement(label, Rf_mkString(x)) {}
ListElement::ListElement(const char* label, const std::string& x) : ListElement(label, x.c_str()) {}
ListElement::ListElement(const char* label, const std::vector<int>& x)
    : ListElement(label, Rcpp::wrap(x)) {}
ListElement::ListElement(const char* label, const std::vector<double>& x)
    : ListElement(label, Rcpp::wrap(x)) {}

Rcpp::List named_list(std::initializer_list<ListElement> elements) {
  const auto size = static_cast<R_xlen_t>(elements.size());
  const Value list = Rf_allocVector(VECSXP, size), names = Rf_allocVector(STRSXP, size);
  for (R_xlen_t k = 0; k < size; ++k) {
    SET_VECTOR_ELT(list, k, elements.begin()[k].value);
    SET_STRING_ELT(names, k, Rf_mkChar(elements.begin()[k].name));
  }
  Rf_setAttrib(list, R_NamesSymbol, names);
  return static_cast<SEXP>(list);
}

FunctionPtr function_from_r(SEXP x) {
  if (x == R_NilValue) return nullptr;
  const std::string kind = text(x, "kind");
  const auto part = [x](const char* name) { return function_from_r(field(x, name)); };
  if (kind == "user") return user_function_from_r(x);
  if (kind == "gradient" && field(x, "f") != R_NilValue) {
    return compiled_from_r(field(x, "program"),
                           value_and_gradient(part("f"), part("given"), bounds_from_r(x)),
                           field(x, "f"));
  }
  if (kind == "slopes") return gradient_alone(part("both"));
  if (kind == "transport") return map_function(map_from_r(field(x, "map")), text(x, "use"));
  if (kind == "scale")
    return transform_function(bounds_from_r(x), doubles(x, "near"), text(x, "use"));
  if (kind == "table") return table_function({doubles(x, "ends"), doubles(x, "pieces")});
  if (kind == "stacked") return stacked_function(each_of(x, "parts", function_from_r));
  if (kind == "composed") return composed_function(part("inner"), part("outer"));
  if (kind == "bounded") return bounded_function(part("f"), bounds_from_r(x));
  if (kind == "approximate") return approximate_normal_quantile(number(x, "mean"), number(x, "sd"));
  if (kind != "changed") throw std::invalid_argument("unknown function " + kind);
  return changed_density({part("base"), part("forward"), part("inverse"), bounds_from_r(x),
                          doubles(x, "pilot"), doubles(x, "images"), doubles(x, "spread")},
                         field(x, "with_preimage") != R_NilValue);
}

SamplerPtr sampler_from_r(SEXP x) {
  const std::string kind = text(x, "kind");
  if (kind == "variate") {
    const Operation& row = operation(operation_named(text(x, "name")));
    std::vector<double> parameters = doubles(x, "parameters");
    if (!row.random || parameters.size() != row.arity)
      throw std::invalid_argument("a variate is damaged");
    return variate_sampler(row.random, std::move(parameters));
  }
  if (kind == "textbook") return textbook_sampler(text(x, "name"), doubles(x, "parameters"));
  if (kind == "elliptical")
    return elliptical_sampler(doubles(x, "mean"), doubles(x, "factor"), number(x, "df"));
  if (kind == "product") return product_sampler(each_of(x, "parts", sampler_from_r));
  if (kind == "mixture")
    return mixture_sampler(sampler_from_r(field(x, "choice")), each_of(x, "parts", sampler_from_r));
  if (kind != "mapped") throw std::invalid_argument("unknown sampler " + kind);
  FunctionPtr map = function_from_r(field(x, "map"));
  SamplerPtr base = field(x, "base") == R_NilValue ? uniform_sampler(map->inputs())
                                                   : sampler_from_r(field(x, "base"));
  return mapped_sampler(std::move(base), std::move(map));
}

Bounds bounds_from_r(SEXP x) {
  Bounds bounds{doubles(x, "lower"), doubles(x, "upper")};
  SEXP constraints = field(x, "constraints");
  std::size_t end = 0;
  for (R_xlen_t k = 0; TYPEOF(constraints) == VECSXP && k < XLENGTH(constraints); ++k) {
    SEXP given = VECTOR_ELT(constraints, k);
    const auto whole = [given](const char* name) {
      return static_cast<std::size_t>(std::fmin(std::fmax(number(given, name), 0), 1e9));
    };
    const std::string kinds[] = {"simplex", "ordered", "sum_to_zero", "covariance", "correlation"};
    std::size_t kind = 0;
    while (kind < std::size(kinds) && kinds[kind] != text(given, "kind")) ++kind;
    const Constraint constraint{static_cast<Constraint::Kind>(kind), whole("offset"), whole("size"),
                                whole("rows")};
    if (kind == std::size(kinds) || constraint.offset < end ||
        !constraint.fits(bounds.lower.size()))
      throw std::invalid_argument("a constraint is damaged");
    end = constraint.offset + constraint.size;
    bounds.constraints.push_back(constraint);
  }
  return bounds;
}

Target target_from_r(SEXP x) {
  if (field(x, "f") == R_NilValue) throw std::invalid_argument("the target is damaged");
  return {function_from_r(field(x, "f")), bounds_from_r(x)};
}

Rcpp::List nans_to_r(const NanRecord& nans) {
  return named_list({{"count", static_cast<double>(nans.count)}, {"example", nans.example}});
}

Seed seed_from(const std::vector<double>& words) {
  const auto word = [&](std::size_t i) { return static_cast<std::uint64_t>(words.at(i)); };
  return {word(0) << 32 | word(1), word(2) << 32 | word(3)};
}

Seed fresh_seed() {
  std::vector<double> words(4);
  GetRNGstate();
  for (double& word : words) word = std::floor(unif_rand() * 0x1p32);
  PutRNGstate();
  return seed_from(words);
}

Rcpp::IntegerVector r_generator_state(const Seed& seed) {
  constexpr int kWords = 624;
  Rcpp::IntegerVector state(2 + kWords, kWords);
  state[0] = Rcpp::as<int>(package_function("twister_kinds")());
  for (int i = 0; i < kWords; ++i) state[2 + i] = static_cast<std::int32_t>(seed.word(i) >> 32);
  return state;
}

Share share_from_r(SEXP x, bool calls_r) {
  const auto seed_r = [](const Seed& block) {
    package_function("set_r_seed")(r_generator_state(block.child(UINT64_MAX)));
  };
  return {seed_from(doubles(x, "seed")), static_cast<std::size_t>(number(x, "index")) - 1,
          static_cast<std::size_t>(number(x, "count")), calls_r ? +seed_r : nullptr};
}

Rcpp::NumericVector allocate_doubles(std::size_t size) {
  Rcpp::NumericVector x(
      Rcpp::unwindProtect([size] { return Rf_allocVector(REALSXP, static_cast<R_xlen_t>(size)); }));
  expect_to_fill(x.begin(), size * sizeof(double));
  return x;
}

Rcpp::NumericVector allocate_matrix(std::size_t rows, std::size_t columns, SEXP names) {
  Rcpp::NumericVector x = allocate_doubles(rows * columns);
  x.attr("dim") = Rcpp::IntegerVector{static_cast<int>(rows), static_cast<int>(columns)};
  if (names != R_NilValue) x.attr("dimnames") = Rcpp::List::create(R_NilValue, names);
  return x;
}

void select_instruction_set() {
  const char* given = std::getenv("CARLO_SIMD");
  std::string cap = given ? given : "";
  for (char& letter : cap)
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  if (cap != "" && cap != "baseline" && cap != "avx2" && cap != "avx512")
    throw BadPoint{"simd", {}};
  cap_instruction_set(cap == "baseline" ? InstructionSet::kBaseline
                      : cap == "avx2"   ? InstructionSet::kAvx2
                                        : InstructionSet::kAvx512);
}

double progress_delay() {
  SEXP seconds = Rf_GetOption1(Rf_install("carlo.progress_seconds"));
  return Rf_isReal(seconds) || Rf_isInteger(seconds) ? Rf_asReal(seconds) : 2;
}

Rcpp::Function package_function(const char* name) {
  return {name, Rcpp::Environment::namespace_env("carlo")};
}

void raise_in_r() {
  BadPoint failure{"native", {}};
  std::string message;
  try {
    throw;
  } catch (const BadPoint& bad) {
    failure = bad;
    // The value at fault may be a wrong one.
    Rechecks::current().finish();
  } catch (const NeedsR&) {
    failure.code = "needs_r";
  } catch (const std::bad_alloc&) {
    failure.code = "memory";
  } catch (const std::exception& error) {
    message = error.what();
  }
  package_function("abort_native")(failure.code, failure.point, failure.value, message);
  throw std::logic_error("an error was not raised");
}

void hold_exception() noexcept { held_exception = std::current_exception(); }

SEXP pass_exception_to_r() {
  BEGIN_RCPP
  if (held_exception) std::rethrow_exception(std::exchange(held_exception, nullptr));
  END_RCPP
}

}  // namespace carlo
