#include "passes/adjoints.h"

namespace carlo {
namespace {

std::int32_t count(std::size_t n) { return static_cast<std::int32_t>(n); }

Refs spread(Refs refs, std::size_t n) {
  if (refs.size() == 1) refs.assign(n, refs[0]);
  return refs;
}

Refs reversed(Refs refs) {
  std::reverse(refs.begin(), refs.end());
  return refs;
}

// `first`, then all but the last.
Refs delayed(Ref first, const Refs& refs) {
  Refs shifted{first};
  shifted.insert(shifted.end(), refs.begin(), refs.end() - 1);
  return shifted;
}

Refs transposed(const Refs& matrix, std::size_t rows) {
  Refs result;
  for (std::size_t i = 0; i < rows; ++i) {
    for (std::size_t at = i; at < matrix.size(); at += rows) result.push_back(matrix[at]);
  }
  return result;
}

Refs each_repeated(const Refs& refs, std::size_t times) {
  Refs result;
  for (const Ref ref : refs) result.insert(result.end(), times, ref);
  return result;
}

class Rules {
 public:
  Rules(Builder& builder, const NodeValues& node)
      : builder_(builder),
        form_(node.form),
        x_(node.operands),
        y_(node.result),
        g_(node.adjoint),
        n_(node.form.n),
        power_of_positive_(node.power_of_positive) {}

  Refs adjoint(std::size_t j) {
    const Operation& row = operation(form_.op);
    if (row.shape == Shape::kMap) return through_map(j);
    const std::size_t size = extents(form_).argument[j];
    switch (form_.op) {
      case Op::kCall:
        if (j == 0) return {};
        return builder_.apply({Op::kCallBack, form_.n, 1, form_.m, form_.detail},
                              {x_[0], x_[1], y_, g_});
      case Op::kSpectrum:
        y_.pop_back();
        g_.pop_back();
        return builder_.apply(
            {operation_named("spectrum_back"), form_.n, form_.k, form_.m, form_.detail},
            {x_[0], y_, g_});
      case Op::kSum:
        return each_repeated(g_, n_);
      case Op::kDot:
        if (RefSpan(x_[0]) == x_[1]) {
          if (j == 1) return {};
          g_ = spread(map(Op::kMultiply, {2.0, g_}), g_.size());
        }
        return spread(weigh(each_repeated(g_, n_), x_[1 - j]), size);
      case Op::kSmallest:
      case Op::kLargest: {
        const Refs hits = spread(map(Op::kEqual, {x_[0], each_repeated(y_, n_)}), size);
        const Refs ties = builder_.apply({Op::kSum, form_.n, 1, form_.m}, {hits});
        return spread(weigh(each_repeated(weigh(g_, map(Op::kDivide, {1.0, ties})), n_), hits),
                      size);
      }
      case Op::kProduct:
        return through_products();
      case Op::kRecurrence: {
        const Refs carried = carry_back(x_[1]);
        if (j == 2) return weigh(carried[0], x_[1][0]);
        return fitted(j == 0 ? carried : weigh(carried, delayed(x_[2][0], y_)), j);
      }
      case Op::kMatrixProduct:
        return j == 0 ? product(g_, transposed(finite(x_[1]), form_.k), n_)
                      : cross_product(finite(x_[0]), g_, n_);
      case Op::kLookup:
        return j == 0 ? Refs() : builder_.apply({Op::kScatter, form_.n, form_.k}, {x_[0], g_});
      default:
        break;
    }
    if (row.name == "cumsum") return carry_back({1});
    if (row.name == "cumprod") return spread(weigh(carry_back(x_[0]), delayed(1, y_)), n_);
    if (row.name == "cummin" || row.name == "cummax") {
      const Refs fresh = map(Op::kEqual, {x_[0], y_});
      return spread(weigh(carry_back(map(Op::kSubtract, {1.0, fresh})), fresh), n_);
    }
    if (row.shape == Shape::kSequence || row.shape == Shape::kLookup) return {};
    g_.resize(row.shape == Shape::kDeterminant ? 1 : g_.size() - 1);
    y_.pop_back();
    if (row.name == "chol") return upper_part(solved("chol_back", y_, g_, false));
    return spread(through_factorization(row.name, j), size);
  }

 private:
  // A factorization that R would not have reached may have failed. Nothing is passed through it.
  Refs if_reached(const Refs& x) {
    const Ref any = builder_.sum(spread(map(operation_named("abs"), {g_}), g_.size()));
    return spread(map(Op::kIfElse, {any, x, 0.0}), x.size());
  }

  Refs map(Op op, const Operands& operands) { return apply_map(builder_, op, operands); }

  Refs weigh(RefSpan weight, RefSpan x) {
    if (x.uniform() && std::isfinite(x[0])) return map(Op::kMultiply, {weight, x});
    const bool never_zero =
        std::all_of(weight.begin(), weight.end(), [](Ref w) { return std::fabs(w) > 0; });
    return map(never_zero ? Op::kMultiply : Op::kWeigh, {weight, x});
  }

  // If the value is finite, an operand that is not has no adjoint to multiply.
  Refs finite(const Refs& x) { return spread(map(operation_named("finite_part"), {x}), x.size()); }

  // Terms for all n elements, as operand j wants them.
  Refs fitted(const Refs& terms, std::size_t j) {
    if (x_[j].size() > 1 || n_ == 1) return spread(terms, n_);
    return RefSpan(terms).uniform() ? map(Op::kMultiply, {static_cast<double>(n_), terms})
                                    : Refs{builder_.sum(terms)};
  }

  Refs through_map(std::size_t j) {
    const Partial partial =
        power_of_positive_ && j == 0
            ? written_derivative(builder_, form_.op == Op::kSqrt ? "y / 2 | a" : "b * y | a", x_,
                                 y_)
            : partial_derivative(builder_, form_.op, j, x_, y_);
    if (partial.values.empty()) return {};
    const Refs terms = RefSpan(g_).uniform()
                           ? weigh(weigh(g_, partial.factor), fitted(partial.values, j))
                           : weigh(fitted(weigh(g_, partial.values), j), partial.factor);
    return partial.divisor.empty() ? terms : map(Op::kWeighOver, {terms, partial.divisor});
  }

  // The adjoints of the states of a recurrence, which follow the same one backward.
  Refs carry_back(const Refs& factors) {
    const Refs safe = finite(factors);
    return reversed(
        builder_.apply({Op::kRecurrence, form_.n},
                       {reversed(g_), safe.size() == 1 ? safe : delayed(0, reversed(safe)), 0.0}));
  }

  // Products before and after each element, since dividing by it fails at zero.
  Refs through_products() {
    Refs terms;
    const Form running{operation_named("cumprod"), form_.n};
    for (std::size_t column = 0; column < g_.size(); ++column) {
      const Refs x(&x_[0][column * n_], &x_[0][column * n_] + n_);
      const Refs before = delayed(1, builder_.apply(running, {x})),
                 after = reversed(delayed(1, builder_.apply(running, {reversed(x)})));
      for (const Ref term : spread(weigh(g_[column], map(Op::kMultiply, {before, after})), n_))
        terms.push_back(term);
    }
    return terms;
  }

  Refs product(const Refs& a, const Refs& b, std::size_t rows) {
    const std::size_t inner = a.size() / rows;
    return builder_.apply({Op::kMatrixProduct, count(rows), count(inner), count(b.size() / inner)},
                          {a, b});
  }

  // A'B. For one long column, dot products need no transpose.
  Refs cross_product(const Refs& a, const Refs& b, std::size_t rows) {
    const std::size_t columns = a.size() / rows;
    return b.size() == rows && rows >= std::max<std::size_t>(32, columns)
               ? product(b, a, 1)
               : product(transposed(a, rows), b, columns);
  }

  Refs solved(std::string_view name, const Refs& a, const Refs& b, bool transpose) {
    Refs x = builder_.apply({operation_named(name), form_.n, 1, count(b.size() / n_), transpose},
                            {a, b});
    x.pop_back();
    return x;
  }

  Refs upper_part(Refs matrix) {
    for (std::size_t j = 0; j < n_; ++j) std::fill_n(&matrix[j * n_ + j] + 1, n_ - j - 1, 0.0);
    return matrix;
  }

  // Giles (2008), "Collected matrix derivative results".
  Refs through_factorization(std::string_view name, std::size_t j) {
    const Refs& a = x_[0];
    if (name == "expm") return if_reached(solved("expm_back", a, g_, false));
    if (name == "determinant") {
      Refs identity(n_ * n_);
      for (std::size_t i = 0; i < n_; ++i) identity[i * n_ + i] = 1;
      return weigh(g_, solved("solve", transposed(a, n_), identity, false));
    }
    const bool general = name == "solve", flipped = form_.detail != 0;
    const Refs right = if_reached(general ? solved(name, transposed(a, n_), g_, false)
                                          : solved(name, a, g_, !flipped));
    if (j == 1) return right;
    const Refs left = spread(map(Op::kMultiply, {-1.0, if_reached(y_)}), y_.size());
    const Refs outer = flipped ? product(left, transposed(right, n_), n_)
                               : product(right, transposed(left, n_), n_);
    return general ? outer : upper_part(outer);
  }

  Builder& builder_;
  const Form form_;
  const std::array<Refs, kMaxArguments>& x_;
  Refs y_, g_;
  const std::size_t n_;
  const bool power_of_positive_;
};

}  // namespace

Refs operand_adjoint(Builder& builder, const NodeValues& node, std::size_t argument) {
  return spread(Rules(builder, node).adjoint(argument), node.operands[argument].size());
}

}  // namespace carlo
