// Elementwise kernels. Each is the vector twin of a scalar function in graph/operations.cpp.

// Walks along one argument, or stays on a copy of it when it is broadcast.
class Cursor {
 public:
  CARLO_INLINE Cursor(const double* const* args, unsigned broadcast, unsigned position,
                      Vector& spare)
      : at_(args[position]) {
    if (broadcast >> position & 1) {
      spare = splat(*at_);
      at_ = reinterpret_cast<const double*>(&spare);
      step_ = 0;
    }
  }

  CARLO_INLINE Vector next() {
    const Vector x = load(at_);
    at_ += step_;
    return x;
  }

 private:
  const double* at_;
  std::size_t step_ = kWidth;
};

template <Vector (*f)(Vector)>
void map1(double* out, const double* const* args, unsigned broadcast, std::size_t n) {
  Vector spare;
  Cursor a(args, broadcast, 0, spare);
  for (std::size_t i = 0; i < n; i += kWidth) store(out + i, f(a.next()));
}

// A step or two of arithmetic costs less than a turn of the loop, so it takes two vectors a turn.
constexpr std::size_t kCheap = kWidth < kPadding ? 2 : 1;

template <Vector (*f)(Vector, Vector), std::size_t kVectors = 1>
void map2(double* out, const double* const* args, unsigned broadcast, std::size_t n) {
  const double *a = args[0], *b = args[1];
  if (broadcast == 0) {
    for (std::size_t i = 0; i < n; i += kVectors * kWidth) {
      store(out + i, f(load(a + i), load(b + i)));
      if constexpr (kVectors > 1)
        store(out + i + kWidth, f(load(a + i + kWidth), load(b + i + kWidth)));
    }
  } else if (broadcast == 1) {
    const Vector fixed = splat(*a);
    for (std::size_t i = 0; i < n; i += kVectors * kWidth) {
      store(out + i, f(fixed, load(b + i)));
      if constexpr (kVectors > 1) store(out + i + kWidth, f(fixed, load(b + i + kWidth)));
    }
  } else if (broadcast == 2) {
    const Vector fixed = splat(*b);
    for (std::size_t i = 0; i < n; i += kVectors * kWidth) {
      store(out + i, f(load(a + i), fixed));
      if constexpr (kVectors > 1) store(out + i + kWidth, f(load(a + i + kWidth), fixed));
    }
  } else {
    const Vector fixed = f(splat(*a), splat(*b));
    for (std::size_t i = 0; i < n; i += kWidth) store(out + i, fixed);
  }
}

template <Vector (*f)(Vector, Vector, Vector)>
void map3(double* out, const double* const* args, unsigned broadcast, std::size_t n) {
  Vector spare[3];
  Cursor a(args, broadcast, 0, spare[0]), b(args, broadcast, 1, spare[1]);
  Cursor c(args, broadcast, 2, spare[2]);
  for (std::size_t i = 0; i < n; i += kWidth) store(out + i, f(a.next(), b.next(), c.next()));
}

template <Vector (*f)(Vector, Vector, Vector, Vector)>
void map4(double* out, const double* const* args, unsigned broadcast, std::size_t n) {
  Vector spare[4];
  Cursor a(args, broadcast, 0, spare[0]), b(args, broadcast, 1, spare[1]);
  Cursor c(args, broadcast, 2, spare[2]), d(args, broadcast, 3, spare[3]);
  for (std::size_t i = 0; i < n; i += kWidth) {
    store(out + i, f(a.next(), b.next(), c.next(), d.next()));
  }
}

void copy_kernel(double* to, const double* from, std::size_t n) {
  // A few whole vectors are too common to pay for a call to the library.
  if (n % kPadding == 0 && n <= 4 * kPadding) {
#pragma GCC unroll 16
    for (std::size_t i = 0; i < 4 * kPadding; i += kWidth) {
      if (i < n) store(to + i, load(from + i));
    }
  } else {
    __builtin_memmove(to, from, n * sizeof(double));
  }
}

CARLO_INLINE Vector vector_add(Vector a, Vector b) { return a + b; }
CARLO_INLINE Vector vector_subtract(Vector a, Vector b) { return a - b; }
CARLO_INLINE Vector vector_multiply(Vector a, Vector b) { return a * b; }
CARLO_INLINE Vector vector_divide(Vector a, Vector b) { return a / b; }
CARLO_INLINE Vector vector_minimum(Vector a, Vector b) { return b != b ? b : lesser(b, a); }
CARLO_INLINE Vector vector_maximum(Vector a, Vector b) { return b != b ? b : greater(b, a); }
CARLO_INLINE Vector vector_weigh(Vector a, Vector b) { return a == 0.0 ? Vector{} : a * b; }
CARLO_INLINE Vector vector_add_weighed(Vector a, Vector b, Vector c) {
  return a == 0.0 ? c : a * b + c;
}
CARLO_INLINE Vector vector_weigh_over(Vector a, Vector b) { return a == 0.0 ? Vector{} : a / b; }
CARLO_INLINE Vector vector_finite_part(Vector x) { return vector_abs(x) < kInf ? x : Vector{}; }
CARLO_INLINE Vector vector_logistic(Vector x) { return 1 / (1 + vector_exp(-x)); }

CARLO_INLINE Vector vector_log1p_exp(Vector x) {
  return (x < 0.0 ? Vector{} : x) + vector_log1p(vector_exp(-vector_abs(x)));
}

CARLO_INLINE Vector vector_less(Vector a, Vector b) {
  return a < b ? splat(1) : a >= b ? Vector{} : vector_na();
}

CARLO_INLINE Vector vector_less_equal(Vector a, Vector b) {
  return a <= b ? splat(1) : a > b ? Vector{} : vector_na();
}

CARLO_INLINE Vector unless_missing(Vector a, Vector b, Vector value) {
  const Vector size = vector_abs(a) + vector_abs(b);
  return size == size ? value : vector_na();
}

CARLO_INLINE Vector vector_equal(Vector a, Vector b) {
  return unless_missing(a, b, a == b ? splat(1) : Vector{});
}

CARLO_INLINE Vector vector_not_equal(Vector a, Vector b) {
  return unless_missing(a, b, a == b ? Vector{} : splat(1));
}

CARLO_INLINE Vector vector_and(Vector a, Vector b) {
  return a == 0.0 ? Vector{} : b == 0.0 ? Vector{} : unless_missing(a, b, splat(1));
}

CARLO_INLINE Vector vector_or(Vector a, Vector b) {
  const Vector neither = unless_missing(a, b, Vector{});
  return vector_abs(a) > 0.0 ? splat(1) : vector_abs(b) > 0.0 ? splat(1) : neither;
}

CARLO_INLINE Vector vector_if_else(Vector test, Vector yes, Vector no) {
  return test == 0.0 ? no : test == test ? yes : vector_na();
}

CARLO_INLINE Vector vector_gate(Vector live, Vector condition) {
  return live == 0.0 ? Vector{} : vector_abs(condition) > 0.0 ? splat(1) : Vector{};
}

CARLO_INLINE Vector vector_lost(Vector live, Vector x) {
  return live == 0.0 ? Vector{} : vector_abs(x) < kInf ? Vector{} : splat(1);
}

CARLO_INLINE Vector vector_is_missing(Vector x) { return x == x ? Vector{} : splat(1); }

CARLO_INLINE Vector vector_modest_count(Vector x, Vector limit) {
  return x < limit ? (x == vector_floor(vector_abs(x)) ? Vector{} : splat(kNaN)) : splat(kNaN);
}

CARLO_INLINE Vector vector_disputed_count(Vector x) {
  const Vector size = vector_abs(x), unit = size < 1.0 ? splat(1) : size;
  const Vector gap = size < 0x1p52 ? vector_abs(size - ((size + 0x1p52) - 0x1p52)) : Vector{};
  return gap > 1e-9 * unit ? (gap > 1e-7 * unit ? Vector{} : splat(1)) : Vector{};
}

CARLO_INLINE Vector vector_log_normal(Vector x, Vector mean, Vector inverse_sd, Vector constant) {
  const Vector z = (x - mean) * inverse_sd;
  return constant - 0.5 * z * z;
}

CARLO_INLINE Vector vector_log_bernoulli(Vector x, Vector p) {
  const Vector q = 1 - p;
  const Vector y = vector_log(x == 0.0 ? q : p) + (x == 0.0 ? (1 - q) - p : Vector{});
  return p * q >= 0.0 ? y : splat(kNaN);
}

CARLO_INLINE Vector vector_bernoulli(Vector x, Vector p) {
  const Vector q = 1 - p;
  return p * q >= 0.0 ? (x == 0.0 ? q : p) : splat(kNaN);
}
