// The operations that a program is made of. One table describes them: see operations.cpp.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "math/kernels.h"
#include "math/spectrum.h"
#include "random/variates.h"

namespace carlo {

inline constexpr std::size_t kMaxArguments = 4;

// The operations that C++ refers to. The table goes on past them with rows known only by name.
enum class Op : std::int32_t {
  kCopy,
  kGather,
  kSkip,
  kRepeat,
  kLoopStart,
  kLoopEnd,
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kPower,
  kMinimum,
  kMaximum,
  kSqrt,
  kLog,
  kLog1p,
  kLess,
  kLessEqual,
  kEqual,
  kAnd,
  kOr,
  kIfElse,
  kGate,
  kIsMissing,
  kLogNormal,
  kRepair,
  kSumRepaired,
  kSum,
  kProduct,
  kSmallest,
  kLargest,
  kDot,
  kSumLogs,
  kRecurrence,
  kMatrixProduct,
  kLookup,
  kScatter,
  kWeigh,
  kWeighOver,
  kPush,
  kPull,
  kLost,
  kRescue,
  kMark,
  kNote,
  kCall,
  kCallBack,
  kSpectrum,
  kLogistic,
  kLogBernoulli,
  kSumLogBernoulli,
  kSumWeighed,
  kAddWeighed,
  kExp,
  kNamedOnly
};

// How the sizes of an operation's arguments and result follow from its n, k and m.
enum class Shape {
  kControl,        // the machine carries it out
  kMap,            // n results, each from the matching elements
  kMapSum,         // arguments as for a map, one result
  kColumns,        // one result for each of the m columns of n by m arguments
  kSequence,       // n results from n elements
  kRecurrence,     // n addends, n factors and a starting value
  kMatrixProduct,  // n by k times k by m
  kLookup,         // n positions in a table of k
  kScatter,        // n positions and n numbers, added into k places
  kTape,           // a turn's number and n numbers to keep for it, or the reverse
  kCall,           // a guard and n numbers give m; with their results and adjoints, n again
  kFactor,         // n by n gives n by n, then a failure flag
  kSolve,          // n by n and n by m give n by m, then a failure flag
  kDeterminant,    // n by n gives two numbers
  kSpectrum,       // n by k gives a spectrum_of() the form, then a failure flag
  kSpectrumBack    // n by k, that spectrum and its adjoint give n by k
};

struct Form {
  Op op;
  std::int32_t n = 1, k = 1, m = 1;
  // The exact operation of a repair, a solver's flag, the column stride of a product, or a routine.
  std::int32_t detail = 0;
};

// `detail` is the kind, and an m of 2 asks for the vectors.
inline dense::Spectrum spectrum_of(const Form& form) {
  const auto kind = static_cast<dense::Spectrum::Kind>(form.detail & 3);
  const std::size_t rows = form.n, columns = kind == dense::Spectrum::kSingular ? form.k : form.n;
  return {kind, rows, columns, form.m > 1};
}

using Arguments = const double* const*;
using ScalarFunction = double (*)(double, double, double, double);
using ArrayFunction = void (*)(const Form& form, double* out, Arguments args, unsigned broadcast);

struct Operation {
  std::string_view name;
  Shape shape;
  std::size_t arity;
  ScalarFunction scalar = nullptr;
  MapKernel Kernels::*vector = nullptr;
  ArrayFunction array = nullptr;
  bool logical = false;
  // Rough nanoseconds per element, to choose between ways of running a program.
  double cost = 0.05;
  // Set for a map that draws its results. It is never folded, nor shared.
  variate::Generator* random = nullptr;
  // For a map, its derivative in each argument, as passes/formula.cpp reads them. The other shapes
  // have theirs in passes/adjoints.cpp.
  std::string_view derivatives{};
  // For a cdf, whose last argument is a Tail: it is flat at and beyond these, whatever the rest.
  double bottom = 0, top = 0;
  // A quantile function's last argument is a Tail too, and the ends of its support do not move.
  bool is_quantile = false;

  bool is_cdf() const { return bottom < top; }

  constexpr Operation with(std::string_view text) const {
    Operation row = *this;
    row.derivatives = text;
    return row;
  }
  // For a map that is quicker at many points, but by no one kernel.
  constexpr Operation at_many(ArrayFunction function, double each) const {
    Operation row = *this;
    row.array = function;
    row.cost = each;
    return row;
  }
};

const std::vector<Operation>& operations();
inline const Operation& operation(Op op) { return operations()[static_cast<std::size_t>(op)]; }
// kMark(guard) says that the branch `detail` was taken. kNote(value, guard, tag) tells a value to
// the check of a run. Nothing reads their results.
inline bool is_record(Op op) { return op == Op::kMark || op == Op::kNote; }
// Throws std::invalid_argument for an unknown name.
Op operation_named(std::string_view name);

template <std::size_t kSize>
bool is_listed(std::string_view name, const std::string_view (&names)[kSize]) {
  for (const std::string_view listed : names) {
    if (listed == name) return true;
  }
  return false;
}

struct Extents {
  std::size_t result = 0, arity = 0;
  std::array<std::size_t, kMaxArguments> argument{};
  // Bit j is set when argument j may be one number that stands for all its elements.
  unsigned may_broadcast = 0;
};
Extents extents(const Form& form);

// Carries out any operation but a control or a random one, on buffers with room for the kernels'
// padding.
void execute(const Form& form, double* out, Arguments args, unsigned broadcast);

}  // namespace carlo
