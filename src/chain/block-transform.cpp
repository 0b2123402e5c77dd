// A simplex breaks a stick, under which a Dirichlet's coordinates are independent. An ordered block
// steps up from each element into the room that is left. A sum to zero has Helmert's orthonormal
// basis. A correlation matrix has the partial correlations of Lewandowski, Kurowicka and Joe
// (2009), and a covariance matrix has the logs of its sds before those.
#include "chain/block-transform.h"

#include "math/linear-algebra.h"
#include "math/scalar.h"

namespace carlo {
namespace {

// The logistic function and its complement, each to full precision.
struct Split {
  explicit Split(double t) {
    const double small = std::exp(-std::fabs(t));
    share = (t < 0 ? small : 1) / (1 + small);
    rest = (t < 0 ? 1 : small) / (1 + small);
  }
  double share, rest;
};

double log_of(std::size_t count) { return std::log(static_cast<double>(count)); }

double helmert_norm(std::size_t k) { return std::sqrt((k + 1.0) * (k + 2.0)); }

void onto_helmert(const double* x, double* u, std::size_t size) {
  double total = 0;
  for (std::size_t k = 0; k + 1 < size; ++k)
    u[k] = ((total += x[k]) - (k + 1.0) * x[k + 1]) / helmert_norm(k);
}

double from_helmert(const double* u, double* x, std::size_t size) {
  double total = 0;
  for (std::size_t k = size - 1; k-- > 0;) {
    const double weight = u[k] / helmert_norm(k);
    x[k + 1] = total - (k + 1.0) * weight;
    total += weight;
  }
  x[0] = total;
  return -log_of(size) / 2;
}

}  // namespace

BlockTransform::BlockTransform(const Constraint& given, const double* lower, const double* upper)
    : constraint(given),
      length_(given.size / given.rows),
      lower_(lower, lower + given.size),
      upper_(upper, upper + given.size),
      values_(given.size),
      shares_(given.size),
      slopes_(given.size) {
  for (std::size_t k = given.size - 1; k-- > 0;) upper_[k] = std::fmin(upper_[k], upper_[k + 1]);
}

// One row, whose elements are `rows` apart. Free coordinates of zero give equal shares.
double BlockTransform::to_simplex(const double* u, double* x) {
  double stick = 1, log_jacobian = 0;
  for (std::size_t k = 0; k + 1 < length_; ++k, x += constraint.rows) {
    const Split split(u[k] - log_of(length_ - 1 - k));
    log_jacobian += std::log(*x = stick * split.share);
    stick *= split.rest;
    shares_[k] = split.share;
    slopes_[k] = split.rest;
  }
  return log_jacobian + std::log(*x = stick);
}

double BlockTransform::to_ordered(const double* u, double* x) {
  double log_jacobian = 0;
  for (std::size_t k = 0; k < length_; ++k) {
    const double low = k > 0 ? std::fmax(x[k - 1], lower_[k]) : lower_[k], high = upper_[k];
    if (low > -kInf && high < kInf) {
      const Split split(u[k] - log_of(length_ - k));
      const double width = high - low;
      x[k] = split.share < 0.5 ? low + width * split.share : high - width * split.rest;
      slopes_[k] = width * split.share * split.rest;
      shares_[k] = split.share;
    } else if (low > -kInf) {
      x[k] = low + (slopes_[k] = std::exp(u[k]));
      shares_[k] = 0;
    } else {
      slopes_[k] = high < kInf ? std::exp(-u[k]) : 1;
      x[k] = high < kInf ? high - slopes_[k] : u[k];
      shares_[k] = high < kInf ? 1 : 0.5;
    }
    log_jacobian += x[k] > low && x[k] < high ? std::log(slopes_[k]) : -kInf;
  }
  return log_jacobian;
}

// Leaves the rows of the lower Cholesky factor in `values_`.
double BlockTransform::to_factor(const double* u) {
  const std::size_t order = length_;
  const bool scaled = constraint.kind == Constraint::kCovariance;
  const double* angle = scaled ? u + order : u;
  double log_jacobian = 0;
  for (std::size_t i = 0; i < order; ++i) {
    double norm_left = scaled ? std::exp(u[i]) : 1;
    if (scaled) log_jacobian += std::log(2.0) + (order + 1.0) * u[i];
    for (std::size_t j = 0, at = i * order; j < i; ++j, ++at, ++angle) {
      const double sech = 1 / std::cosh(*angle);
      values_[at] = norm_left * (shares_[at] = std::tanh(*angle));
      slopes_[at] = (norm_left *= sech) * sech;
      log_jacobian += static_cast<double>(order - j) * std::log(sech);
    }
    values_[i * order + i] = norm_left;
  }
  return log_jacobian;
}

double BlockTransform::to_user(const double* u, double* x) {
  if (constraint.kind == Constraint::kOrdered) return to_ordered(u, x);
  if (constraint.kind == Constraint::kSumToZero) return from_helmert(u, x, length_);
  double log_jacobian = 0;
  if (constraint.kind == Constraint::kSimplex) {
    for (std::size_t row = 0; row < constraint.rows; ++row)
      log_jacobian += to_simplex(u + row * (length_ - 1), x + row);
    return log_jacobian;
  }
  const std::size_t order = length_;
  log_jacobian = to_factor(u);
  for (std::size_t i = 0; i < order; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      double total = 0;
      for (std::size_t k = 0; k <= j; ++k) total += values_[i * order + k] * values_[j * order + k];
      x[i * order + j] = x[j * order + i] = total;
    }
    if (constraint.kind == Constraint::kCorrelation) x[i * order + i] = 1;
  }
  return log_jacobian;
}

void BlockTransform::to_free(const double* x, double* u) {
  const std::size_t rows = constraint.rows;
  if (constraint.kind == Constraint::kSumToZero) return onto_helmert(x, u, length_);
  if (constraint.kind == Constraint::kSimplex) {
    for (std::size_t row = 0; row < rows; ++row, u += length_ - 1) {
      const auto share = [&](std::size_t k) { return std::fmax(x[row + k * rows], 1e-300); };
      double later = 0;
      for (std::size_t k = length_ - 1; k-- > 0;)
        u[k] = std::log(share(k) / (later += share(k + 1))) + log_of(length_ - 1 - k);
    }
  } else if (constraint.kind == Constraint::kOrdered) {
    for (std::size_t k = 0; k < length_; ++k) {
      const double low = k > 0 ? std::fmax(x[k - 1], lower_[k]) : lower_[k], high = upper_[k];
      const auto log_gap = [&](double gap) {
        return gap == kInf ? 0 : std::log(gap > 0 ? gap : 1e-3 * std::fmin(high - low, 1));
      };
      u[k] = low == -kInf && high == kInf ? x[k] : log_gap(x[k] - low) - log_gap(high - x[k]);
      if (low > -kInf && high < kInf) u[k] += log_of(length_ - k);
    }
  } else {
    if (!cholesky(values_.data(), x, rows)) values_.assign(values_.size(), kNaN);
    for (std::size_t i = 0; i < rows && constraint.kind == Constraint::kCovariance; ++i)
      *u++ = std::log(x[i * rows + i]) / 2;
    for (std::size_t i = 0; i < rows; u += i++) {
      double later = 0;
      for (std::size_t j = i; j-- > 0;) {
        later += square(values_[i * rows + j + 1]);
        u[j] = std::asinh(values_[i * rows + j] / std::sqrt(later));
      }
    }
  }
}

void BlockTransform::pull_back_ordered(const double* u, const double* gradient, double* out) {
  to_ordered(u, values_.data());
  // What the later elements gain when this one moves them.
  double carried = 0;
  for (std::size_t k = length_; k-- > 0;) {
    const double total = gradient[k] + carried;
    out[k] = total * slopes_[k] + 1 - 2 * shares_[k];
    const bool pushed = k > 0 && values_[k - 1] > lower_[k];
    carried = pushed ? total * (1 - shares_[k]) - 1 / (upper_[k] - values_[k - 1]) : 0;
  }
}

void BlockTransform::pull_back_matrix(const double* u, const double* gradient, double* out) {
  const std::size_t order = length_;
  const bool scaled = constraint.kind == Constraint::kCovariance;
  to_factor(u);
  double* angles = scaled ? out + order : out;
  for (std::size_t i = 0; i < order; angles += i++) {
    // The gradient in row i of the factor: off its diagonal in `angles`, and on it.
    double diagonal = 0;
    for (std::size_t j = 0; j < i; ++j) angles[j] = 0;
    for (std::size_t k = 0; k < order; ++k) {
      if (k == i && !scaled) continue;
      const double both = gradient[i * order + k] + gradient[k * order + i];
      const double* row = &values_[k * order];
      for (std::size_t j = 0, end = k < i ? k + 1 : i; j < end; ++j) angles[j] += both * row[j];
      if (k >= i) diagonal += both * row[i];
    }
    double later = diagonal * values_[i * order + i];
    for (std::size_t j = i; j-- > 0;) {
      const std::size_t at = i * order + j;
      const double own = angles[j];
      angles[j] = own * slopes_[at] - shares_[at] * (later + static_cast<double>(order - j));
      later += own * values_[at];
    }
    if (scaled) out[i] = later + order + 1.0;
  }
}

void BlockTransform::pull_back(const double* u, const double* gradient, double* out) {
  if (constraint.kind == Constraint::kSumToZero) return onto_helmert(gradient, out, length_);
  if (constraint.kind == Constraint::kOrdered) return pull_back_ordered(u, gradient, out);
  if (constraint.is_matrix()) return pull_back_matrix(u, gradient, out);
  const std::size_t rows = constraint.rows;
  for (std::size_t row = 0; row < rows; ++row, u += length_ - 1, out += length_ - 1) {
    to_simplex(u, &values_[row]);
    // The slope in the log of an element. The Jacobian is the product of them all.
    const auto slope = [&](std::size_t k) {
      return gradient[row + k * rows] * values_[row + k * rows] + 1;
    };
    double later = 0;
    for (std::size_t k = length_ - 1; k-- > 0;)
      out[k] = slope(k) * slopes_[k] - shares_[k] * (later += slope(k + 1));
  }
}

}  // namespace carlo
