#include "passes/formula.h"

#include <cctype>
#include <string>

namespace carlo {
namespace {

Refs map_of(Builder& builder, Op op, const Operands& operands) {
  std::size_t n = 1;
  for (const RefSpan& operand : operands) n = operand.uniform() ? n : operand.size();
  return builder.apply({op, static_cast<std::int32_t>(n)}, operands);
}

// Sums, products, signs, whole numbers, parentheses, calls of operations, the arguments a to d and
// the result y.
class Formula {
 public:
  Formula(Builder& builder, std::string_view text, const std::array<Refs, kMaxArguments>& operands,
          const Refs& result)
      : builder_(builder), text_(text), operands_(operands), result_(result) {}

  Scaled sum() {
    Scaled total = product();
    for (char sign; (sign = take("+-"));) {
      const Refs left = whole(total), right = whole(product());
      total = term(apply_map(builder_, sign == '+' ? Op::kAdd : Op::kSubtract, {left, right}));
    }
    return total;
  }

 private:
  static Scaled term(const Refs& refs) {
    return RefSpan(refs).uniform() ? Scaled{{1}, refs[0]} : Scaled{refs};
  }
  Refs whole(const Scaled& x) { return apply_map(builder_, Op::kMultiply, {x.factor, x.values}); }

  char take(std::string_view choices) {
    while (!text_.empty() && text_[0] == ' ') text_.remove_prefix(1);
    if (text_.empty() || choices.find(text_[0]) == choices.npos) return 0;
    const char taken = text_[0];
    text_.remove_prefix(1);
    return taken;
  }

  Scaled product() {
    Scaled total = atom();
    for (char sign; (sign = take("*/"));) {
      const Scaled next = atom();
      const Op op = sign == '*' ? Op::kMultiply : Op::kDivide;
      total = {apply_map(builder_, op, {total.values, next.values}),
               builder_.scalar(op, total.factor, next.factor)};
    }
    return total;
  }

  Scaled atom() {
    if (take("-")) {
      const Scaled x = atom();
      return {x.values, builder_.scalar(Op::kMultiply, -1, x.factor)};
    }
    if (take("(")) {
      const Scaled x = sum();
      take(")");
      return x;
    }
    std::string word;
    while (const char letter = take("abcdefghijklmnopqrstuvwxyz0123456789_<=")) word += letter;
    if (std::isdigit(static_cast<unsigned char>(word.at(0))))
      return {{1}, static_cast<double>(std::stoi(word))};
    if (word == "pi") return {{1}, kPi};
    if (!take("(")) return term(word == "y" ? result_ : operands_.at(word[0] - 'a'));
    std::array<Refs, kMaxArguments> arguments;
    for (std::size_t j = 0; j == 0 || take(",)") == ','; ++j) arguments.at(j) = whole(sum());
    const Op op = word == "pow" ? Op::kPower : operation_named(word);
    return term(map_of(builder_, op, {arguments[0], arguments[1], arguments[2], arguments[3]}));
  }

  Builder& builder_;
  std::string_view text_;
  const std::array<Refs, kMaxArguments>& operands_;
  const Refs& result_;
};

// A central difference of the fourth order, good to about ten digits.
Refs difference(Builder& builder, Op op, std::size_t argument,
                std::array<Refs, kMaxArguments> operands, const Refs& step) {
  const Refs at = operands[argument];
  Refs total{0};
  for (const auto& [shift, weight] :
       {std::pair{-2.0, 1.0}, {-1.0, -8.0}, {1.0, 8.0}, {2.0, -1.0}}) {
    operands[argument] =
        apply_map(builder, Op::kAdd, {at, apply_map(builder, Op::kMultiply, {shift, step})});
    const Refs value = map_of(builder, op, {operands[0], operands[1], operands[2], operands[3]});
    total = apply_map(builder, Op::kAdd,
                      {total, apply_map(builder, Op::kMultiply, {weight / 12, value})});
  }
  return apply_map(builder, Op::kDivide, {total, step});
}

}  // namespace

Refs apply_map(Builder& builder, Op op, std::initializer_list<RefSpan> given) {
  Operands operands;
  std::copy(given.begin(), given.end(), operands.begin());
  return map_of(builder, op, operands);
}

Scaled partial_derivative(Builder& builder, Op op, std::size_t argument,
                          const std::array<Refs, kMaxArguments>& operands, const Refs& result) {
  std::string_view text = operation(op).derivatives;
  for (std::size_t j = 0; j < argument; ++j)
    text.remove_prefix(
        std::min(text.size(), text.find(';') == text.npos ? text.size() : text.find(';') + 1));
  text = text.substr(0, text.find(';'));
  while (!text.empty() && text[0] == ' ') text.remove_prefix(1);
  if (text.empty() || text == "0") return {};
  if (text[0] != '~') return Formula(builder, text, operands, result).sum();
  // The step follows the scale on which a function of this argument changes.
  std::array<Refs, kMaxArguments> own{operands[argument]};
  const char* rule = text == "~share"  ? "pmin(a, 1 - a) / 2000"
                     : text == "~real" ? "1 / 2000"
                                       : "a / (1 + sqrt(abs(a))) / 1000";
  const Scaled step = Formula(builder, rule, own, result).sum();
  return {difference(builder, op, argument, operands,
                     apply_map(builder, Op::kMultiply, {step.factor, step.values}))};
}

}  // namespace carlo
