// Kernels that move runs of elements: see math/indexing.h. They touch nothing past a run's end.

void gather_runs_kernel(double* out, const double* table, const Run* run, const Run* end) {
  for (; run != end; out += run++->length) {
    const double* from = table + run->start;
    const std::size_t length = run->length;
    std::size_t i = 0;
    if (run->repeats) {
      const Vector same = splat(*from);
      for (; i + kWidth <= length; i += kWidth) store(out + i, same);
      for (; i < length; ++i) out[i] = same[0];
    } else {
      for (; i + kWidth <= length; i += kWidth) store(out + i, load(from + i));
      for (; i < length; ++i) out[i] = from[i];
    }
  }
}

void scatter_runs_kernel(double* totals, const double* values, const Run* run, const Run* end) {
  for (; run != end; values += run++->length) {
    double* to = totals + run->start;
    const std::size_t length = run->length, whole = length - length % kWidth;
    if (run->repeats) {
      double total = lane_sum(fold<vector_add>(values, whole, 0));
      for (std::size_t i = whole; i < length; ++i) total += values[i];
      *to += total;
    } else {
      for (std::size_t i = 0; i < whole; i += kWidth)
        store(to + i, load(to + i) + load(values + i));
      for (std::size_t i = whole; i < length; ++i) to[i] += values[i];
    }
  }
}
