#include "random/inversion.h"

#include <algorithm>

#include "math/buffer.h"
#include "math/scalar.h"

namespace carlo {
namespace {

// A function that is written for many points.
class BlockFunction : public Function {
 public:
  using Function::Function;
  bool calls_r() const override { return false; }
  void evaluate(const double* x, double* y) override { evaluate_many({x, 1}, 1, {y, 1}); }
};

class Table final : public BlockFunction {
 public:
  explicit Table(QuantileTable table) : BlockFunction(1, 1) {
    const std::size_t count = table.ends.size();
    if (count == 0 || (table.pieces.size() != count &&
                       table.pieces.size() != count * QuantileTable::kPieceSize)) {
      throw std::invalid_argument("a quantile table is damaged");
    }
    table.ends.back() = 1;
    // Spare cells make the search that follows the guide rarely take a step.
    std::size_t cells = 1024;
    while (cells < 2 * count) cells *= 2;
    std::vector<std::uint32_t> guide(cells + 1);
    for (std::uint32_t cell = 0, piece = 0; cell <= cells; guide[cell++] = piece) {
      while (table.ends[piece] < cell / static_cast<double>(cells)) ++piece;
    }
    shared_ = std::make_shared<const Shared>(Shared{std::move(table), std::move(guide)});
  }

  FunctionPtr clone() const override { return FunctionPtr(new Table(*this)); }
  void evaluate_many(ConstColumns x, std::size_t count, Columns y) override {
    constexpr std::size_t kDegree = QuantileTable::kDegree;
    const auto& [table, guide] = *shared_;
    const auto cells = static_cast<double>(guide.size() - 1);
    const bool atoms = table.pieces.size() == table.ends.size();
    for (std::size_t i = 0; i < count; ++i) {
      const double u = x(i, 0) > 0 ? std::min(x(i, 0), 1.0) : 0;
      std::size_t piece = guide[static_cast<std::uint32_t>(u * cells)];
      while (table.ends[piece] < u) ++piece;
      if (atoms) {
        y(i, 0) = table.pieces[piece];
        continue;
      }
      const double *nodes = &table.pieces[piece * QuantileTable::kPieceSize],
                   *terms = nodes + kDegree;
      const double start = piece ? table.ends[piece - 1] : 0;
      const double t = (u - start) / (table.ends[piece] - start);
      double value = terms[kDegree];
      for (std::size_t k = kDegree; k-- > 0;) value = terms[k] + (t - nodes[k]) * value;
      y(i, 0) = value;
    }
  }

 private:
  struct Shared {
    QuantileTable table;
    std::vector<std::uint32_t> guide;
  };
  std::shared_ptr<const Shared> shared_;
};

class Stacked final : public BlockFunction {
 public:
  Stacked(std::size_t inputs, std::size_t outputs, std::vector<FunctionPtr> parts)
      : BlockFunction(inputs, outputs), parts_(std::move(parts)) {}

  FunctionPtr clone() const override {
    std::vector<FunctionPtr> copies;
    for (const FunctionPtr& part : parts_) copies.push_back(part->clone());
    return stacked_function(std::move(copies));
  }
  bool calls_r() const override {
    return std::any_of(parts_.begin(), parts_.end(),
                       [](const FunctionPtr& part) { return part->calls_r(); });
  }
  void evaluate(const double* x, double* y) override {
    for (const FunctionPtr& part : parts_) {
      part->evaluate(x, y);
      x += part->inputs();
      y += part->outputs();
    }
  }
  void evaluate_many(ConstColumns x, std::size_t count, Columns y) override {
    for (const FunctionPtr& part : parts_) {
      part->evaluate_many(x, count, y);
      x.data = x.column(part->inputs());
      y.data = y.column(part->outputs());
    }
  }

 private:
  std::vector<FunctionPtr> parts_;
};

class Composed final : public BlockFunction {
 public:
  Composed(FunctionPtr inner, FunctionPtr outer)
      : BlockFunction(inner->inputs(), outer->outputs()),
        inner_(std::move(inner)),
        outer_(std::move(outer)) {
    if (inner_->outputs() != outer_->inputs())
      throw std::invalid_argument("a map has the wrong size");
  }

  FunctionPtr clone() const override { return composed_function(inner_->clone(), outer_->clone()); }
  bool calls_r() const override { return inner_->calls_r() || outer_->calls_r(); }
  void evaluate(const double* x, double* y) override {
    between_.resize(inner_->outputs());
    inner_->evaluate(x, between_.data());
    outer_->evaluate(between_.data(), y);
  }
  void evaluate_many(ConstColumns x, std::size_t count, Columns y) override {
    between_.resize(count * inner_->outputs());
    inner_->evaluate_many(x, count, {between_.data(), count});
    outer_->evaluate_many({between_.data(), count}, count, y);
  }

 private:
  FunctionPtr inner_, outer_;
  Buffer between_;
};

class Bounded final : public Function {
 public:
  Bounded(FunctionPtr log_density, Bounds bounds)
      : Function(log_density->inputs(), 1),
        function_(std::move(log_density)),
        bounds_(std::move(bounds)) {
    if (function_->outputs() != 1 || bounds_.lower.size() != inputs() ||
        bounds_.upper.size() != inputs())
      throw std::invalid_argument("the bounds do not match the target");
  }

  FunctionPtr clone() const override { return bounded_function(function_->clone(), bounds_); }
  bool calls_r() const override { return function_->calls_r(); }
  void evaluate(const double* x, double* y) override {
    *y = -kInf;
    if (bounds_.contain(x)) function_->evaluate(x, y);
    // Only here is the point still the user's.
    if (*y == kInf) throw BadPoint{"infinite", {x, x + inputs()}, kInf};
  }

 private:
  FunctionPtr function_;
  Bounds bounds_;
};

class ApproximateNormal final : public BlockFunction {
 public:
  ApproximateNormal(double mean, double sd) : BlockFunction(1, 1), mean_(mean), sd_(sd) {}

  FunctionPtr clone() const override { return FunctionPtr(new ApproximateNormal(*this)); }
  void evaluate_many(ConstColumns x, std::size_t count, Columns y) override {
    for (std::size_t i = 0; i < count; ++i) {
      const double u = x(i, 0), t = std::sqrt(-2 * std::log(std::min(u, 1 - u)));
      const double correction = (2.515517 + t * (0.802853 + t * 0.010328)) /
                                (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
      // The formula dips just below zero at u = 1/2, where the two halves would overlap.
      const double z = t == kInf ? t : std::max(t - correction, 0.0);
      y(i, 0) = mean_ + sd_ * (u < 0.5 ? -z : z);
    }
  }

 private:
  double mean_, sd_;
};

}  // namespace

FunctionPtr table_function(QuantileTable table) { return FunctionPtr(new Table(std::move(table))); }

FunctionPtr stacked_function(std::vector<FunctionPtr> parts) {
  std::size_t inputs = 0, outputs = 0;
  for (const FunctionPtr& part : parts) {
    inputs += part->inputs();
    outputs += part->outputs();
  }
  return FunctionPtr(new Stacked(inputs, outputs, std::move(parts)));
}

FunctionPtr composed_function(FunctionPtr inner, FunctionPtr outer) {
  return FunctionPtr(new Composed(std::move(inner), std::move(outer)));
}

FunctionPtr bounded_function(FunctionPtr log_density, Bounds bounds) {
  return FunctionPtr(new Bounded(std::move(log_density), std::move(bounds)));
}

FunctionPtr approximate_normal_quantile(double mean, double sd) {
  return FunctionPtr(new ApproximateNormal(mean, sd));
}

}  // namespace carlo
