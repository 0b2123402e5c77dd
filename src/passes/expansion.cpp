#include "passes/expansion.h"

#include "parallel/workers.h"

namespace carlo {
namespace {

// The factorization takes the square of the first, and the second bounds the work for each term.
constexpr std::size_t kWidestForm = 128, kMostVisits = 1000, kDeepestTerm = 300;

// Whether the formula of a repaired density is ever not finite where the density is.
bool can_fail(const Node& repair) {
  const std::string_view name = operation(static_cast<Op>(repair.form.detail)).name;
  return name != "dnorm" && name != "dlnorm" && name != "dexp";
}

}  // namespace

Expansion::Expansion(const Graph& graph, const Node& sum, std::uint32_t first_node,
                     const Origins& origins)
    : graph_(graph), first_node_(first_node), size_(sum.form.n), origins_(origins) {
  const RefSpan a = graph.operand(sum, 0), b = graph.operand(sum, sum.arity - 1);
  if (sum.is(Op::kDot)) failed_ = product_degree(a, b, 0) == Degree::kOther;
  for (std::size_t i = 0; i < size_ && !failed_; ++i) {
    if (i % 65536 == 65535) check_stop();
    visits_ = 0;
    const std::size_t before = hoisted_;
    sum.is(Op::kDot) ? add_product(a[i], b[i], 1, 0) : add(a[i], 1, 0);
    hoisted_ = std::min(hoisted_, before + 1);
  }
  for (const Total& weight : linear) failed_ = failed_ || !(std::fabs(weight.value()) < 1e300);
}

void Expansion::add_wanted(Origins& origins) const {
  // Nearer to zero than this, in their own units and in sds, data lose no digit that matters.
  constexpr double kFar = 1000;
  for (std::size_t k = 0; k < spreads_.size(); ++k) {
    const Spread& data = spreads_.value(k);
    const double shift = data.sum / data.weight, mean = data.first + shift;
    const double variance = data.squares / data.weight - shift * shift;
    if (std::isfinite(mean) && (std::fabs(mean) > kFar || square(mean / kFar) > variance))
      origins[spreads_.key(k)] = mean;
  }
}

const Node* Expansion::long_source(Ref ref) const {
  const Node* node = graph_.producer_node(ref);
  return node && graph_.producer(ref) >= first_node_ && 4 * std::size_t{node->size} > size_ &&
                 !operation(node->form.op).random
             ? node
             : nullptr;
}

Expansion::Degree Expansion::degree(RefSpan refs, std::size_t depth) {
  Degree highest = Degree::kShared;
  const Node* last = nullptr;
  for (const Ref ref : refs) {
    const Node* node = long_source(ref);
    if (!node || node == last) continue;
    const Degree* found = degrees_.find(last = node);
    if (!found) {
      const Degree own = depth < kDeepestTerm ? degree(*node, depth + 1) : Degree::kOther;
      found = &degrees_.get(node, own);
    }
    highest = std::max(highest, *found);
  }
  return highest;
}

Expansion::Degree Expansion::degree(const Node& node, std::size_t depth) {
  const auto operand = [&](std::size_t j) { return graph_.operand(node, j); };
  const auto of = [&](std::size_t j) { return degree(operand(j), depth); };
  switch (node.form.op) {
    case Op::kAdd:
    case Op::kSubtract: {
      const Degree a = of(0), b = of(1);
      if (std::min(a, b) == Degree::kOther) return Degree::kOther;
      return std::clamp(std::max(a, b), Degree::kLinear, Degree::kPartly);
    }
    case Op::kMultiply:
      return product_degree(operand(0), operand(1), depth);
    case Op::kDivide:
      return of(1) == Degree::kShared ? std::max(of(0), Degree::kLinear) : Degree::kOther;
    case Op::kRepair:
      return std::max(of(0), Degree::kLinear);
    case Op::kLogNormal:
      return std::max(of(0), of(1)) <= Degree::kLinear && std::max(of(2), of(3)) == Degree::kShared
                 ? Degree::kQuadratic
                 : Degree::kOther;
    case Op::kMatrixProduct:
      return node.form.m == 1 && operand(0).constant() && of(1) == Degree::kShared ? Degree::kLinear
                                                                                   : Degree::kOther;
    default:
      return Degree::kOther;
  }
}

Expansion::Degree Expansion::product_degree(RefSpan a, RefSpan b, std::size_t depth) {
  const Degree left = degree(a, depth), right = degree(b, depth);
  if (std::min(left, right) == Degree::kShared) return std::max({left, right, Degree::kLinear});
  return left == Degree::kLinear && a == b ? Degree::kQuadratic : Degree::kOther;
}

Expansion::Factor Expansion::times(Factor earlier, Op op, Ref number, double origin) {
  const std::uint64_t key =
      std::uint64_t{earlier} << 33 | std::uint64_t{op == Op::kDivide} << 32 | slot_of(number);
  const auto next = static_cast<Factor>(factors.size());
  const Factor factor = known_.get({key, origin == 0 ? 0 : to_bits(origin)}, next);
  if (factor == next) {
    factors.push_back({earlier, op, number, origin});
    linear.emplace_back();
    is_linear.push_back(false);
    failed_ = failed_ || factors.size() > size_ / 4;
  }
  return factor;
}

void Expansion::add_shared(double weight, Factor factor) {
  ++hoisted_;
  if (in_square_) {
    form_.emplace_back(factor, weight);
  } else {
    linear[factor] += weight;
    is_linear[factor] = true;
  }
}

void Expansion::add(Ref ref, double weight, Factor factor) {
  if ((failed_ = failed_ || ++visits_ > kMostVisits)) return;
  if (!is_slot(ref)) return add_shared(weight * ref, factor);
  const Node* node = long_source(ref);
  if (!node) return add_shared(weight, times(factor, Op::kMultiply, ref));
  if (degree(ref) == Degree::kOther) {
    Rest& others = rest[{factor, graph_.producer(ref)}];
    others.terms.push_back(ref);
    return others.weights.push_back(weight);
  }
  const std::size_t i = slot_of(ref) - node->first;
  const auto at = [&](std::size_t j) { return graph_.operand(*node, j)[i]; };
  switch (node->form.op) {
    case Op::kAdd:
    case Op::kSubtract:
      return add_pair(*node, at(0), at(1), weight, factor);
    case Op::kMultiply:
      return add_product(at(0), at(1), weight, factor);
    case Op::kDivide:
      return is_slot(at(1)) ? add(at(0), weight, times(factor, Op::kDivide, at(1)))
                            : add(at(0), weight / at(1), factor);
    case Op::kLogNormal:
      add(at(3), weight, factor);
      return add_square(node, at(0), at(1), at(2), -weight / 2, factor);
    case Op::kMatrixProduct:
      for (std::size_t j = 0; j < graph_.operand(*node, 1).size(); ++j) {
        add(graph_.operand(*node, 1)[j], weight * graph_.operand(*node, 0)[j * node->size + i],
            factor);
      }
      return;
    default:
      scales_a_repair_ = scales_a_repair_ || (factor != 0 && can_fail(*node));
      return add(at(0), weight, factor);
  }
}

// Adds weight * (a + b) for a node that adds, and weight * (a - b) for any other.
void Expansion::add_pair(const Node& node, Ref a, Ref b, double weight, Factor factor) {
  const double sign = node.is(Op::kAdd) ? 1 : -1;
  const Ref number = is_slot(a) ? a : b;
  if (is_slot(a) != is_slot(b) && !long_source(number)) {
    // The pair is slope * (number - root).
    const double slope = is_slot(a) ? weight : sign * weight, root = -sign * (is_slot(a) ? b : a);
    const Origins::Key key{node.first, slot_of(number)};
    if (const double* found = origins_.find(key)) {
      add_shared(slope * (*found - root), factor);
      return add_shared(slope, times(factor, Op::kMultiply, number, *found));
    }
    Spread& data = spreads_.get(key, {root});
    const double gap = root - data.first, share = in_square_ ? weight * weight : std::fabs(weight);
    data.weight += share;
    data.sum += share * gap;
    data.squares += share * gap * gap;
  }
  if (sign < 0 && is_slot(a) && is_slot(b) && !long_source(a) && !long_source(b)) {
    subtracts_shared_ = true;
    // No check could see these cancel inside a square.
    failed_ = failed_ || (in_square_ && !same(a, b));
  }
  add(a, weight, factor);
  add(b, sign * weight, factor);
}

void Expansion::add_product(Ref a, Ref b, double weight, Factor factor) {
  if (!is_slot(a) || (long_source(b) && !long_source(a))) std::swap(a, b);
  if (!is_slot(b)) return add(a, weight * b, factor);
  if (!long_source(b)) return add(a, weight, times(factor, Op::kMultiply, b));
  add_square(nullptr, a, 0, 1, weight, factor);
}

// Adds weight * ((a - b) * scale)^2. `node` takes the difference, and without one b is 0.
void Expansion::add_square(const Node* node, Ref a, Ref b, Ref scale, double weight,
                           Factor factor) {
  const double root = std::sqrt(std::fabs(weight)) * (is_slot(scale) ? 1 : scale);
  const Factor inner = is_slot(scale) ? times(0, Op::kMultiply, scale) : 0;
  form_.clear();
  in_square_ = true;
  node ? add_pair(*node, a, b, root, inner) : add(a, root, inner);
  in_square_ = false;
  std::sort(form_.begin(), form_.end());
  signature_.clear();
  row_.clear();
  for (const auto& [column, value] : form_) {
    if (signature_.empty() || signature_.back() != column) {
      signature_.push_back(column);
      row_.push_back(0);
    }
    row_.back() += value;
    failed_ = failed_ || !(std::fabs(value) < 1e100) || (value != 0 && std::fabs(value) < 1e-100);
  }
  if ((failed_ = failed_ || row_.empty() || row_.size() > kWidestForm)) return;
  SquareGroups& groups = squares[{factor, weight < 0}];
  groups.try_emplace(signature_, row_.size()).first->second.add(row_.data());
}

}  // namespace carlo
