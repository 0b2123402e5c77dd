// The operations that are more than one function of matching elements.
#pragma once

#include "graph/operations.h"

namespace carlo::array {

// Argument `j` at element `i`.
inline double element(Arguments args, unsigned broadcast, std::size_t j, std::size_t i) {
  return args[j][broadcast >> j & 1 ? 0 : i];
}

// Keeps argument 0, a fast formula, where it is finite. Elsewhere applies the exact operation to
// the other arguments.
void repair(const Form& form, double* out, Arguments args, unsigned broadcast);
void sum_repaired(const Form& form, double* out, Arguments args, unsigned broadcast);
void sum(const Form& form, double* out, Arguments args, unsigned broadcast);
void product(const Form& form, double* out, Arguments args, unsigned broadcast);
void smallest(const Form& form, double* out, Arguments args, unsigned broadcast);
void largest(const Form& form, double* out, Arguments args, unsigned broadcast);
void dot(const Form& form, double* out, Arguments args, unsigned broadcast);
// A dot product in which a weight of zero counts for nothing, whatever it multiplies.
void sum_weighed(const Form& form, double* out, Arguments args, unsigned broadcast);
// The sum of log(x), log1p(x) or log1p(exp(x)), for a `detail` of 0, 1 or 2.
void sum_logs(const Form& form, double* out, Arguments args, unsigned broadcast);
void sum_log_bernoulli(const Form& form, double* out, Arguments args, unsigned broadcast);
// out[i] = addend[i] + factor[i] * out[i - 1].
void recurrence(const Form& form, double* out, Arguments args, unsigned broadcast);
void matrix_product(const Form& form, double* out, Arguments args, unsigned broadcast);
// Positions count from 1. One outside the table gives NA.
void lookup(const Form& form, double* out, Arguments args, unsigned broadcast);
// Inverts uniforms under k weights, giving positions from 1. Invalid weights give NA.
void categorical(const Form& form, double* out, Arguments args, unsigned broadcast);
// Adds each number to the place at its position, counted from 1, if there is such a place.
void scatter(const Form& form, double* out, Arguments args, unsigned broadcast);
void cumulative_sum(const Form& form, double* out, Arguments args, unsigned broadcast);
void cumulative_product(const Form& form, double* out, Arguments args, unsigned broadcast);
void cumulative_minimum(const Form& form, double* out, Arguments args, unsigned broadcast);
void cumulative_maximum(const Form& form, double* out, Arguments args, unsigned broadcast);
// The stable increasing order, counted from 1, with missing values last.
void order(const Form& form, double* out, Arguments args, unsigned broadcast);
void cholesky(const Form& form, double* out, Arguments args, unsigned broadcast);
void cholesky_back(const Form& form, double* out, Arguments args, unsigned broadcast);
void solve(const Form& form, double* out, Arguments args, unsigned broadcast);
void solve_triangular(const Form& form, double* out, Arguments args, unsigned broadcast);
void log_determinant(const Form& form, double* out, Arguments args, unsigned broadcast);
void exponential(const Form& form, double* out, Arguments args, unsigned broadcast);
void exponential_back(const Form& form, double* out, Arguments args, unsigned broadcast);
void spectrum(const Form& form, double* out, Arguments args, unsigned broadcast);
void spectrum_back(const Form& form, double* out, Arguments args, unsigned broadcast);
// `detail` is the kind of spectrum that the values come from.
void move_apart(const Form& form, double* out, Arguments args, unsigned broadcast);

}  // namespace carlo::array
