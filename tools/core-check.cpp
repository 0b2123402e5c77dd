// A check of the C++ core that needs no R, for other processors: the baseline kernels against the
// scalar functions, and a walk and NUTS on a compiled normal.
#include <cstdio>

#include "chain/driver.h"
#include "chain/nuts.h"
#include "graph/builder.h"
#include "machine/compiled-function.h"
#include "machine/lowering.h"
#include "math/lapack.h"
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

}  // namespace

int main() {
  int failures = 0, kernels_tried = 0;
  for (const Operation& row : operations()) {
    if (!row.vector) continue;
    ++kernels_tried;
    if (kernels_agree(row)) continue;
    std::printf("The kernel of %s differs.\n", std::string(row.name).c_str());
    ++failures;
  }
  for (const bool by_nuts : {false, true}) {
    const double found = mean_square(by_nuts);
    std::printf("%s: E x^2 = %.4f\n", by_nuts ? "NUTS" : "Walk", found);
    failures += !(std::fabs(found - 1) < 0.03);
  }
  std::printf("%d %s kernels, %d failures\n", kernels_tried, kernels().name, failures);
  return failures > 0;
}
