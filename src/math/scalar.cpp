#include "math/scalar.h"

#include <algorithm>

namespace carlo {
namespace {

constexpr double kLargestFractional = 0x1p52;

bool opposite_signs(double x, double y) { return (x < 0 && y > 0) || (x > 0 && y < 0); }

}  // namespace

double power(double x, double y) {
  if (y == 2) return x * x;
  if (x == 1 || y == 0) return 1;
  if (std::isunordered(x, y)) return x + y;
  if (x == 0) return y > 0 ? 0 : kInf;
  if (x < 0 && (std::isinf(y) || y != std::floor(y))) return kNaN;
  return std::pow(x, y);
}

double modulo(double x, double y) {
  if (y == 0) return kNaN;
  if (std::fabs(y) > kLargestFractional && std::isfinite(x) && std::fabs(x) <= std::fabs(y)) {
    if (std::fabs(x) == std::fabs(y)) return 0;
    return opposite_signs(x, y) ? x + y : x;
  }
  // The rounded quotient may be one too large, so the remainder is reduced once more.
  const long double rest = x - static_cast<long double>(std::floor(x / y)) * y;
  return static_cast<double>(rest - std::floor(rest / y) * y);
}

double floor_divide(double x, double y) {
  const double quotient = x / y;
  if (!(std::fabs(quotient) <= kLargestFractional)) return quotient;
  if (std::fabs(quotient) < 1) return quotient < 0 || opposite_signs(x, y) ? -1 : 0;
  const long double rest = x - static_cast<long double>(std::floor(quotient)) * y;
  return static_cast<double>(std::floor(quotient) + std::floor(rest / y));
}

double round_digits(double x, double digits) {
  if (std::isunordered(x, digits)) return x + digits;
  digits = std::floor(digits + 0.5);
  if (digits == 0) return std::nearbyint(x);
  if (std::isinf(x) || x == 0 || digits > 308) return x;
  if (digits < -308) return 0;
  if (digits + (std::logb(x) + 0.5) * std::log10(2.0) > 15) return x;
  const double size = std::fabs(x), scale = std::pow(10.0, digits);
  const double whole = std::floor(size * scale);
  const double down = whole / scale, up = std::ceil(size * scale) / scale;
  const bool tie_goes_down = size - down == up - size && std::fmod(whole, 2) == 0;
  return std::copysign(size - down < up - size || tie_goes_down ? down : up, x);
}

double round_significant(double x, double digits) {
  if (std::isunordered(x, digits)) return x + digits;
  if (std::isinf(x) || x == 0 || digits > 22) return x;
  const double shift = std::max(1.0, std::round(digits)) - 1 - std::floor(std::log10(std::fabs(x)));
  const double first = std::pow(10.0, std::min(std::fabs(shift), 300.0));
  const double second = std::pow(10.0, std::max(std::fabs(shift) - 300, 0.0));
  return shift > 0 ? std::nearbyint(x * first * second) / first / second
                   : std::nearbyint(x / first / second) * first * second;
}

double sin_pi(double x) {
  x = std::remainder(x, 2);
  return std::fabs(x) == 1 ? 0 : std::sin(kPi * x);
}

double cos_pi(double x) {
  x = std::fmod(std::fabs(x), 2);
  return std::fmod(x, 1) == 0.5 ? 0 : std::cos(kPi * x);
}

double tan_pi(double x) {
  x = std::remainder(x, 1);
  if (std::fabs(x) == 0.5) return kNaN;
  return std::fabs(x) == 0.25 ? sign(x) : std::tan(kPi * x);
}

}  // namespace carlo
