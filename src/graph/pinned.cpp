#include "graph/pinned.h"

#include "math/special.h"

namespace carlo {
namespace {

// Beside numbers and slots, a value may be NaN for "some fixed number", or NA for "0 or infinite".
const Ref kMoves = ref_to(0);

bool is_extreme(Ref x) { return x == 0 || std::isinf(x) || same(x, na()); }

Ref pinned_product(Ref a, Ref b) {
  if (a == 0 || b == 0) return 0;
  if (!std::isunordered(a, b)) return a * b;
  if (is_extreme(a) || is_extreme(b)) return na();
  return is_slot(a) || is_slot(b) ? kMoves : kNaN;
}

Ref pinned_map(Op op, const std::array<Ref, kMaxArguments>& x) {
  const Operation& row = operation(op);
  const auto [a, b, c, d] = x;
  if (row.scalar && !std::isunordered(a, b) && !std::isunordered(c, d)) {
    const double y = row.scalar(a, b, c, d);
    return std::isnan(y) ? kNaN : y;
  }
  if (op == Op::kMultiply) return pinned_product(a, b);
  if (op == Op::kDivide) return pinned_product(a, std::isnan(b) ? b : 1 / b);
  if (op == Op::kAdd || op == Op::kSubtract) {
    if (std::isinf(a)) return a;
    if (std::isinf(b)) return op == Op::kAdd ? b : -b;
  }
  if (op == Op::kPower && (a == 1 || b == 0)) return 1;
  if (op == Op::kPower && (is_extreme(a) || std::isinf(b))) return na();
  if ((op == Op::kSqrt || op == Op::kLog) && is_extreme(a)) return na();
  if (op == Op::kIfElse && !std::isnan(a)) return a != 0 ? b : c;
  if (row.is_cdf() && (a <= row.bottom || a >= row.top) && !std::isnan(x[row.arity - 1])) {
    const Tail tail = Tail::decode(x[row.arity - 1]);
    return a <= row.bottom ? tail.at_bottom() : tail.at_top();
  }
  if (row.is_quantile && !std::isunordered(a, x[row.arity - 1])) {
    const double code = x[row.arity - 1];
    if (a == Tail::decode(code).at_bottom() || a == Tail::decode(code).at_top())
      return row.scalar(a, 1, row.arity == 3 ? code : 1, code);
  }
  return row.random || std::any_of(x.begin(), x.end(), is_slot) ? kMoves : kNaN;
}

// Whether its slopes are finite wherever its operands and its result are.
bool is_gentle(Op op) {
  static constexpr std::string_view names[]{
      "*",        "/",        "pmin", "pmax", "abs",        "exp",        "log1p",
      "expm1",    "sin",      "cos",  "tanh", "log_normal", "normal_cdf", "log_normal_cdf",
      "logistic", "log1p_exp"};
  return is_listed(operation(op).name, names);
}

}  // namespace

Pinned::Pinned(const Graph& graph) : graph_(graph), values_(graph.slots(), kMoves) {
  for (const Node& node : graph.nodes) {
    for (std::size_t i = 0; i < node.size; ++i) values_[node.first + i] = result_at(node, i);
    positive_.push_back(is_positive(node));
  }
}

bool Pinned::is_positive(RefSpan refs) const {
  return std::all_of(refs.begin(), refs.end(), [this](Ref ref) {
    return is_slot(ref) ? graph_.producer_node(ref) && positive_[graph_.producer(ref)] : ref >= 0;
  });
}

bool Pinned::is_positive(const Node& node) const {
  static constexpr std::string_view names[]{"exp", "logistic", "log1p_exp", "normal_cdf",
                                            "positive"};
  switch (node.form.op) {
    case Op::kAdd:
    case Op::kMultiply:
    case Op::kSum:
    case Op::kDot:
      return is_positive(graph_.all_operands(node));
    case Op::kDivide:
    case Op::kPower:
    case Op::kSqrt:
    case Op::kLog1p:
      return is_positive(graph_.operand(node, 0));
    default:
      return operation(node.form.op).is_cdf() || is_listed(operation(node.form.op).name, names);
  }
}

bool Pinned::is_power_of_positive(const Node& node) const {
  return (node.is(Op::kPower) || node.is(Op::kSqrt)) && is_positive(graph_.operand(node, 0));
}

Ref Pinned::value(Ref ref) const {
  return is_slot(ref) ? values_[slot_of(ref)] : std::isnan(ref) ? kNaN : ref;
}

Pinned::Values Pinned::operands_at(const Node& node, std::size_t i) const {
  Values x{};
  for (std::size_t j = 0; j < node.arity; ++j) x[j] = value(graph_.operand(node, j)[i]);
  return x;
}

Ref Pinned::result_at(const Node& node, std::size_t i) const {
  if (operation(node.form.op).shape == Shape::kMap)
    return pinned_map(node.form.op, operands_at(node, i));
  const bool is_product = node.is(Op::kMatrixProduct);
  if (!is_product && !node.is(Op::kSum) && !node.is(Op::kDot)) return kMoves;
  const std::size_t n = node.form.n, terms = is_product ? node.form.k : n;
  const RefSpan left = graph_.operand(node, 0), right = graph_.operand(node, node.arity - 1);
  bool zero = true;
  for (std::size_t k = 0; k < terms; ++k) {
    const Ref a = value(left[is_product ? k * n + i % n : i * n + k]);
    const Ref b = node.is(Op::kSum) ? 1 : value(right[(is_product ? i / n : i) * terms + k]);
    const Ref term = pinned_product(a, b);
    if (is_slot(term)) return kMoves;
    zero = zero && term == 0;
  }
  return zero ? 0 : kNaN;
}

Refs Pinned::mask(const Node& node, std::size_t operand) const {
  const Op op = node.form.op;
  const bool passes_all =
      op == Op::kAdd || op == Op::kSubtract || op == Op::kIfElse || op == Op::kRepair;
  if (passes_all || operation(op).shape != Shape::kMap) return {};
  const bool gentle = is_gentle(op);
  const auto is_tame = [](Ref x) { return is_slot(x) || std::isfinite(x); };
  Refs mask;
  for (std::size_t i = 0; i < node.size; ++i) {
    const Ref ref = graph_.operand(node, operand)[i], result = values_[node.first + i];
    if (!is_slot(ref) || (is_slot(result) && is_slot(value(ref)))) continue;
    const Values x = operands_at(node, i);
    if (gentle && is_tame(result) && std::all_of(x.begin(), x.end(), is_tame)) continue;
    mask.resize(node.size, 1);
    mask[i] = 0;
  }
  return mask;
}

}  // namespace carlo
