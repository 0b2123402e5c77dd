// Kernels with which a random walk looks ahead: see chain/walk.cpp.

void branch_out_kernel(double* out, double x, const double* moves, std::size_t branches) {
  for (std::size_t k = 0; k <= branches; ++k) {
    const double start = k == 0 ? x : x + moves[k - 1];
    for (std::size_t i = 0; i < kPadding; i += kWidth)
      store(out + k * kPadding + i, start + load(moves + k + i));
  }
}

std::uint64_t acceptances_kernel(const double* values, double current, const double* thresholds,
                                 std::size_t branches) {
  std::uint64_t accepted = 0;
  unsigned regular = (1U << kWidth) - 1;
  for (std::size_t k = 0; k <= branches; ++k) {
    const double start = k == 0 ? current : values[k - 1];
    for (std::size_t i = 0; i < kPadding; i += kWidth) {
      const Vector proposed = load(values + k * kPadding + i);
      regular &= lanes_above(splat(kInf), proposed);
      accepted |= std::uint64_t{lanes_above(proposed - start, -load(thresholds + k + i))}
                  << (k * kPadding + i);
    }
  }
  return regular == (1U << kWidth) - 1 ? accepted : UINT64_MAX;
}
