// The types that arithmetic gives, and the points at which R's integers overflow.
#include <climits>

#include "translate/translator.h"

namespace carlo {
namespace {

constexpr int kDeepestSearch = 40;
constexpr Interval kIntegers{-INT_MAX, INT_MAX};

Interval hull(Interval a, Interval b) { return {std::min(a.low, b.low), std::max(a.high, b.high)}; }

Interval as_integers(Interval x) {
  return {std::max(x.low, kIntegers.low), std::min(x.high, kIntegers.high)};
}

Interval combined(Op op, Interval a, Interval b) {
  if (op == Op::kAdd) return {a.low + b.low, a.high + b.high};
  if (op == Op::kSubtract) return {a.low - b.high, a.high - b.low};
  if (!std::isfinite(a.low + a.high + b.low + b.high)) return {};
  const auto [low, high] =
      std::minmax({a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high});
  return {low, high};
}

}  // namespace

// Bounds that hold at every point. They spare most integers the test for overflow.
Interval Translator::interval_of(RefSpan refs, int depth) {
  Interval all{0, 0};
  std::uint32_t last = Graph::kInput;
  for (const Ref ref : refs) {
    if (!is_slot(ref)) {
      if (!std::isnan(ref)) all = hull(all, {ref, ref});
      continue;
    }
    const std::uint32_t index = builder_.graph.producer(ref);
    if (index == Graph::kInput || depth > kDeepestSearch) return {};
    if (index == last) continue;
    const Interval* found = intervals_.find(last = index);
    if (!found) found = &intervals_.get(index, interval_of(builder_.graph.nodes[index], depth + 1));
    all = hull(all, *found);
  }
  return all;
}

Interval Translator::interval_of(const Node& node, int depth) {
  const Operation& row = operation(node.form.op);
  const auto of = [&](std::size_t j) {
    return interval_of(builder_.graph.operand(node, j), depth);
  };
  const auto n = static_cast<double>(node.form.n);
  if (row.logical) return {0, 1};
  switch (node.form.op) {
    case Op::kAdd:
    case Op::kSubtract:
    case Op::kMultiply:
      return combined(node.form.op, of(0), of(1));
    case Op::kSum:
      return combined(Op::kMultiply, of(0), {0, n});
    case Op::kIfElse:
      return hull(of(1), of(2));
    case Op::kMinimum:
    case Op::kMaximum:
      return hull(of(0), of(1));
    case Op::kSmallest:
    case Op::kLargest:
      return of(0);
    case Op::kLookup:
      return of(1);
    default:
      break;
  }
  if (row.name == "order") return {0, n};
  if (row.name == "categorical") return {0, static_cast<double>(node.form.k)};
  if (row.name == "cumsum") return combined(Op::kMultiply, of(0), {0, n});
  if (row.name == "rbinom") return of(0);
  if (row.name == "runif") return hull(of(0), of(1));
  if (row.name == "ceiling" || row.name == "floor") return combined(Op::kAdd, of(0), {-1, 1});
  if (row.name == "rpois" || row.name == "rgeom" || row.name == "rnbinom") return {0, kInf};
  return {};
}

// The types of function(...) on values like these. R decides, since its versions differ.
Types Translator::result_types(SEXP function, const std::vector<Types>& given) {
  if (std::count(given.begin(), given.end(), kDoubleType)) return kDoubleType;
  Types result = 0;
  for (const Types level : kEachType) {
    ArgumentList samples;
    bool fresh = result == 0;
    for (const Types types : given) {
      // NULL counts as an integer.
      samples.push_back({make_numbers(1.0, types ? nearest_type(types, level) : kIntegerType)});
      fresh = fresh || (types & level && types & (level - 1));
    }
    if (fresh) result |= samples.empty() ? kDoubleType : types_of(call_r(function, samples));
  }
  return result;
}

// The result of an operation on integers. The points at which R gives NA are left to it.
Refs Translator::as_in_integers(Op op, RefSpan a, RefSpan b, Refs result) {
  const auto n = static_cast<std::int32_t>(result.size());
  const bool divides = operation(op).name[0] == '%';
  if (n == 0 || (!divides && op != Op::kAdd && op != Op::kSubtract && op != Op::kMultiply))
    return result;
  const Interval left = as_integers(interval_of(a)), right = as_integers(interval_of(b));
  const Interval range = divides ? Interval{0, 0} : combined(op, left, right);
  Refs faults{0};
  if (divides) {
    faults = builder_.apply({Op::kEqual, n}, {b, 0.0});
  } else if (range.low < kIntegers.low || range.high > kIntegers.high) {
    const Refs sizes =
        range.low >= kIntegers.low ? result : builder_.apply({operation_named("abs"), n}, {result});
    faults = builder_.apply({Op::kLess, n}, {kIntegers.high, sizes});
  }
  if (faults.size() > 1) faults = {builder_.sum(builder_.apply({Op::kGate, n}, {1.0, faults}))};
  defer_if(builder_.scalar(Op::kGate, 1, faults[0]));
  // An integer zero has no sign, which a division would show.
  if ((divides || op == Op::kMultiply) && std::min(left.low, right.low) < 0) {
    for (int turn = 0; turn < 2; ++turn) result = builder_.apply({Op::kSubtract, n}, {0.0, result});
  }
  return result;
}

Value Translator::op_promote(ArgumentList& arguments) {
  SEXP terms = arguments[2].value;
  std::vector<Types> given;
  for (R_xlen_t j = 0; j < XLENGTH(terms); ++j) given.push_back(types_within(VECTOR_ELT(terms, j)));
  return retyped(arguments[0].value, result_types(arguments[1].value, given));
}

Value Translator::op_retype(ArgumentList& arguments) {
  Types types = 0;
  for (std::size_t j = 1; j < arguments.size(); ++j) types |= types_within(arguments[j].value);
  if (arguments.size() == 3 && is_numbers(arguments[1].value) && is_numbers(arguments[2].value))
    types = either_type(arguments[1].value, arguments[2].value);
  return retyped(arguments[0].value, types ? types : kDoubleType);
}

Value Translator::retyped(SEXP x, Types types) {
  if (long_term_of(x) && !Rf_isObject(x)) return rows_.changed(x, types, x);
  ArgumentList one{{x}};
  return elementwise(
      one, 0, [&](ArgumentList& bare) { return make_numbers(numbers(bare[0].value), types); });
}

Value Translator::op_may_be(ArgumentList& arguments) {
  return Rf_ScalarLogical((types_within(arguments[0].value) & types_of(arguments[1].value)) != 0);
}

Value Translator::op_bounds(ArgumentList& arguments) {
  SEXP x = arguments[0].value;
  const Interval range =
      long_term_of(x) && is_logical(x) ? Interval{0, 1} : as_integers(interval_of(numbers(x)));
  return make_numbers(Refs{range.low, range.high}, kDoubleType);
}

Types Translator::types_within(SEXP x) {
  return types_of(is_ragged(x) ? field(parts_of(x), "values") : x);
}

}  // namespace carlo
