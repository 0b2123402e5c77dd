// Gathers the kernels of one instruction set into a table.

// clang-format off
#include "math/vector.h"
#include "math/vector-functions.h"
#include "math/vector-gamma.h"
#include "math/vector-leapfrog.h"
#include "math/vector-lookahead.h"
#include "math/vector-maps.h"
#include "math/vector-matrix.h"
#include "math/vector-random.h"
#include "math/vector-reductions.h"
#include "math/vector-runs.h"
#include "math/vector-special.h"
// clang-format on

constexpr Kernels make_kernels(const char* name) {
  Kernels k{};
  k.name = name;
  k.add = map2<vector_add, kCheap>;
  k.subtract = map2<vector_subtract, kCheap>;
  k.multiply = map2<vector_multiply, kCheap>;
  k.divide = map2<vector_divide>;
  k.minimum = map2<vector_minimum>;
  k.maximum = map2<vector_maximum>;
  k.abs = map1<vector_abs>;
  k.sqrt = map1<vector_sqrt>;
  k.floor = map1<vector_floor>;
  k.exp = map1<vector_exp>;
  k.log = map1<vector_log>;
  k.log1p = map1<vector_log1p>;
  k.logistic = map1<vector_logistic>;
  k.log1p_exp = map1<vector_log1p_exp>;
  k.sin = map1<vector_sin_or_cos<true>>;
  k.cos = map1<vector_sin_or_cos<false>>;
  k.log_gamma = map1<vector_log_gamma>;
  k.digamma = map1<vector_digamma>;
  k.normal_cdf = map2<vector_normal_cdf>;
  k.log_normal_cdf = map1<vector_log_normal_cdf>;
  k.less = map2<vector_less>;
  k.less_equal = map2<vector_less_equal>;
  k.equal = map2<vector_equal>;
  k.not_equal = map2<vector_not_equal>;
  k.logical_and = map2<vector_and>;
  k.logical_or = map2<vector_or>;
  k.if_else = map3<vector_if_else>;
  k.gate = map2<vector_gate>;
  k.is_missing = map1<vector_is_missing>;
  k.log_normal = map4<vector_log_normal>;
  k.log_bernoulli = map2<vector_log_bernoulli>;
  k.bernoulli = map2<vector_bernoulli>;
  k.weigh = map2<vector_weigh, kCheap>;
  k.add_weighed = map3<vector_add_weighed>;
  k.weigh_over = map2<vector_weigh_over>;
  k.modest_count = map2<vector_modest_count>;
  k.disputed_count = map1<vector_disputed_count>;
  k.log_rising = map3<vector_log_rising>;
  k.digamma_step = map4<vector_digamma_step>;
  k.log_normal_cdf_slope = map2<vector_log_normal_cdf_slope>;
  k.finite_part = map1<vector_finite_part>;
  k.lost = map2<vector_lost>;
  k.quantiles[0] = map3<vector_uniform_quantile>;
  k.quantiles[1] = map3<vector_normal_quantile>;
  k.quantiles[2] = map3<vector_exponential_quantile>;
  k.copy = copy_kernel;
  k.sum = sum_kernel;
  k.smallest = extreme_kernel<vector_minimum, 1>;
  k.largest = extreme_kernel<vector_maximum, -1>;
  k.dot = dot_kernel;
  k.sum_logs[0] = sum_logs_kernel<itself>;
  k.sum_logs[1] = sum_logs_kernel<one_plus>;
  k.sum_logs[2] = sum_log1p_exp_kernel;
  k.gamma_ratios[0] = gamma_ratio_kernel<GammaFraction>;
  k.gamma_ratios[1] = gamma_ratio_kernel<GammaSeries>;
  k.add_scaled = add_scaled_kernel;
  k.combine = combine_kernel;
  k.keeps_heading = keeps_heading_kernel;
  k.is_within = is_within_kernel;
  k.gather_runs = gather_runs_kernel;
  k.scatter_runs = scatter_runs_kernel;
  k.branch_out = branch_out_kernel;
  k.acceptances = acceptances_kernel;
  k.matrix_vector = matrix_vector_kernel;
  k.add_dots = add_dots_kernel;
  k.eliminate = eliminate_kernel;
  k.tile_rows = kTileRows;
  k.pack_tile = pack_tile_kernel;
  k.add_tile = add_tile_kernel;
  k.uniforms = uniforms_kernel;
  k.uniforms_to_normals = normals_kernel;
  k.uniforms_to_exponentials = exponentials_kernel;
  k.gamma_try = map3<vector_gamma_try>;
  k.stratify = stratify_kernel;
  k.digits_to_uniforms = digits_kernel;
  return k;
}
