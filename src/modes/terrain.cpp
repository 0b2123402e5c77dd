#include "modes/terrain.h"

#include "parallel/workers.h"

namespace carlo {

[[gnu::cold]] Terrain::Terrain(Target given, const std::vector<double>& near, Ground ground)
    : target(std::move(given)),
      ground_(ground),
      transform_(ground == Ground::kFree ? target.bounds()
                                         : Bounds{target.bounds().lower, target.bounds().upper},
                 near, ground != Ground::kFree),
      bounds_(target.bounds()),
      x_(target.size()),
      results_(target.size() + 1),
      compressed_(target.size()) {
  if (ground != Ground::kFree) return;
  bounds_ = {std::vector<double>(size(), -kInf), std::vector<double>(size(), kInf)};
  transform_.pull_back(Buffer(size(), 1).data(), compressed_.data());
}

bool Terrain::to_free(const double* x, double* u) {
  if (!target.contains(x)) return false;
  for (std::size_t j = 0; j < x_.size() && ground_ == Ground::kFree; ++j) {
    if (x[j] == target.bounds().lower[j] || x[j] == target.bounds().upper[j]) {
      transform_.to_free(x, u);
      return false;
    }
  }
  transform_.to_free(x, u);
  return true;
}

double Terrain::place(const double* u) {
  std::copy_n(u, size(), x_.begin());
  double log_jacobian = 0;
  if (!transform_.is_identity()) transform_.to_user({x_.data(), 1}, 1, &log_jacobian);
  return target.contains(x_.data()) ? log_jacobian : -kInf;
}

double Terrain::probe_with(Function& function, const double* u) {
  if (++probes % 64 < 5) check_stop();
  const double log_jacobian = place(u);
  const bool known = log_jacobian > -kInf && function.attempt(x_.data(), results_.data());
  return known && results_[0] < kInf ? results_[0] + log_jacobian : -kInf;
}

double Terrain::probe(const double* u, double* gradient) {
  // With the step of a climb around it, this costs several plain probes.
  probes += 4;
  const double height = probe_with(sloped->function(), u);
  transform_.pull_back(u, &results_[1]);
  for (std::size_t j = 0; j < size(); ++j)
    gradient[j] = std::isfinite(results_[j + 1]) ? results_[j + 1] : 0;
  return height;
}

}  // namespace carlo
