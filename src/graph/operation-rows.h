// What the table of operations is written with.
//
// In a row's derivatives, what comes before a colon is called s. What follows a | divides last of
// all, when the rest is least likely to have underflowed. A derivative that starts with ~ has no
// closed form, and is taken by differences on that scale. f'b(...) is row f's derivative in its b.
#pragma once

#include "graph/operations.h"
#include "math/scalar.h"

namespace carlo::rows {

using K = Kernels;

inline constexpr double kVectorMath = 0.4, kVectorSpecial = 1, kScalarMath = 25;

constexpr Operation control(std::string_view name, std::size_t arity) {
  return {name, Shape::kControl, arity};
}

constexpr Operation map(std::string_view name, std::size_t arity, ScalarFunction scalar,
                        MapKernel Kernels::*vector = nullptr, double cost = 0.05) {
  return {name, Shape::kMap, arity, scalar, vector, nullptr, false, vector ? cost : kScalarMath};
}

constexpr Operation tail(std::string_view name, std::size_t arity, double bottom, double top,
                         ScalarFunction scalar) {
  Operation row = map(name, arity, scalar);
  row.bottom = bottom;
  row.top = top;
  return row;
}

constexpr Operation inverse(std::string_view name, std::size_t arity, ScalarFunction scalar) {
  Operation row = map(name, arity, scalar);
  row.is_quantile = true;
  return row;
}

constexpr Operation test(std::string_view name, std::size_t arity, ScalarFunction scalar,
                         MapKernel Kernels::*vector = nullptr) {
  return {name, Shape::kMap, arity, scalar, vector, nullptr, true, vector ? 0.05 : 1.5};
}

constexpr Operation whole(std::string_view name, Shape shape, std::size_t arity,
                          ArrayFunction function, double cost = 0.05) {
  return {name, shape, arity, nullptr, nullptr, function, false, cost};
}

constexpr Operation draw(std::string_view name, std::size_t arity, variate::Generator* generator,
                         double cost) {
  return {name, Shape::kMap, arity, nullptr, nullptr, nullptr, false, cost, generator};
}

// A formula in the arguments a, b, c and d.
#define OF(formula)                                                                   \
  []([[maybe_unused]] double a, [[maybe_unused]] double b, [[maybe_unused]] double c, \
     [[maybe_unused]] double d) -> double { return formula; }
// The same for a function of a distribution, to which R passes no missing value.
#define OF_KNOWN(formula) \
  OF(std::isunordered(a, b) || std::isunordered(c, d) ? a + b + c + d : (formula))

// In distribution-operations.cpp.
void add_distributions(std::vector<Operation>& table);

}  // namespace carlo::rows
