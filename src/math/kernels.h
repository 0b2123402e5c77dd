// The vector kernels, one table per instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

// GCC on Windows misaligns wide stack slots (GCC bug 54412). `configure.win` defines the second
// name if the assembler can make every move an unaligned one, which does no harm there.
#if defined(__x86_64__) && (!defined(_WIN32) || defined(CARLO_UNALIGNED_MOVES))
#define CARLO_AVX2 1
#endif
// Nothing wider has been tried on Windows.
#if defined(__x86_64__) && !defined(_WIN32)
#define CARLO_AVX512 1
#endif

namespace carlo {

// Kernels work in whole vectors. They may read and write up to the next multiple of kPadding
// elements, so every buffer that they see has that much room after its last element.
inline constexpr std::size_t kPadding = 8;
constexpr std::size_t padded(std::size_t n) { return (n + kPadding - 1) / kPadding * kPadding; }

// Bit j of `broadcast` says that argument j is one number, to be used for every element.
using MapKernel = void (*)(double* out, const double* const* args, unsigned broadcast,
                           std::size_t n);
using ReduceKernel = double (*)(const double* x, std::size_t n);

inline constexpr std::size_t kTileColumns = 4;

// Positions that are all the same, or that go up by one.
struct Run {
  std::uint32_t start, length;
  bool repeats;
};

// Eight xoshiro256++ generators side by side, whatever the width of the hardware.
struct GeneratorState {
  std::uint64_t words[4][kPadding];
};

// The keys shuffle the numbers of this many binary digits. Some digits of the result name a
// stratum.
struct Strata {
  std::uint32_t keys[7], digits, skipped, kept;
};

struct Kernels {
  const char* name;
  MapKernel add, subtract, multiply, divide, minimum, maximum, abs, sqrt, floor;
  MapKernel exp, log, log1p, logistic, log1p_exp, sin, cos;
  MapKernel log_gamma, digamma, normal_cdf, log_normal_cdf;
  MapKernel less, less_equal, equal, not_equal, logical_and, logical_or, if_else, gate, is_missing;
  MapKernel log_normal, log_bernoulli, bernoulli, weigh, add_weighed, weigh_over, finite_part, lost;
  MapKernel modest_count, disputed_count, log_rising, digamma_step, log_normal_cdf_slope;
  // From a probability, a location and a scale, in the order of quantile::Family.
  MapKernel quantiles[3];
  // This touches nothing past the n-th element.
  void (*copy)(double* to, const double* from, std::size_t n);
  ReduceKernel sum, smallest, largest;
  double (*dot)(const double* x, const double* y, std::size_t n);
  // The sum of log(x), log1p(x) or log1p(exp(x)). NaN when it cannot vouch for full precision.
  ReduceKernel sum_logs[3];
  // The continued fraction and the series of vector-gamma.h. n is a multiple of 2 * kPadding.
  void (*gamma_ratios[2])(double* out, const double* x, const double* shape, std::size_t n);
  // y += factor * x.
  void (*add_scaled)(double* y, const double* x, double factor, std::size_t n);
  // out = x + factor * y.
  void (*combine)(double* out, const double* x, const double* y, double factor, std::size_t n);
  // From the first, last and total momenta of two neighboring trees: see chain/trajectory.cpp.
  bool (*keeps_heading)(const double* const* momenta, std::size_t n);
  // Whether all are finite and within their bounds. n is a multiple of kPadding.
  bool (*is_within)(const double* x, const double* lower, const double* upper, std::size_t n);
  void (*gather_runs)(double* out, const double* table, const Run* first, const Run* end);
  void (*scatter_runs)(double* totals, const double* values, const Run* first, const Run* end);
  // x plus each of kPadding moves. Then, for each of the first `branches` of those, the same from
  // there with the moves that come after it.
  void (*branch_out)(double* out, double x, const double* moves, std::size_t branches);
  // From the log densities at those points, a bit for each that would be accepted. All 64 are set
  // if one is NaN or +Inf.
  std::uint64_t (*acceptances)(const double* values, double current, const double* thresholds,
                               std::size_t branches);
  // out = A x. Columns of A are `a_stride` apart and elements of x are `x_stride` apart.
  void (*matrix_vector)(double* out, const double* a, std::size_t a_stride, std::size_t rows,
                        std::size_t columns, const double* x, std::size_t x_stride);
  // totals += A'y, and x = (x - A l) * scale. These touch nothing past the last row.
  void (*add_dots)(double* totals, const double* a, std::size_t a_stride, std::size_t rows,
                   std::size_t columns, const double* y);
  void (*eliminate)(double* x, const double* a, std::size_t a_stride, std::size_t rows,
                    std::size_t columns, const double* l, std::size_t l_stride, double scale);
  // C += factor * A B, for a tile of C with tile_rows rows and kTileColumns columns. A is packed:
  // its columns follow one another.
  std::size_t tile_rows;
  void (*pack_tile)(double* to, const double* from, std::size_t stride, std::size_t depth);
  void (*add_tile)(double* c, std::size_t c_stride, double factor, const double* a, const double* b,
                   std::size_t b_down, std::size_t b_across, std::size_t depth);
  // Uniforms lie strictly inside (0, 1). n is a multiple of 2 * kPadding.
  void (*uniforms)(GeneratorState& state, double* out, std::size_t n);
  void (*uniforms_to_normals)(double* x, std::size_t n);
  void (*uniforms_to_exponentials)(double* x, std::size_t n);
  // From a normal, a uniform and a shape (plus 1 if below 1): a gamma draw, or 0 for a rejection.
  MapKernel gamma_try;
  // Moves uniforms into the strata of the numbers from `first` on, up to a multiple of 2 *
  // kPadding.
  void (*stratify)(double* u, std::uint32_t first, const Strata& strata, std::size_t n);
  // Reads each word as binary digits, the first in the lowest bit. Two keys scramble them.
  void (*digits_to_uniforms)(double* out, const std::uint64_t* digits, const std::uint64_t* keys,
                             std::size_t n);
};

const Kernels& baseline_kernels();
const Kernels& avx2_kernels();
const Kernels& avx512_kernels();

// The kernels in use. Change them only on the main thread, while no worker runs.
const Kernels& kernels();

enum class InstructionSet { kBaseline, kAvx2, kAvx512 };
InstructionSet best_instruction_set();
void cap_instruction_set(InstructionSet cap);

}  // namespace carlo
