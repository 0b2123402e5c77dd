// The series and the continued fraction of the incomplete gamma function, as ratios of two
// recurrences that need no division. See gamma-tails.cpp for where each is used.
//
// Two vectors go side by side, since each step waits for the one before. A lane keeps what it
// had when it converged, so its result does not depend on its neighbors. NaN if it never does.

constexpr int kGammaSteps = 6, kGammaRounds = 15;

// The sum of x^k / ((a + 1) ... (a + k)): DLMF 8.7.1.
struct GammaSeries {
  CARLO_INLINE void start(Vector at, Vector shape) {
    *this = {at, shape, splat(1), splat(1), splat(1)};
  }
  CARLO_INLINE void step(double) {
    next += 1;
    power *= x;
    top = top * next + power;
    bottom *= next;
  }
  CARLO_INLINE Vector error() const { return power - 1e-17 * top; }

  Vector x, next, power, top, bottom;
};

// 1 / (x + 1 - a - 1 (1 - a) / (x + 3 - a - ...)): the even part of DLMF 8.9.2.
struct GammaFraction {
  CARLO_INLINE void start(Vector at, Vector a) {
    *this = {a, at + 1 - a, splat(1), at + 1 - a, Vector{}, splat(1), splat(1)};
  }
  CARLO_INLINE void step(double k) {
    const Vector above = k * (shape - k);
    below += 2;
    const Vector new_top = below * top + above * old_top,
                 new_bottom = below * bottom + above * old_bottom;
    old_top = top, top = new_top, old_bottom = bottom, bottom = new_bottom;
    gap *= above;
  }
  CARLO_INLINE Vector error() const { return vector_abs(gap) - 1e-16 * top * old_bottom; }

  // `gap` is the difference of the last two ratios, times both of their denominators.
  Vector shape, below, top, bottom, old_top, old_bottom, gap;
};

template <typename Recurrence>
CARLO_INLINE void keep_if_converged(const Recurrence& own, Vector& top, Vector& bottom) {
  const Vector error = bottom == 0.0 ? own.error() : splat(1);
  top = error <= 0.0 ? own.top : top;
  bottom = error <= 0.0 ? own.bottom : bottom;
}

// n is a multiple of 2 * kPadding.
template <typename Recurrence>
void gamma_ratio_kernel(double* out, const double* x, const double* shape, std::size_t n) {
  for (std::size_t i = 0; i < n; i += 2 * kWidth) {
    Recurrence first, second;
    first.start(load(x + i), load(shape + i));
    second.start(load(x + i + kWidth), load(shape + i + kWidth));
    Vector tops[2] = {}, bottoms[2] = {};
    double k = 1;
    for (int round = 0; round < kGammaRounds; ++round) {
      for (int step = 0; step < kGammaSteps; ++step, ++k) {
        first.step(k);
        second.step(k);
      }
      keep_if_converged(first, tops[0], bottoms[0]);
      keep_if_converged(second, tops[1], bottoms[1]);
      if ((lanes_above(bottoms[0], Vector{}) & lanes_above(bottoms[1], Vector{})) ==
          (1U << kWidth) - 1)
        break;
    }
    store(out + i, tops[0] / bottoms[0]);
    store(out + i + kWidth, tops[1] / bottoms[1]);
  }
}
