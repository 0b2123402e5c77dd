// A check of the C++ core that needs no R, for other processors: each set of kernels against the
// scalar functions, linear algebra, and a walk and NUTS on a compiled normal. Given a number, it
// only evaluates a logistic regression that often, so that its instructions can be counted.
#include <cstdio>
#include <cstdlib>

#include "chain/driver.h"
#include "chain/nuts.h"
#include "graph/builder.h"
#include "machine/compiled-function.h"
#include "machine/lowering.h"
#include "math/lapack.h"
#include "math/linear-algebra.h"
#include "math/matrix.h"
#include "passes/passes.h"

// A cross-compiler has no LAPACK. These report a failure, after which a sampler keeps its scales.
extern "C" {
void dsyevr_(const char*, const char*, const char*, const int*, double*, const int*, const double*,
             const double*, const int*, const int*, const double*, int*, double*, double*,
             const int*, int*, double*, const int*, int*, const int*, int* info, std::size_t,
             std::size_t, std::size_t) {
  *info = 1;
}
void dgeev_(const char*, const char*, const int*, double*, const int*, double*, double*, double*,
            const int*, double*, const int*, double*, const int*, int* info, std::size_t,
            std::size_t) {
  *info = 1;
}
void dgesdd_(const char*, const int*, const int*, double*, const int*, double*, double*, const int*,
             double*, const int*, double*, const int*, int*, int* info, std::size_t) {
  *info = 1;
}
}

using namespace carlo;

namespace {

bool kernels_agree(const Operation& row) {
  constexpr std::size_t kCount = 4096;
  Stream stream(Seed(1, 2));
  Buffer x(kMaxArguments * kCount), out(kCount);
  stream.normals(x.data(), x.size());
  const double* args[] = {&x[0], &x[kCount], &x[2 * kCount], &x[3 * kCount]};
  // The first argument of log_bernoulli is only ever 0 or 1.
  for (std::size_t i = 0; i < kCount && row.name == "log_bernoulli"; ++i) x[i] = x[i] > 0;
  (kernels().*row.vector)(out.data(), args, 0, kCount);
  for (std::size_t i = 0; i < kCount; ++i) {
    const double expected = row.scalar(args[0][i], args[1][i], args[2][i], args[3][i]);
    if (std::isnan(expected) && std::isnan(out[i])) continue;
    if (!(std::fabs(out[i] - expected) <= 1e-12 * (1 + std::fabs(expected)))) return false;
  }
  return true;
}

Target normal_target(bool with_gradient) {
  Builder builder(1);
  builder.graph.outputs = {
      builder.scalar(Op::kMultiply, -0.5, builder.scalar(Op::kMultiply, ref_to(0), ref_to(0))), 0};
  auto program = std::make_shared<const Program>(lower(optimize(builder.graph, with_gradient)));
  return {std::make_unique<CompiledFunction>(program, nullptr, std::make_shared<Watch>(), 1),
          {{-kInf}, {kInf}}};
}

double mean_square(bool by_nuts) {
  constexpr std::size_t kChains = 2, kDraws = 100000, kWarmup = 1000;
  std::vector<std::unique_ptr<Kernel>> chains;
  for (std::size_t c = 0; c < kChains; ++c) {
    Metropolis::Setup setup{normal_target(by_nuts), {1}, Seed(3, c), kWarmup};
    if (by_nuts) {
      auto space = bounded_space(setup.target.bounds(), setup.start);
      chains.push_back(std::make_unique<Nuts>(std::move(setup), std::move(space), NutsOptions{}));
    } else {
      chains.push_back(make_walk(std::move(setup), {StepKind::kNormal, 0, {}}));
    }
  }
  Buffer draws(kChains * kDraws);
  Driver{std::move(chains), {kWarmup, 1, kWarmup + kDraws}, draws.data(), nullptr, 2, {}, [] {}}
      .run();
  return kernels().dot(draws.data(), draws.data(), draws.size()) / (kChains * kDraws);
}

// The largest error in X, where A X = A by elimination and R'X = A by a Cholesky factor R.
double error_of_factors() {
  constexpr std::size_t kOrder = 101;
  dense::Matrix root(kOrder, kOrder), factor = root, x = root;
  Stream(Seed(5, 6)).normals(root.data(), kOrder * kOrder);
  const dense::Matrix a = root * root.transposed();
  if (!cholesky(factor.data(), a.data(), kOrder)) return kInf;
  solve_triangular(x.data(), factor.data(), a.data(), kOrder, kOrder, true);
  x.add(factor, -1);
  const double first = dense::largest_size(x.data(), kOrder * kOrder);
  if (!solve(x.data(), a.data(), a.data(), kOrder, kOrder)) return kInf;
  for (std::size_t i = 0; i < kOrder; ++i) x(i, i) -= 1;
  return maximum(first, dense::largest_size(x.data(), kOrder * kOrder));
}

int count_failures() {
  int failures = 0, kernels_tried = 0;
  for (const Operation& row : operations()) {
    if (!row.vector) continue;
    ++kernels_tried;
    if (kernels_agree(row)) continue;
    std::printf("The kernel of %s differs.\n", std::string(row.name).c_str());
    ++failures;
  }
  const double error = error_of_factors();
  std::printf("Factors: error %.2g\n", error);
  failures += !(error < 1e-7);
  for (const bool by_nuts : {false, true}) {
    const double found = mean_square(by_nuts);
    std::printf("%s: E x^2 = %.4f\n", by_nuts ? "NUTS" : "Walk", found);
    failures += !(std::fabs(found - 1) < 0.03);
  }
  std::printf("%d %s kernels, %d failures\n", kernels_tried, kernels().name, failures);
  return failures;
}

// The long part of the Pima density: 532 rows by 8.
double logistic_regressions(int count) {
  constexpr std::size_t kRows = 532, kColumns = 8;
  Buffer design(kRows * kColumns), beta(kColumns, 0.3), eta(kRows);
  Stream(Seed(7, 8)).normals(design.data(), design.size());
  double total = 0;
  for (int i = 0; i < count; ++i) {
    kernels().matrix_vector(eta.data(), design.data(), kRows, kRows, kColumns, beta.data(), 1);
    total += kernels().sum_logs[2](eta.data(), kRows);
  }
  return total;
}

}  // namespace

int main(int count, char** arguments) {
  if (count > 1) return !(logistic_regressions(std::atoi(arguments[1])) > 0);
  int failures = 0;
  for (int set = 0; set <= static_cast<int>(best_instruction_set()); ++set) {
    cap_instruction_set(static_cast<InstructionSet>(set));
    failures += count_failures();
  }
  return failures > 0;
}
