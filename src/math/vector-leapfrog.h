// Kernels for the trajectories of NUTS, and for the bounds that each of their points must keep.

void combine_kernel(double* out, const double* x, const double* y, double factor, std::size_t n) {
  for (std::size_t i = 0; i < n; i += kWidth) store(out + i, load(x + i) + factor * load(y + i));
}

bool keeps_heading_kernel(const double* const* momenta, std::size_t n) {
  Vector ends[6] = {};
  for (std::size_t i = 0; i < n; i += kWidth) {
    const Vector first = load(momenta[0] + i), last = load(momenta[1] + i),
                 total = load(momenta[2] + i), next_first = load(momenta[3] + i),
                 next_last = load(momenta[4] + i), next_total = load(momenta[5] + i);
    const Vector terms[] = {(total + next_total) * first, (total + next_total) * next_last,
                            (total + next_first) * first, (total + next_first) * next_first,
                            (last + next_total) * last,   (last + next_total) * next_last};
    const bool is_whole = i + kWidth <= n;
#pragma GCC unroll 6
    for (std::size_t k = 0; k < 6; ++k)
      ends[k] += is_whole ? terms[k] : keep_first(terms[k], n - i, 0);
  }
  bool goes_on = true;
#pragma GCC unroll 6
  for (const Vector end : ends) goes_on &= lane_sum(end) > 0;
  return goes_on;
}

bool is_within_kernel(const double* x, const double* lower, const double* upper, std::size_t n) {
  unsigned faults = 0;
  for (std::size_t i = 0; i < n; i += kWidth) {
    const Vector value = load(x + i);
    faults |= lanes_above(load(lower + i), value) | lanes_above(value, load(upper + i)) |
              ~lanes_above(splat(kInf), vector_abs(value));
  }
  return (faults & ((1U << kWidth) - 1)) == 0;
}
