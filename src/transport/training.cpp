#include "transport/training.h"

#include <utility>

#include "chain/nuts.h"
#include "math/linear-algebra.h"
#include "parallel/workers.h"
#include "transport/ridge-search.h"

namespace carlo {
namespace {

constexpr int kSlowdowns = 5, kPatience = 3;
constexpr double kFirstRate = 0.01, kSlowdown = 0.35, kWorthwhileGain = 2e-4;
constexpr std::uint64_t kNormalSteps = 2000;
// With this ESS, as a share of the draws, a map is not worth a second start.
constexpr double kGoodShare = 0.985;

// Adds the gradient of the log-likelihood, or of the fit, of one batch.
using Ascent = std::function<void(double* gradient)>;

// Adam (Kingma and Ba 2015). The held-out loss is taken at a running average of the weights, so
// that their jitter does not pass for a stall. At a stall it goes back to the best and slows down.
TrainingRecord descend(TransportMap& map, const Ascent& ascent, const std::function<double()>& loss,
                       std::uint64_t interval, const TrainingOptions& options) {
  Stream stream(options.seed.child(0));
  for (Layer& layer : map.layers) layer.randomize(stream);
  std::vector<double> weights = map.weights(), best = weights, average = weights;
  Buffer gradient(weights.size()), mean(weights.size()), squares(weights.size());
  TrainingRecord record{{0}, {loss()}};
  double best_loss = record.losses[0], typical_norm = 0, taken = 0;
  double rate = kFirstRate / std::max(1.0, std::sqrt(static_cast<double>(map.size()) / 4));
  int stalls = 0, slowdowns = 0;
  for (std::uint64_t step = 1; step <= options.max_steps && !record.settled; ++step) {
    check_stop();
    std::fill(gradient.begin(), gradient.end(), 0.0);
    ascent(gradient.data());
    const double norm = std::sqrt(kernels().dot(gradient.data(), gradient.data(), gradient.size()));
    if (norm > 0 && norm < kInf) {
      // One draw from a far tail must not undo the rest.
      const double clipped = taken > 0 ? std::min(norm, 4 * typical_norm) : norm;
      typical_norm += (clipped - typical_norm) * (taken > 0 ? 0.05 : 1);
      ++taken;
      const double pace = rate * std::min(1.0, taken / 30) * std::sqrt(1 - std::pow(0.99, taken)) /
                          (1 - std::pow(0.9, taken));
      for (std::size_t i = 0; i < weights.size(); ++i) {
        const double g = gradient[i] * (clipped / norm);
        mean[i] += 0.1 * (g - mean[i]);
        squares[i] += 0.01 * (g * g - squares[i]);
        weights[i] += pace * mean[i] / (std::sqrt(squares[i]) + 1e-8);
        average[i] += (weights[i] - average[i]) * 3 / static_cast<double>(interval);
      }
      map.set_weights(weights);
    }
    if (step % interval != 0 && step != options.max_steps) continue;
    map.set_weights(average);
    const double now = loss();
    map.set_weights(weights);
    record.steps.push_back(static_cast<double>(step));
    record.losses.push_back(now);
    stalls = now < best_loss - kWorthwhileGain ? 0 : stalls + 1;
    if (now < best_loss) {
      best_loss = now;
      best = average;
    }
    if (stalls >= kPatience) {
      map.set_weights(weights = average = best);
      rate *= kSlowdown;
      stalls = 0;
      record.settled = ++slowdowns > kSlowdowns;
    }
    options.progress(std::max(slowdowns / (kSlowdowns + 1.0),
                              static_cast<double>(step) / static_cast<double>(options.max_steps)));
  }
  map.set_weights(best);
  return record;
}

// Counting each draw 1 + w times, for its importance weight w, adds the gradient of the forward
// divergence to that of the reverse one, which alone leaves the map's tails too light.
std::vector<double> emphasis(const double* fits) {
  constexpr double kLargestWeight = 20;
  std::vector<double> shares;
  std::copy_if(fits, fits + kBatch, std::back_inserter(shares),
               [](double fit) { return std::isfinite(fit); });
  std::sort(shares.begin(), shares.end());
  const double typical = shares.empty() ? 0 : shares[shares.size() / 2];
  shares.assign(kBatch, 0);
  for (std::size_t i = 0; i < kBatch; ++i) {
    if (std::isfinite(fits[i]))
      shares[i] = 1 + std::min(std::exp(fits[i] - typical), kLargestWeight);
  }
  return shares;
}

void set_factor(TransportMap& map, const std::vector<double>& covariance) {
  const std::size_t size = map.size();
  std::vector<double> upper(size * size);
  if (!cholesky(upper.data(), covariance.data(), size)) throw BadPoint{"flat", {}};
  for (std::size_t k = 0; k < upper.size(); ++k) map.factor[k] = upper[k % size * size + k / size];
}

// A short warm-up of NUTS finds the target from any start, and its metric gives the scale.
// Returns its last free points, one after another.
std::vector<double> locate(TransportMap& map, const Target& target,
                           const std::vector<double>& start, const Seed& seed) {
  constexpr std::uint64_t kWarmup = 400, kDraws = 100;
  const std::size_t size = map.size();
  Nuts pilot({target, start, seed, kWarmup}, bounded_space(target.bounds(), start), {0.8, 8});
  Trace none;
  std::vector<double> draws;
  for (std::uint64_t step = 1; step < kWarmup; ++step) {
    check_stop();
    pilot.advance(step, none);
    for (std::size_t j = 0; j < size && step + kDraws >= kWarmup; ++j) {
      draws.push_back(pilot.free_point()[j]);
      map.center[j] += draws.back() / kDraws;
    }
  }
  std::vector<double> covariance;
  Buffer unit(size), row(size), column(size);
  for (std::size_t j = 0; j < size; ++j) {
    unit.assign(size, 0);
    unit[j] = 1;
    pilot.metric().apply_transposed(unit.data(), row.data());
    pilot.metric().apply(row.data(), column.data());
    covariance.insert(covariance.end(), column.begin(), column.end());
  }
  set_factor(map, covariance);
  return draws;
}

// A batch of draws from a map, set against the target.
struct Trials {
  Trials(TransportMap& own_map, Target& own_target)
      : map(own_map),
        target(own_target),
        points(target.size() * kBatch),
        z(map.size() * kBatch),
        x(target.size()) {}

  // Leaves each draw's log p(T(z)) + log |T'(z)| - log phi(z) in `fits`, and its gradient in
  // `points`.
  void draw(Stream& stream) {
    stream.normals(z.data(), z.size());
    std::copy(z.begin(), z.end(), points.begin());
    std::fill_n(fits, kBatch, static_cast<double>(map.size()) * kLogRoot2Pi);
    for (std::size_t k = 0; k < z.size(); ++k) fits[k % kBatch] += square(points[k]) / 2;
    map.forward(points.data(), kBatch, fits);
    for (std::size_t i = 0; i < kBatch; ++i) {
      for (std::size_t j = 0; j < x.size(); ++j) x[j] = points[j * kBatch + i];
      fits[i] += target.log_density(x.data(), true);
      for (std::size_t j = 0; j < x.size(); ++j)
        points[j * kBatch + i] =
            std::isfinite(fits[i] + target.gradient()[j]) ? target.gradient()[j] : 0;
    }
  }

  TransportMap& map;
  Target& target;
  Buffer points, z, x;
  double fits[kBatch];
};

TrainingRecord fit_density(TransportMap& map, Target& target, const TrainingOptions& options) {
  constexpr std::size_t kHeldOutBatches = 32;
  // What a draw outside the support costs, beside the worst one inside.
  constexpr double kPenalty = 10;
  Trials trials(map, target);
  Buffer &points = trials.points, &z = trials.z;
  Stream fresh(options.seed.child(2));
  const Ascent ascent = [&](double* gradient) {
    trials.draw(fresh);
    // The difference between the target's score and the map's, which has no noise at a perfect
    // fit (Roeder, Wu and Duvenaud 2017, "Sticking the landing").
    map.pull_back_fixed(points.data(), kBatch);
    for (double& value : z) value = -value;
    for (Layer& layer : map.layers) layer.pull_back_inverse(z.data(), kBatch);
    const std::vector<double> shares = emphasis(trials.fits);
    for (std::size_t k = 0; k < z.size(); ++k)
      points[k] = shares[k % kBatch] > 0 ? shares[k % kBatch] * (points[k] - z[k]) : 0;
    map.add_weight_gradient(points.data(), kBatch, 0, gradient);
  };
  const auto loss = [&] {
    Stream held_out(options.seed.child(3));
    double total = 0, worst = kInf, outside = 0;
    for (std::size_t batch = 0; batch < kHeldOutBatches; ++batch) {
      trials.draw(held_out);
      for (const double fit : trials.fits) {
        total += std::isfinite(fit) ? fit : 0;
        worst = std::isfinite(fit) ? std::min(worst, fit) : worst;
        outside += !std::isfinite(fit);
      }
    }
    return worst == kInf ? kInf
                         : -(total + outside * (worst - kPenalty)) / (kHeldOutBatches * kBatch);
  };
  return descend(map, ascent, loss, 100, options);
}

// Where a pilot chain happens to end is a matter of luck on a hard target. The normal that fits
// best is not, so the map starts from that.
void standardize_by_normal(TransportMap& map, Target& target, TransportMap& normal,
                           const TrainingOptions& options) {
  const std::size_t size = map.size();
  fit_density(normal, target,
              {options.seed.child(1).child(1), std::min(kNormalSteps, options.max_steps),
               [&](double) { options.progress(0); }});
  Buffer point(size * kBatch);
  const auto image_of_unit = [&](std::size_t k) {
    for (std::size_t j = 0; j < size; ++j) point[j * kBatch] = j == k;
    double log_jacobian = 0;
    normal.layers[0].forward(point.data(), 1, &log_jacobian);
    std::vector<double> image(size);
    for (std::size_t i = 0; i < normal.factor.size(); ++i)
      image[i % size] += normal.factor[i] * point[i / size * kBatch];
    return image;
  };
  const std::vector<double> origin = image_of_unit(size);
  for (std::size_t k = 0; k < size; ++k) {
    map.center[k] = normal.center[k] + origin[k];
    const std::vector<double> image = image_of_unit(k);
    for (std::size_t j = k; j < size; ++j) map.factor[k * size + j] = image[j] - origin[j];
  }
}

// Of the importance weights of fresh draws.
struct Quality {
  double log_mean, ess_share;
};

Quality quality_of(TransportMap& map, Target& target, const Seed& seed) {
  constexpr std::size_t kBatches = 256;
  Trials trials(map, target);
  Stream stream(seed);
  double top = -kInf, sum = 0, squares = 0;
  for (std::size_t batch = 0; batch < kBatches; ++batch) {
    check_stop();
    trials.draw(stream);
    for (const double fit : trials.fits) {
      if (!std::isfinite(fit)) continue;
      if (fit > top) {
        const double shrink = std::exp(std::exchange(top, fit) - fit);
        sum *= shrink;
        squares *= square(shrink);
      }
      const double weight = std::exp(fit - top);
      sum += weight;
      squares += square(weight);
    }
  }
  constexpr double kCount = kBatches * kBatch;
  return {top + std::log(sum / kCount), sum > 0 ? square(sum) / squares / kCount : 0};
}

// A map that leaves out some of the mass can have even weights, but their mean is then too low.
// One huge weight raises the mean, but lowers the ESS by more.
bool is_better(const Quality& a, const Quality& b) {
  return a.log_mean + std::log(a.ess_share) > b.log_mean + std::log(b.ess_share);
}

}  // namespace

TrainingRecord train_on_density(TransportMap& map, Target target, const std::vector<double>& start,
                                const TrainingOptions& options) {
  if (!target.has_gradient() || target.size() != map.user_size())
    throw std::invalid_argument("the map does not match the target");
  TransportMap normal("affine", false, target.bounds(), start);
  const std::vector<double> draws = locate(normal, target, start, options.seed.child(1).child(0));
  const auto from_normal = [&](TransportMap& plain) {
    standardize_by_normal(plain, target, normal, options);
    return fit_density(plain, target, options);
  };
  if (map.kind != "flow" || map.size() != 2) return from_normal(map);

  TransportMap plain = map;
  const bool holds_draws = standardize_by_ridge(map, target, *bounded_space(target.bounds(), start),
                                                draws, normal.factor);
  if (map.ridge.is_absent()) return from_normal(map);
  const TrainingRecord record = fit_density(map, target, options);
  const Quality quality = quality_of(map, target, options.seed.child(4));
  if (holds_draws && quality.ess_share > kGoodShare) return record;
  // A ridge that turns back on itself, as on a ring, can be a worse start than none.
  const TrainingRecord plain_record = from_normal(plain);
  if (!is_better(quality_of(plain, target, options.seed.child(4)), quality)) return record;
  map.center = plain.center;
  map.factor = plain.factor;
  map.ridge = Ridge();
  map.set_weights(plain.weights());
  return plain_record;
}

TrainingRecord train_on_draws(TransportMap& map, ConstColumns draws, std::size_t count,
                              const TrainingOptions& options) {
  const std::size_t size = map.size();
  Buffer points(map.user_size() * kBatch);
  double logs[kBatch];
  const auto load = [&](std::size_t rows, const auto& row_of) {
    for (std::size_t i = 0; i < rows; ++i) {
      const std::size_t row = row_of(i);
      for (std::size_t j = 0; j < map.user_size(); ++j) points[j * kBatch + i] = draws(row, j);
      logs[i] = 0;
    }
  };
  std::vector<double> covariance(size * size), gap(size);
  for (std::size_t row = 0; row < count; ++row) {
    if (row % 4096 == 0) check_stop();
    load(1, [=](std::size_t) { return row; });
    map.to_free(points.data(), 1, logs);
    const auto seen = static_cast<double>(row + 1), all = static_cast<double>(count);
    for (std::size_t j = 0; j < size; ++j)
      map.center[j] += (gap[j] = points[j * kBatch] - map.center[j]) / seen;
    for (std::size_t k = 0; k < covariance.size(); ++k)
      covariance[k] += gap[k / size] * gap[k % size] * (1 - 1 / seen) / all;
  }
  set_factor(map, covariance);

  // The last fifth is held out. In a chain's draws a random fifth would repeat the others.
  const std::size_t training = count - count / 5,
                    held_out = std::min<std::size_t>(count / 5, 64 * kBatch);
  Stream stream(options.seed.child(2));
  const Ascent ascent = [&](double* gradient) {
    load(kBatch, [&](std::size_t) { return stream.below(training); });
    map.inverse(points.data(), kBatch, logs);
    for (double& z : points) z = -z;
    map.add_weight_gradient(points.data(), kBatch, 1, gradient);
  };
  const auto loss = [&] {
    double total = 0;
    for (std::size_t start = 0; start < held_out; start += kBatch) {
      const std::size_t rows = std::min(kBatch, held_out - start);
      load(rows, [&](std::size_t i) { return training + (start + i) * (count / 5) / held_out; });
      map.inverse(points.data(), rows, logs);
      for (std::size_t j = 0; j < size; ++j)
        total += kernels().dot(&points[j * kBatch], &points[j * kBatch], rows) / 2;
      total -= kernels().sum(logs, rows);
    }
    return total / static_cast<double>(held_out) + static_cast<double>(size) * kLogRoot2Pi;
  };
  return descend(map, ascent, loss, std::clamp<std::uint64_t>(training / kBatch * 2, 20, 100),
                 options);
}

}  // namespace carlo
