// Finds the funnels of a target, from a window of warm-up and some further gradients.
//
// The slope of the gradient in a log scale comes only from the terms that hold the scale. So it
// shows the prior of the deviations apart from the data, wherever the chain has been.
#include "chain/rescaling.h"
#include "math/linear-algebra.h"
#include "math/scalar.h"
#include "math/view.h"
#include "parallel/workers.h"

namespace carlo {
namespace {

// A funnel is worth its gradients if its scale ranges this many times wider than it could with the
// others held fixed, if the log of the deviations' prior sd has this sd, and if gain() is this
// large.
constexpr double kLeastWidth = 1.4, kLeastSwing = 0.25, kLeastGain = 0.15;

// Least squares, for several responses, by the normal equations.
struct Regression {
  Regression(std::size_t unknowns, std::size_t responses)
      : unknowns(unknowns), responses(responses), solution(unknowns * responses) {}

  void add(const double* x, const double* y) {
    cases.insert(cases.end(), x, x + unknowns);
    cases.insert(cases.end(), y, y + responses);
  }
  bool fit() {
    const std::size_t width = unknowns + responses;
    const dense::View all(cases.data(), width, cases.size() / width);
    Buffer sums(unknowns * width);
    add_product({sums.data(), unknowns, width}, 1, all.part(0, 0, unknowns, all.columns),
                all.transposed());
    return solve(solution.data(), sums.data(), &sums[unknowns * unknowns], unknowns, responses);
  }

  std::size_t unknowns, responses;
  Buffer cases, solution;
};

class FunnelSearch {
 public:
  FunnelSearch(const Buffer& draws, const Buffer& gradients, Metric& metric, Stream& stream,
               const Evaluate& evaluate)
      : size_(metric.size()),
        draws_(draws),
        gradients_(gradients),
        metric_(metric),
        stream_(stream),
        evaluate_(evaluate),
        trial_(size_),
        means_(size_),
        sds_(size_) {}

  void run(std::vector<Funnel>& found, double leapfrogs);

  Effort effort;

 private:
  Buffer suspicions();
  bool probe(const double* point, std::size_t scale, double change, Buffer& gradient);
  bool looks_like_scale(std::size_t scale);
  void add_deviation(Funnel& funnel, Buffer reader);
  bool span_deviations(Funnel& funnel);
  bool fit_centers(Funnel& funnel);
  bool fit_precisions(Funnel& funnel);
  void fit_data(Funnel& funnel);
  double gain(const Funnel& funnel);
  void read(const Funnel& funnel, const double* point, const double* gradient);

  const std::size_t size_;
  const Buffer &draws_, &gradients_;
  Metric& metric_;
  Stream& stream_;
  const Evaluate& evaluate_;
  Position trial_;
  Buffer means_, sds_;
  // Points that share one value of the scale, and the gradient's slope in the scale at each.
  Buffer probes_, slopes_;
  // What read() finds: the deviations, and the gradient along each.
  Buffer y_, along_;
};

bool FunnelSearch::probe(const double* point, std::size_t scale, double change, Buffer& gradient) {
  check_stop();
  ++effort.gradients;
  std::copy_n(point, size_, trial_.free.begin());
  trial_.free[scale] += change;
  evaluate_(trial_);
  gradient = trial_.gradient;
  return trial_.log_density > -kInf;
}

void FunnelSearch::read(const Funnel& funnel, const double* point, const double* gradient) {
  effort.products += 2 * static_cast<double>(funnel.readers.size());
  project(funnel.readers, point, size_, y_);
  project(funnel.directions, gradient, size_, along_);
  for (std::size_t r = 0; r < funnel.rank(); ++r) y_[r] -= funnel.centers[r];
}

// A log scale multiplies a part of the others' gradient. So two steps in it change that gradient
// in one direction, and by unlike amounts.
bool FunnelSearch::looks_like_scale(std::size_t scale) {
  const std::size_t last = draws_.size() - size_;
  const double* middle = &gradients_[last];
  Buffer low, high;
  if (!probe(&draws_[last], scale, -sds_[scale], low) ||
      !probe(&draws_[last], scale, sds_[scale], high)) {
    return false;
  }
  double firsts = 0, seconds = 0, products = 0, fourths = 0;
  for (std::size_t j = 0; j < size_; ++j) {
    if (j == scale) continue;
    const double first = (middle[j] - low[j]) * sds_[j], second = (high[j] - middle[j]) * sds_[j];
    firsts += first * first;
    seconds += second * second;
    products += first * second;
    fourths += square(first * first);
  }
  // The ratio is about a third of the number of deviations. Too many would only be found so slowly.
  if (square(firsts) > fourths * Rescaler::kMostRank / 2) return false;
  return products > 0.8 * std::sqrt(firsts * seconds) &&
         std::fabs(std::log(firsts / seconds)) > 4 * kLeastSwing;
}

// Keeps what is new in `reader`. Under the metric's inner product, a direction also carries along
// whatever is correlated with its deviation, such as an intercept.
void FunnelSearch::add_deviation(Funnel& funnel, Buffer reader) {
  const Kernels& k = kernels();
  Buffer white(size_), direction(size_);
  const auto length = [&] {
    metric_.apply_transposed(reader.data(), white.data());
    return std::sqrt(k.dot(white.data(), white.data(), size_));
  };
  reader[funnel.scale] = 0;
  const double before = length();
  for (int pass = 0; pass < 2; ++pass) {
    project(funnel.directions, reader.data(), size_, along_);
    k.eliminate(reader.data(), funnel.readers.data(), padded(size_), size_, funnel.rank(),
                along_.data(), 1, 1);
    effort.products += 2 * static_cast<double>(funnel.readers.size());
  }
  const double after = length();
  if (!(after > 1e-4 * before)) return;
  metric_.apply(white.data(), direction.data());
  direction[funnel.scale] = 0;
  for (std::size_t j = 0; j < padded(size_); ++j) {
    funnel.readers.push_back(j < size_ ? reader[j] / after : 0);
    funnel.directions.push_back(j < size_ ? direction[j] / after : 0);
  }
  funnel.centers.push_back(k.dot(reader.data(), means_.data(), size_) / after);
}

// The slopes span the deviations. It probes around the mean until they show nothing new.
bool FunnelSearch::span_deviations(Funnel& funnel) {
  const double change = sds_[funnel.scale] / 100;
  Buffer noise(size_), point(size_), slope, below;
  probes_.clear();
  slopes_.clear();
  for (std::size_t kept = 0, lost = 0; kept < funnel.rank() * 5 / 4 + 10;) {
    stream_.normals(noise.data(), size_);
    metric_.apply(noise.data(), point.data());
    point[funnel.scale] = 0;
    kernels().add_scaled(point.data(), means_.data(), 1, size_);
    if (!probe(point.data(), funnel.scale, change, slope) ||
        !probe(point.data(), funnel.scale, -change, below)) {
      if (++lost > kept + 10) return false;
      continue;
    }
    for (std::size_t j = 0; j < size_; ++j) slope[j] = (slope[j] - below[j]) / (2 * change);
    add_deviation(funnel, slope);
    if (funnel.rank() > Rescaler::kMostRank) return false;
    probes_.insert(probes_.end(), point.begin(), point.end());
    slopes_.insert(slopes_.end(), slope.begin(), slope.end());
    ++kept;
  }
  return funnel.rank() > 0;
}

// For any family of priors with a scale, slope[scale] + power (y . slope) is the same at every
// probe. That is linear in the power, and in its products with the corrections to the centers.
bool FunnelSearch::fit_centers(Funnel& funnel) {
  const std::size_t rank = funnel.rank();
  Regression regression(rank + 2, 1);
  for (std::size_t at = 0; at < probes_.size(); at += size_) {
    read(funnel, &probes_[at], &slopes_[at]);
    along_.push_back(-kernels().dot(y_.data(), along_.data(), rank));
    along_.push_back(1);
    regression.add(along_.data(), &slopes_[at + funnel.scale]);
  }
  if (!regression.fit()) return false;
  funnel.power = regression.solution[rank];
  for (std::size_t r = 0; r < rank; ++r) funnel.centers[r] += regression.solution[r] / funnel.power;
  return std::fabs(funnel.power) * sds_[funnel.scale] > kLeastSwing;
}

// For a normal prior the slopes are 2 power P y. The deviations are turned to the eigenvectors of
// its precision P. Since the metric has made them round, that separates the data's terms too.
bool FunnelSearch::fit_precisions(Funnel& funnel) {
  const std::size_t rank = funnel.rank(), stride = padded(size_);
  Regression regression(rank, rank);
  for (std::size_t at = 0; at < probes_.size(); at += size_) {
    read(funnel, &probes_[at], &slopes_[at]);
    for (double& value : y_) value *= 2 * funnel.power;
    regression.add(y_.data(), along_.data());
  }
  Buffer values(rank), vectors(rank * rank);
  effort.add_spectrum(rank);
  if (!regression.fit() ||
      !symmetric_eigen(values.data(), vectors.data(), regression.solution.data(), rank)) {
    return false;
  }
  const Funnel unturned = funnel;
  for (Buffer* part : {&funnel.centers, &funnel.readers, &funnel.directions}) part->clear();
  for (std::size_t r = 0; r < rank; ++r) {
    if (values[r] == 0) continue;
    const double* vector = &vectors[r * rank];
    const auto append = [&](Buffer& columns, const Buffer& old) {
      columns.resize(columns.size() + stride);
      kernels().matrix_vector(&columns[columns.size() - stride], old.data(), stride, stride, rank,
                              vector, 1);
    };
    append(funnel.readers, unturned.readers);
    append(funnel.directions, unturned.directions);
    funnel.centers.push_back(kernels().dot(unturned.centers.data(), vector, rank));
    funnel.precisions.push_back(std::fabs(values[r]));
  }
  return funnel.rank() > 0;
}

// What the prior leaves of each deviation's gradient, as a line in that deviation. Draws in the
// neck count for less, since any error in the prior is large there.
void FunnelSearch::fit_data(Funnel& funnel) {
  const std::size_t rank = funnel.rank();
  Buffer ones(rank), ys(rank), rests(rank), squares(rank), products(rank);
  for (std::size_t at = 0; at < draws_.size(); at += size_) {
    read(funnel, &draws_[at], &gradients_[at]);
    const double narrowing = funnel.narrowing(draws_[at + funnel.scale]);
    for (std::size_t r = 0; r < rank; ++r) {
      const double prior = funnel.precisions[r] * narrowing, weight = 1 / (1 + prior);
      const double rest = along_[r] + prior * y_[r];
      ones[r] += weight;
      ys[r] += weight * y_[r];
      rests[r] += weight * rest;
      squares[r] += weight * y_[r] * y_[r];
      products[r] += weight * y_[r] * rest;
    }
  }
  for (std::size_t r = 0; r < rank; ++r) {
    const double firmness = std::fmax(
        0, (ys[r] * rests[r] - ones[r] * products[r]) / (ones[r] * squares[r] - ys[r] * ys[r]));
    funnel.firmnesses.push_back(firmness);
    funnel.pulls.push_back((rests[r] + firmness * ys[r]) / ones[r]);
  }
}

// How much flatter the density is along the rescaling than along the scale alone. The logs
// keep a few steep draws from deciding.
double FunnelSearch::gain(const Funnel& funnel) {
  double alone = 0, together = 0;
  for (std::size_t at = 0; at < draws_.size(); at += size_) {
    read(funnel, &draws_[at], &gradients_[at]);
    const double narrowing = funnel.narrowing(draws_[at + funnel.scale]);
    double slope = gradients_[at + funnel.scale];
    alone += std::log1p(square(slope * sds_[funnel.scale]));
    for (std::size_t r = 0; r < funnel.rank(); ++r) {
      const Funnel::Normal normal = funnel.deviation(r, narrowing);
      slope += funnel.power * normal.prior_share * (1 + (y_[r] + normal.mean) * along_[r]);
    }
    together += std::log1p(square(slope * sds_[funnel.scale]));
  }
  return (alone - together) / static_cast<double>(draws_.size() / size_);
}

// How strongly each coordinate goes with the size of the whole gradient, or -1 if it is too narrow
// to be a funnel's scale. Finds the means and sds too.
Buffer FunnelSearch::suspicions() {
  const std::size_t count = draws_.size() / size_;
  const double share = 1 / static_cast<double>(count);
  Buffer log_sizes(count), result(size_);
  for (std::size_t i = 0; i < gradients_.size(); ++i)
    log_sizes[i / size_] += gradients_[i] == 0 ? 0 : std::ilogb(gradients_[i]);
  for (std::size_t j = 0; j < size_; ++j) {
    double variance = 0, information = 0, covariance = 0;
    for (std::size_t i = 0; i < count; ++i) means_[j] += share * draws_[i * size_ + j];
    for (std::size_t i = 0; i < count; ++i) {
      const double gap = draws_[i * size_ + j] - means_[j];
      variance += share * square(gap);
      information += share * square(gradients_[i * size_ + j]);
      covariance += gap * (log_sizes[i] - log_sizes[0]);
    }
    sds_[j] = std::sqrt(variance);
    result[j] = variance * information > square(kLeastWidth) ? std::fabs(covariance) / sds_[j] : -1;
  }
  return result;
}

// Screening a coordinate takes two gradients, and all of it about a twentieth of the window's.
void FunnelSearch::run(std::vector<Funnel>& found, double leapfrogs) {
  std::vector<Funnel> known;
  known.swap(found);
  Buffer suspects = suspicions();
  std::size_t fits_left = 3 * Rescaler::kMostFunnels;
  // A rescaling takes two or three gradients, which count for more beside a short trajectory.
  const double least_gain = std::max(kLeastGain, 2 / leapfrogs);
  const double most_screened = 8 + leapfrogs * static_cast<double>(draws_.size() / size_) / 40;
  for (int screened = 0; screened < most_screened && fits_left > 0; ++screened) {
    const auto first = std::max_element(suspects.begin(), suspects.end());
    if (!(*first >= 0) || found.size() == Rescaler::kMostFunnels) break;
    *first = -1;
    Funnel funnel;
    funnel.scale = static_cast<std::uint64_t>(first - suspects.begin());
    funnel.middle = means_[funnel.scale];
    if (!looks_like_scale(funnel.scale)) continue;
    --fits_left;
    if (!span_deviations(funnel) || !fit_centers(funnel) || !fit_precisions(funnel)) continue;
    // A prior that is not normal spoils the fit of the data's terms, and may do better without.
    Funnel with_data = funnel;
    fit_data(with_data);
    funnel.firmnesses = funnel.pulls = Buffer(funnel.rank());
    Funnel& better = gain(with_data) > gain(funnel) ? with_data : funnel;
    if (gain(better) > least_gain) found.push_back(std::move(better));
  }
  for (Funnel& funnel : known) {
    bool wanted = found.size() < Rescaler::kMostFunnels;
    for (const Funnel& other : found) wanted = wanted && other.scale != funnel.scale;
    if (wanted && gain(funnel) > least_gain) found.push_back(std::move(funnel));
  }
}

}  // namespace

Effort find_funnels(std::vector<Funnel>& funnels, const Buffer& draws, const Buffer& gradients,
                    double leapfrogs, Metric& metric, Stream& stream, const Evaluate& evaluate) {
  FunnelSearch search(draws, gradients, metric, stream, evaluate);
  search.run(funnels, leapfrogs);
  return search.effort;
}

}  // namespace carlo
