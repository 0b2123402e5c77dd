#include "passes/formula.h"

#include <cctype>
#include <string>

namespace carlo {
namespace {

// Sums, products, signs, whole numbers, parentheses, calls of operations and of their derivatives,
// the arguments a to d, the result y, and s for the formula `shared`.
class Formula {
 public:
  Formula(Builder& builder, std::string_view text, const std::array<Refs, kMaxArguments>& operands,
          const Refs& result, std::string_view shared = {})
      : builder_(builder), text_(text), shared_(shared), operands_(operands), result_(result) {}

  Refs value() { return whole(sum()); }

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
    while (const char letter = take("abcdefghijklmnopqrstuvwxyz0123456789_<='IJKY")) word += letter;
    if (std::isdigit(static_cast<unsigned char>(word.at(0))))
      return {{1}, static_cast<double>(std::stoi(word))};
    if (word == "pi") return {{1}, kPi};
    if (word == "s") return term(Formula(builder_, shared_, operands_, result_).value());
    if (!take("(")) return term(word == "y" ? result_ : operands_.at(word[0] - 'a'));
    std::array<Refs, kMaxArguments> arguments;
    for (std::size_t j = 0; j == 0 || take(",)") == ','; ++j) arguments.at(j) = value();
    const std::size_t prime = word.find('\'');
    const Op op = word == "pow" ? Op::kPower : operation_named(word.substr(0, prime));
    const Refs y =
        apply_map(builder_, op, {arguments[0], arguments[1], arguments[2], arguments[3]});
    if (prime == word.npos) return term(y);
    const Partial partial = partial_derivative(builder_, op, word.back() - 'a', arguments, y);
    if (partial.divisor.empty()) return partial;
    return term(apply_map(builder_, Op::kWeighOver, {whole(partial), partial.divisor}));
  }

  Builder& builder_;
  std::string_view text_, shared_;
  const std::array<Refs, kMaxArguments>& operands_;
  const Refs& result_;
};

// A central difference of the fourth order, good to about ten digits.
Refs difference(Builder& builder, Op op, std::size_t argument,
                std::array<Refs, kMaxArguments> operands, const Refs& result, const Refs& step) {
  const Refs at = operands[argument];
  // The log of a cdf keeps its digits in both tails, and changes gently there.
  const bool is_cdf = operation(op).is_cdf();
  Refs& tail = operands[operation(op).arity - 1];
  Refs plain;
  if (is_cdf) {
    plain = apply_map(builder, Op::kLess, {tail, 2.0});
    tail =
        apply_map(builder, Op::kIfElse, {plain, apply_map(builder, Op::kAdd, {tail, 2.0}), tail});
  }
  Refs total{0};
  for (const auto& [shift, weight] :
       {std::pair{-2.0, 1.0}, {-1.0, -8.0}, {1.0, 8.0}, {2.0, -1.0}}) {
    operands[argument] =
        apply_map(builder, Op::kAdd, {at, apply_map(builder, Op::kMultiply, {shift, step})});
    const Refs value = apply_map(builder, op, {operands[0], operands[1], operands[2], operands[3]});
    total = apply_map(builder, Op::kAdd,
                      {total, apply_map(builder, Op::kMultiply, {weight / 12, value})});
  }
  total = apply_map(builder, Op::kDivide, {total, step});
  if (!is_cdf) return total;
  return apply_map(builder, Op::kWeigh,
                   {apply_map(builder, Op::kIfElse, {plain, result, 1.0}), total});
}

// Takes what comes before `mark` from the text, and the mark too.
std::string_view take_until(std::string_view& text, char mark) {
  std::string_view head = text.substr(0, text.find(mark));
  text.remove_prefix(std::min(text.size(), head.size() + 1));
  while (!head.empty() && head[0] == ' ') head.remove_prefix(1);
  return head;
}

}  // namespace

Partial written_derivative(Builder& builder, std::string_view text,
                           const std::array<Refs, kMaxArguments>& operands, const Refs& result,
                           std::string_view shared) {
  Partial partial{Formula(builder, take_until(text, '|'), operands, result, shared).sum()};
  if (!text.empty()) partial.divisor = Formula(builder, text, operands, result, shared).value();
  return partial;
}

Partial partial_derivative(Builder& builder, Op op, std::size_t argument,
                           const std::array<Refs, kMaxArguments>& operands, const Refs& result) {
  std::string_view all = operation(op).derivatives, text;
  const std::string_view shared = all.find(':') == all.npos ? "" : take_until(all, ':');
  for (std::size_t j = 0; j <= argument; ++j) text = take_until(all, ';');
  if (text.empty() || text == "0") return {};
  if (text[0] != '~') return written_derivative(builder, text, operands, result, shared);
  const Refs scale =
      text == "~size"
          ? Formula(builder, "a / (1 + sqrt(abs(a)))", {operands[argument]}, result).value()
          : Formula(builder, text.substr(1), operands, result, shared).value();
  return {{difference(builder, op, argument, operands, result,
                      apply_map(builder, Op::kDivide, {scale, 1000.0}))}};
}

}  // namespace carlo
