#include "graph/builder.h"

#include "math/buffer.h"

namespace carlo {
namespace {

// Scalar functions fold a map, so that a constant is the same on every instruction set.
Refs fold(const Form& form, const Operands& operands, const Extents& sizes) {
  const Operation& row = operation(form.op);
  if (row.scalar) {
    Refs result(sizes.result);
    double x[kMaxArguments] = {};
    for (std::size_t i = 0; i < result.size(); ++i) {
      for (std::size_t j = 0; j < row.arity; ++j) x[j] = operands[j][i];
      result[i] = row.scalar(x[0], x[1], x[2], x[3]);
    }
    return result;
  }
  std::array<Buffer, kMaxArguments> copies;
  const double* args[kMaxArguments] = {};
  unsigned broadcast = 0;
  for (std::size_t j = 0; j < sizes.arity; ++j) {
    copies[j].assign(operands[j].begin(), operands[j].end());
    args[j] = copies[j].data();
    if (operands[j].size() < sizes.argument[j]) broadcast |= 1U << j;
  }
  Buffer out(sizes.result);
  execute(form, out.data(), args, broadcast);
  return {out.begin(), out.end()};
}

std::uint64_t fingerprint(const Form& form, const Operands& operands, std::size_t arity) {
  std::uint64_t hash = mix(static_cast<std::uint64_t>(form.op), form.n);
  for (std::size_t j = 0; j < arity; ++j) {
    for (const Ref ref : operands[j]) hash = mix(hash, to_bits(ref));
  }
  return hash;
}

bool is_number(RefSpan refs, double value) { return refs.size() == 1 && refs[0] == value; }

bool repeat(RefSpan refs, std::size_t n, Refs& result) {
  result.resize(n);
  for (std::size_t i = 0; i < n; ++i) result[i] = refs[i];
  return true;
}

}  // namespace

Refs Builder::apply(const Form& form, const Operands& given) {
  const Extents sizes = extents(form);
  Operands operands;
  bool constant = true;
  for (std::size_t j = 0; j < sizes.arity; ++j) {
    const bool broadcast = (sizes.may_broadcast >> j & 1) && given[j].size() && given[j].uniform();
    operands[j] = broadcast ? RefSpan(given[j].begin(), 1) : given[j];
    constant = constant && operands[j].constant();
  }
  const std::uint64_t key = mix(mix(++place, static_cast<std::uint64_t>(form.op)), form.detail);
  if (sizes.result == 0) return {};
  const Operation& row = operation(form.op);
  const bool unique = row.random || row.shape == Shape::kCall || is_record(form.op);
  if (constant && !unique) return fold(form, operands, sizes);

  Site& site = sites_.get(key, {static_cast<std::uint32_t>(sites_.size())});
  if (unique) return graph.add(form, operands, guard, site.id).results();
  Refs result;
  // Whatever a simplification adds, later nodes keep their places.
  const std::uint64_t resume = place;
  place = key;
  const bool simplified = simplify(form, operands, site.varies, result);
  place = resume;
  if (simplified) return result;

  if (matches(site.last, form, operands) && !site.varies) return reuse(site.last);
  site.varies = site.varies || site.last != Graph::kInput;
  site.last = static_cast<std::uint32_t>(graph.nodes.size());
  if (!site.varies || sizes.result > 64) {
    auto& known = known_.get(fingerprint(form, operands, sizes.arity), site.last);
    if (matches(known, form, operands)) return reuse(site.last = known);
    known = site.last;
  }
  return graph.add(form, operands, guard, site.id).results();
}

bool Builder::simplify(const Form& form, const Operands& x, bool varies, Refs& result) {
  const std::size_t n = form.n;
  // In a loop a 1 or a 0 is likely an element of the data, and leaving out its node would break up
  // the batch.
  const auto is_neutral = [&](RefSpan refs, double value) {
    return !varies && is_number(refs, value);
  };
  switch (form.op) {
    case Op::kAdd:
      if (is_neutral(x[0], 0)) return repeat(x[1], n, result);
      [[fallthrough]];
    case Op::kSubtract:
      return is_neutral(x[1], 0) && repeat(x[0], n, result);
    case Op::kMultiply:
      if (is_neutral(x[0], 1)) return repeat(x[1], n, result);
      return is_neutral(x[1], 1) && repeat(x[0], n, result);
    case Op::kDivide: {
      int exponent;
      if (varies || x[1].size() != 1 || std::fabs(std::frexp(x[1][0], &exponent)) != 0.5 ||
          std::abs(exponent) > 1000) {
        return false;
      }
      result = apply({Op::kMultiply, form.n}, {x[0], 1 / x[1][0]});
      return true;
    }
    case Op::kPower:
      return !varies && x[1].size() == 1 && expand_power(form, x[0], x[1][0], result);
    case Op::kAnd:
    case Op::kGate:
      return (is_neutral(x[0], 0) || is_neutral(x[1], 0)) && repeat(0.0, n, result);
    case Op::kIfElse:
      if (!x[0].constant() || (n > 1 && x[0].size() > 1)) return false;
      return repeat(std::isnan(x[0][0]) ? RefSpan(na()) : x[0][0] != 0 ? x[1] : x[2], n, result);
    case Op::kSum:
    case Op::kProduct:
    case Op::kSmallest:
    case Op::kLargest: {
      if (n == 1) return repeat(x[0], form.m, result);
      if (form.m > 1 || n > 3 || form.op == Op::kProduct) return false;
      const Op pair = form.op == Op::kSum        ? Op::kAdd
                      : form.op == Op::kSmallest ? Op::kMinimum
                                                 : Op::kMaximum;
      result = {scalar(pair, x[0][0], x[0][1])};
      if (n == 3) result[0] = scalar(pair, result[0], x[0][2]);
      return true;
    }
    default:
      return false;
  }
}

bool Builder::expand_power(const Form& form, RefSpan base, double exponent, Refs& result) {
  if (exponent == 1) return repeat(base, form.n, result);
  if (exponent == 0.5) {
    result = apply({Op::kSqrt, form.n}, {base});
    return true;
  }
  if (exponent != 2 && exponent != 3 && exponent != 4) return false;
  const Form multiply{Op::kMultiply, form.n};
  result = apply(multiply, {base, base});
  if (exponent > 2) result = apply(multiply, {result, exponent == 3 ? base : RefSpan(result)});
  return true;
}

bool Builder::matches(std::uint32_t index, const Form& form, const Operands& operands) const {
  if (index >= graph.nodes.size()) return false;
  const Node& node = graph.nodes[index];
  if (std::memcmp(&node.form, &form, sizeof form) != 0) return false;
  for (std::size_t j = 0; j < node.arity; ++j) {
    if (!(graph.operand(node, j) == operands[j])) return false;
  }
  return true;
}

Refs Builder::reuse(std::uint32_t index) {
  Node& node = graph.nodes[index];
  if (!same(node.guard, guard)) node.guard = kAlways;
  return node.results();
}

Ref Builder::sum(RefSpan terms) {
  if (terms.size() == 0) return 0;
  return apply({Op::kSum, static_cast<std::int32_t>(terms.size())}, {terms})[0];
}

// What was added to `base` to give `total`, or NA when `total` is not such a sum.
Ref Builder::increment_over(Ref base, Ref total) const {
  if (same(base, total)) return 0;
  const Node* node = graph.producer_node(total);
  if (!node || !node->is(Op::kAdd) || node->size != 1) return na();
  return same(graph.operand(*node, 0)[0], base) ? graph.operand(*node, 1)[0] : na();
}

// Choosing between increments, not totals, keeps a running sum free of the choices in a loop.
Ref Builder::choose(Ref test, Ref yes, Ref no) {
  if (same(yes, no)) return yes;
  for (const Ref total : {yes, no}) {
    const Node* node = graph.producer_node(total);
    if (!node || !node->is(Op::kAdd) || node->size != 1) continue;
    const Ref base = graph.operand(*node, 0)[0];
    const Ref if_yes = increment_over(base, yes), if_no = increment_over(base, no);
    if (!is_slot(base) || same(if_yes, na()) || same(if_no, na())) continue;
    const Ref increment = scalar(Op::kIfElse, test, if_yes, if_no);
    return scalar(Op::kAdd, base, increment);
  }
  return scalar(Op::kIfElse, test, yes, no);
}

void Builder::roll_back(std::size_t count) {
  graph.truncate(count);
  ++roll_backs;
  unchanged = std::min(unchanged, count);
  for (std::size_t k = 0; k < sites_.size(); ++k) {
    Site& site = sites_.value(k);
    if (site.last != Graph::kInput && site.last >= count) site = {site.id};
  }
}

Refs apply_map(Builder& builder, Op op, const Operands& operands) {
  std::size_t n = 1;
  for (const RefSpan& operand : operands) n = operand.uniform() ? n : operand.size();
  return builder.apply({op, static_cast<std::int32_t>(n)}, operands);
}

}  // namespace carlo
