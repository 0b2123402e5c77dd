// R's arithmetic on single numbers, where it differs from C's.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

namespace carlo {

inline constexpr double kInf = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kPi = 3.14159265358979323846;
inline constexpr double kLog2 = 0.69314718055994530942;
inline constexpr double kLogRoot2Pi = 0.91893853320467274178;

inline std::uint64_t to_bits(double x) {
  std::uint64_t bits;
  std::memcpy(&bits, &x, sizeof bits);
  return bits;
}

inline double from_bits(std::uint64_t bits) {
  double x;
  std::memcpy(&x, &bits, sizeof x);
  return x;
}

// R's NA is a NaN whose low word is 1954.
inline constexpr std::uint64_t kNaBits = 0x7FF80000000007A2;
inline double na() { return from_bits(kNaBits); }
inline bool is_na(double x) { return std::isnan(x) && (to_bits(x) & 0xFFFFFFFF) == 1954; }

inline double square(double x) { return x * x; }
inline double compared(double a, double b, bool holds) {
  return std::isunordered(a, b) ? na() : holds;
}
inline double logical_not(double a) { return std::isnan(a) ? na() : a == 0; }
inline double logical_and(double a, double b) {
  return a == 0 || b == 0 ? 0 : compared(a, b, true);
}
inline double logical_or(double a, double b) {
  return std::fabs(a) > 0 || std::fabs(b) > 0 ? 1 : compared(a, b, false);
}
inline double if_else(double test, double yes, double no) {
  return std::isnan(test) ? na() : test != 0 ? yes : no;
}
// 1 where a path is live and its condition is TRUE, else 0. Never NA.
inline double gate(double live, double condition) { return live != 0 && std::fabs(condition) > 0; }
inline double minimum(double a, double b) { return b < a || std::isnan(b) ? b : a; }
inline double maximum(double a, double b) { return b > a || std::isnan(b) ? b : a; }
inline double sign(double x) { return std::isnan(x) ? x : (x > 0) - (x < 0); }

// R accepts a count that is within 1e-7 of a whole number, or from version 4.4 within 1e-9.
inline bool is_fractional(double x, double tolerance = 1e-7) {
  return std::fabs(x - std::nearbyint(x)) > tolerance * maximum(1, std::fabs(x));
}
inline bool is_disputed_count(double x) {
  return x != std::floor(x) && is_fractional(x, 1e-9) && !is_fractional(x);
}

inline double log_add(double a, double b) {
  const double top = maximum(a, b);
  return std::isfinite(top) ? top + std::log1p(std::exp(-std::fabs(a - b))) : top;
}
// log(1 - exp(x)) for x <= 0.
inline double log1m_exp(double x) {
  return x > -kLog2 ? std::log(-std::expm1(x)) : std::log1p(-std::exp(x));
}
inline double log1p_exp(double x) { return maximum(x, 0) + std::log1p(std::exp(-std::fabs(x))); }
inline double logistic(double x) { return 1 / (1 + std::exp(-x)); }

double power(double x, double y);
double modulo(double x, double y);
double floor_divide(double x, double y);
double round_digits(double x, double digits);
double round_significant(double x, double digits);
double sin_pi(double x);
double cos_pi(double x);
double tan_pi(double x);

}  // namespace carlo
