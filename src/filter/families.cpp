#include "filter/families.h"

#include <algorithm>
#include <numeric>

#include "math/kernels.h"
#include "math/scalar.h"

namespace carlo {

Families::Families(std::size_t particles)
    : particles_(particles),
      shares_(std::min(particles, std::clamp<std::size_t>(particles / 64, 4, kMostFamilies))) {
  draw_up();
}

void Families::draw_up() {
  bounds_.resize(size() + 1);
  for (std::size_t g = 0; g <= size(); ++g) bounds_[g] = g * particles_ / size();
  for (std::size_t g = 0; g < size(); ++g)
    shares_[g] = static_cast<double>(bounds_[g + 1] - bounds_[g]) / static_cast<double>(particles_);
  weights_ = first_shares_ = shares_;
}

void Families::weigh(const double* weights, double total) {
  for (std::size_t g = 0; g < size(); ++g) {
    const double now = kernels().sum(weights + bounds_[g], bounds_[g + 1] - bounds_[g]) / total;
    shares_[g] = weights_[g] > 0 ? shares_[g] * (now / weights_[g]) : 0;
    weights_[g] = now;
  }
  const double all = std::accumulate(shares_.begin(), shares_.end(), 0.0);
  for (double& share : shares_) share /= all;
}

double Families::spread() const {
  double total = 0;
  for (std::size_t g = 0; g < size(); ++g) total += square(shares_[g] - first_shares_[g]);
  return total * static_cast<double>(size()) / static_cast<double>(size() - 1);
}

bool Families::are_unequal() const {
  constexpr double kMostRelativeVariance = 0.5;
  return spread() * static_cast<double>(size()) > kMostRelativeVariance;
}

void Families::descend(const int* ancestors) {
  for (std::size_t g = 1; g < size(); ++g)
    bounds_[g] = std::upper_bound(ancestors, ancestors + particles_, int(bounds_[g])) - ancestors;
  for (std::size_t g = 0; g < size(); ++g)
    weights_[g] =
        static_cast<double>(bounds_[g + 1] - bounds_[g]) / static_cast<double>(particles_);
  if (!are_unequal() && *std::min_element(weights_.begin(), weights_.end()) > 0) return;
  close_window();
  draw_up();
}

// The spread is 1 when one family has it all, and the variance may then be anything.
void Families::close_window() {
  const double own = -std::log1p(-std::min(spread(), 0.99));
  variance_ += own;
  squares_ += own * own;
}

double Families::df() const {
  return static_cast<double>(size() - 1) * (squares_ > 0 ? square(variance_) / squares_ : 1);
}

}  // namespace carlo
