#include "translate/rows.h"

#include "translate/row-formula.h"
#include "translate/translator.h"

namespace carlo {
namespace {

// Unrolling more numbers than this takes longer than reading them at every step would.
constexpr std::size_t kMostHoistedNumbers = 30'000'000;
constexpr int kNoPolynomial = 3;

// An infinity in the data can hold a slope at zero, which only an unrolled graph sees.
Value finite_doubles(SEXP x, std::size_t length) {
  const auto period = static_cast<std::size_t>(XLENGTH(x));
  const Value data = TYPEOF(x) == REALSXP && period == length ? x : Rf_allocVector(REALSXP, length);
  if (data != x) {
    double* to = REAL(data);
    for (std::size_t i = 0; i < length; ++i)
      to[i] = i < period ? ref_at(x, static_cast<R_xlen_t>(i)) : to[i - period];
  }
  const auto is_finite = [](double value) { return std::isfinite(value); };
  return std::all_of(REAL_RO(data), REAL_RO(data) + length, is_finite) ? data : Value();
}

bool have_same_bytes(SEXP a, SEXP b) {
  const std::size_t size = TYPEOF(a) == REALSXP ? sizeof(double) : sizeof(int);
  return a == b || (XLENGTH(a) == XLENGTH(b) &&
                    std::memcmp(DATAPTR_RO(a), DATAPTR_RO(b), XLENGTH(a) * size) == 0);
}

}  // namespace

std::size_t Rows::add(RowTerm term) {
  constexpr std::size_t kRecent = 200;
  for (std::size_t k = terms_.size(); term.rows && k-- > 0 && terms_.size() - k < kRecent;) {
    const RowTerm& old = terms_[k];
    if (old.kind != term.kind || !have_same_bytes(old.rows, term.rows)) continue;
    if (RefSpan(old.refs) == term.refs) return k;
    term.rows = old.rows;
  }
  terms_.push_back(std::move(term));
  return terms_.size() - 1;
}

// Elements that R has picked or repeated are a lookup among those that differ.
std::optional<std::size_t> Rows::term_for(SEXP x, std::size_t length, bool must_be_few) {
  const auto period = static_cast<std::size_t>(XLENGTH(x));
  if (const auto found = long_term_of(x)) {
    return period == length ? found->term : std::optional<std::size_t>();
  }
  if (period == 1) return add({RowTerm::kNumber, refs_of(x)});
  if (!is_symbolic(x)) {
    const Value data = finite_doubles(x, length);
    return data ? add({RowTerm::kData, {}, data}) : std::optional<std::size_t>();
  }
  RowTerm term{RowTerm::kLookup, {}, Rf_allocVector(INTSXP, length)};
  int* positions = INTEGER(term.rows);
  Dictionary<int> places;
  for (std::size_t i = 0; i < period; ++i) {
    const Ref ref = ref_at(x, static_cast<R_xlen_t>(i));
    if (!is_slot(ref) && !std::isfinite(ref)) return {};
    positions[i] = places.get(to_bits(ref), static_cast<int>(places.size()));
    if (places.size() > term.refs.size()) term.refs.push_back(ref);
    if (must_be_few && 4 * places.size() > length) return {};
  }
  for (std::size_t i = period; i < length; ++i) positions[i] = positions[i - period];
  // In the order of their slots, they can be read where they lie.
  const std::vector<std::uint32_t> order = places.places_by_key();
  std::vector<int> ranks(order.size());
  for (std::size_t k = 0; k < order.size(); ++k) {
    ranks[order[k]] = static_cast<int>(k);
    term.refs[k] = from_bits(places.key(order[k]).first);
  }
  for (std::size_t i = 0; i < length; ++i) positions[i] = ranks[positions[i]];
  return add(std::move(term));
}

Value Rows::map(const Form& form, const ArgumentList& arguments, std::size_t length, Types types,
                SEXP like) {
  if (!takes(length) || (types != kDoubleType && types != kLogicalType)) return {};
  const auto is_odd = [](SEXP x) { return !is_numbers(x) || Rf_isObject(x); };
  if (any_value(arguments, is_odd) || !any_value(arguments, is_symbolic)) return {};
  const bool begun = any_value(arguments, [](SEXP x) { return long_term_of(x).has_value(); });
  RowTerm term{RowTerm::kMap, {}, {}, form};
  for (const Argument& argument : arguments) {
    const auto operand = term_for(argument.value, length, !begun);
    if (!operand) return {};
    term.operands.push_back(*operand);
  }
  return make_long_vector({add(std::move(term)), types == kLogicalType},
                          static_cast<R_xlen_t>(length), alarm_, like);
}

Value Rows::product(const Form& form, SEXP matrix, SEXP coefficients) {
  const std::size_t size = std::size_t(form.n) * form.k;
  if (!takes(form.n) || form.m != 1 || !is_numbers(matrix) || !is_numbers(coefficients) ||
      XLENGTH(coefficients) != form.k || std::size_t(XLENGTH(matrix)) != size ||
      !is_symbolic(coefficients)) {
    return {};
  }
  // A slot is not finite.
  const Value data = finite_doubles(matrix, size);
  if (!data) return {};
  return make_long_vector({add({RowTerm::kProduct, refs_of(coefficients), data}), false}, form.n,
                          alarm_, R_NilValue);
}

Value Rows::changed(SEXP x, Types types, SEXP like) {
  if (types != kDoubleType && types != kLogicalType) require_elements(x);
  return make_long_vector({long_term_of(x)->term, types == kLogicalType}, XLENGTH(x), alarm_, like);
}

// As passes/expansion.cpp would find it, in what differs from row to row and depends on the point.
int Rows::degree(std::size_t index, std::vector<int>& known) const {
  const RowTerm& term = terms_[index];
  if (term.kind != RowTerm::kMap)
    return term.kind == RowTerm::kLookup || term.kind == RowTerm::kProduct;
  const auto of = [&](std::size_t j) { return known[term.operands[j]]; };
  switch (term.form.op) {
    case Op::kAdd:
    case Op::kSubtract:
      return std::max({of(0), of(1), 1});
    case Op::kMultiply:
      if (std::min(of(0), of(1)) == 0) return std::max({of(0), of(1), 1});
      return term.operands[0] == term.operands[1] ? of(0) + 1 : kNoPolynomial;
    case Op::kPower:
      return RefSpan(terms_[term.operands[1]].refs) == 2.0 ? of(0) + 1 : kNoPolynomial;
    case Op::kDivide:
      return of(1) == 0 ? std::max(of(0), 1) : kNoPolynomial;
    case Op::kRepair:
      return of(0);
    case Op::kLogNormal:
      return std::max(of(2), of(3)) == 0 ? std::max(of(0), of(1)) + 1 : kNoPolynomial;
    default:
      return kNoPolynomial;
  }
}

RoutineCall Rows::sum(SEXP x, Refs& inputs) {
  const std::size_t root = long_term_of(x)->term, length = XLENGTH(x);
  RowFormula formula(terms_, root, length);
  if (formula.has_pinned_slopes()) require_elements(x);
  std::vector<int> degrees(root + 1);
  for (const std::size_t term : formula.terms()) degrees[term] = degree(term, degrees);
  Hoisting& hoisting = hoisting_[length];
  hoisting.possible = hoisting.possible && degrees[root] < kNoPolynomial;
  hoisting.numbers += length * formula.numbers_per_row();
  formula.merge_equal_rows();
  inputs = formula.inputs();
  return formula.routine();
}

void Rows::prefer_hoisting() {
  for (std::size_t k = 0; k < hoisting_.size() && alarm() == 0; ++k) {
    if (hoisting_.value(k).possible && hoisting_.value(k).numbers <= kMostHoistedNumbers)
      *alarm_number_ = static_cast<double>(hoisting_.key(k).first);
  }
}

}  // namespace carlo
