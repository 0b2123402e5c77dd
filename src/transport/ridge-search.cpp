#include "transport/ridge-search.h"

#include "parallel/workers.h"

namespace carlo {
namespace {

// The normal that is fitted to a slice.
struct Slice {
  double crest, log_width;
  // The variational lower bound on the log of the slice's mass, less a constant.
  double log_mass = -kInf;
  // The means of g and of -g w, for the log density's slope g in the standard normal w. They are 0
  // and 1 at the best fit.
  double pull = 0, curvature = 0;
};

// A ridge whose slices have been fitted, from a start at t = 0.
struct Survey {
  double origin[2];
  Ridge ridge;
  std::vector<double> log_masses{};
  // The lower bound on the log of the whole mass.
  double score = -kInf;
};

// In units of the sd along the ridge, and of the log mass below the heaviest slice.
struct Fineness {
  double spacing, depth;
  int most_steps;
};
constexpr Fineness kRough{1.0 / 8, 12, 150}, kFine{1.0 / 32, 25, 500};

// Gauss and Hermite's rules. A fit can place one rule's points on several branches of a ridge, and
// so overstate its mass. It is scored by another rule, whose points fall between those.
struct NormalRule {
  int size;
  double nodes[5], weights[5];
};
constexpr NormalRule kFittingRule{
    4,
    {-2.3344142183389773, -0.7419637843027259, 0.7419637843027259, 2.3344142183389773},
    {0.04587585476806851, 0.4541241452319315, 0.4541241452319315, 0.04587585476806851}};
constexpr NormalRule kScoringRule{
    5,
    {-2.8569700138728056, -1.3556261799742659, 0, 1.3556261799742659, 2.8569700138728056},
    {0.011257411327720691, 0.22207592200561265, 8.0 / 15, 0.22207592200561265,
     0.011257411327720691}};

class Surveyor {
 public:
  Surveyor(Target& target, Space& space) : target_(target), space_(space), x_(target.size()) {}

  // With the axes of `frame`, turned by `angle`.
  Survey survey(const Survey& frame, double angle, const Fineness& fineness) {
    check_stop();
    Survey found{{frame.origin[0], frame.origin[1]}, Ridge()};
    Ridge& ridge = found.ridge;
    const double cosine = std::cos(angle), sine = std::sin(angle);
    for (int j = 0; j < 2; ++j) {
      ridge.along[j] = cosine * frame.ridge.along[j] + sine * frame.ridge.across[j];
      ridge.across[j] = cosine * frame.ridge.across[j] - sine * frame.ridge.along[j];
    }
    ridge.spacing = fineness.spacing;
    const Slice start = fit(found, 0, {0, -3});
    if (start.log_mass == -kInf) return found;
    add(found, start);
    walk(found, -1, fineness);
    ridge.first_knot = -ridge.spacing * static_cast<double>(ridge.crests.size() - 1);
    for (std::vector<double>* column : {&ridge.crests, &ridge.log_widths, &found.log_masses})
      std::reverse(column->begin(), column->end());
    walk(found, 1, fineness);
    score(found);
    return found;
  }

 private:
  static void add(Survey& survey, const Slice& slice) {
    survey.ridge.crests.push_back(slice.crest);
    survey.ridge.log_widths.push_back(slice.log_width);
    survey.log_masses.push_back(slice.log_mass);
  }

  Slice measure(const Survey& survey, double t, Slice slice,
                const NormalRule& rule = kFittingRule) {
    // The slices of an improper target would widen until they overflowed.
    constexpr double kFarthest = 1e100;
    const Ridge& ridge = survey.ridge;
    const double width = std::exp(slice.log_width);
    slice = {slice.crest, slice.log_width, slice.log_width};
    for (int k = 0; k < rule.size; ++k) {
      const double w = rule.nodes[k], weight = rule.weights[k];
      double u[2];
      for (int j = 0; j < 2; ++j)
        u[j] = survey.origin[j] + t * ridge.along[j] + (slice.crest + width * w) * ridge.across[j];
      if (!(std::fabs(u[0]) + std::fabs(u[1]) < kFarthest)) return {slice.crest, slice.log_width};
      const double log_jacobian = space_.to_user(u, x_.data());
      const double value =
          log_jacobian > -kInf ? log_jacobian + target_.log_density(x_.data(), true) : -kInf;
      std::copy_n(target_.gradient(), x_.size(), x_.begin());
      space_.pull_back(u, x_.data());
      const double slope = width * (x_[0] * ridge.across[0] + x_[1] * ridge.across[1]);
      if (!std::isfinite(value + slope)) return {slice.crest, slice.log_width};
      slice.log_mass += weight * value;
      slice.pull += weight * slope;
      slice.curvature -= weight * slope * w;
    }
    return slice;
  }

  // Newton's method, which takes one step if the slice is normal. A step that loses is shortened.
  Slice fit(const Survey& survey, double t, const Slice& guess) {
    Slice best = measure(survey, t, guess);
    double share = 1;
    for (int turn = 0; turn < 12 && best.log_mass > -kInf && share > 0.01; ++turn) {
      if (std::fabs(best.pull) + std::fabs(best.curvature - 1) < 0.01) break;
      const double curvature = std::max(best.curvature, 0.1),
                   move = std::clamp(best.pull / curvature, -100.0, 100.0);
      const Slice tried = measure(survey, t,
                                  {best.crest + share * move * std::exp(best.log_width),
                                   best.log_width - share * std::log(curvature) / 2});
      if (tried.log_mass > best.log_mass) {
        best = tried;
      } else {
        share /= 3;
      }
    }
    return best;
  }

  // Adds slices on one side of the start, each guessed from the last three.
  void walk(Survey& survey, int side, const Fineness& fineness) {
    const Ridge& ridge = survey.ridge;
    double heaviest = survey.log_masses.back();
    for (int step = 1; step <= fineness.most_steps; ++step) {
      const std::size_t known = ridge.crests.size();
      const double* last = &ridge.crests.back();
      const double guess = known > 2   ? 3 * (last[0] - last[-1]) + last[-2]
                           : known > 1 ? 2 * last[0] - last[-1]
                                       : last[0];
      const Slice slice =
          fit(survey, side * step * ridge.spacing, {guess, ridge.log_widths.back()});
      if (!(slice.log_mass > heaviest - fineness.depth)) return;
      heaviest = std::max(heaviest, slice.log_mass);
      add(survey, slice);
    }
  }

  // Simpson's rule on the log scale, so that a peak or a jump between knots can only lower it. The
  // mass within an interval is taken to be tilted as its ends are.
  void score(Survey& survey) {
    const Ridge& ridge = survey.ridge;
    for (std::size_t k = 1; k < survey.log_masses.size(); ++k) {
      const double t = ridge.knot(k) - ridge.spacing / 2;
      const double left = survey.log_masses[k - 1], right = survey.log_masses[k],
                   middle = measure(survey, t, {ridge.crest(t).value, ridge.log_width(t).value},
                                    kScoringRule)
                                .log_mass;
      const double own = std::min((left + 4 * middle + right) / 6, middle) +
                         std::min(square(right - left), 4.0) / 24;
      if (own > -kInf) survey.score = log_add(own, survey.score);
    }
    survey.score += std::log(ridge.spacing * ridge.determinant());
  }

  Target& target_;
  Space& space_;
  std::vector<double> x_;
};

// Of t, and of the place y across the ridge, which is about slope t + sd_y times a standard normal.
struct Extent {
  double mean_t = 0, sd_t = 0, slope = 0, sd_y = 0;
  std::size_t median = 0;
};

// From the middle 98% of the mass, since the tails may have no variance.
Extent extent_of(const Survey& survey) {
  constexpr double kTrimmed = 0.01, kSdOfTrimmedNormal = 0.9346;
  const Ridge& ridge = survey.ridge;
  std::vector<double> shares = survey.log_masses;
  const double heaviest = *std::max_element(shares.begin(), shares.end());
  double total = 0, below = 0, mean_y = 0, tt = 0, ty = 0, yy = 0;
  for (double& share : shares) total += share = std::exp(share - heaviest);
  Extent extent;
  for (std::size_t k = 0; k < shares.size(); ++k) {
    if (below < 0.5) extent.median = k;
    const double from = std::max(below, kTrimmed);
    below += shares[k] / total;
    shares[k] = std::max(std::min(below, 1 - kTrimmed) - from, 0.0) / (1 - 2 * kTrimmed);
    extent.mean_t += shares[k] * ridge.knot(k);
    mean_y += shares[k] * ridge.crests[k];
  }
  for (std::size_t k = 0; k < shares.size(); ++k) {
    const double t = ridge.knot(k) - extent.mean_t, y = ridge.crests[k] - mean_y;
    tt += shares[k] * (t * t + square(ridge.spacing) / 12);
    ty += shares[k] * t * y;
    yy += shares[k] * (y * y + std::exp(2 * ridge.log_widths[k]));
  }
  extent.sd_t = std::sqrt(tt) / kSdOfTrimmedNormal;
  extent.slope = ty / tt;
  extent.sd_y = std::sqrt(yy - ty * extent.slope);
  return extent;
}

// Axes with the same slices, in which the mass has unit covariance, from the middle of the crest.
Survey frame_of(const Survey& survey) {
  const Extent extent = extent_of(survey);
  const Ridge& ridge = survey.ridge;
  Survey frame{{}, Ridge()};
  for (int j = 0; j < 2; ++j) {
    frame.origin[j] = survey.origin[j] + ridge.knot(extent.median) * ridge.along[j] +
                      ridge.crests[extent.median] * ridge.across[j];
    frame.ridge.along[j] = extent.sd_t * (ridge.along[j] + extent.slope * ridge.across[j]);
    frame.ridge.across[j] = extent.sd_y * ridge.across[j];
  }
  return frame;
}

// Tries directions all round, and then halves the gap about the best.
Survey best_survey(Surveyor& surveyor, const Survey& frame) {
  constexpr int kDirections = 12, kHalvings = 6;
  Survey best{{}, Ridge()};
  double best_angle = 0;
  const auto attempt = [&](double angle) {
    Survey tried = surveyor.survey(frame, angle, kRough);
    // Less than this is the error of the sums.
    if (!(tried.score > best.score + 1e-5)) return false;
    best = std::move(tried);
    best_angle = angle;
    return true;
  };
  // Most often one of the target's own variables leads.
  for (int j = 0; j < 2; ++j) attempt(std::atan2(frame.ridge.across[j], frame.ridge.along[j]));
  double gap = kPi / kDirections;
  for (int k = 0; k < kDirections; ++k) attempt(k * gap);
  for (int k = 0; k < kHalvings; ++k) {
    gap /= 2;
    if (!attempt(best_angle + gap)) attempt(best_angle - gap);
  }
  return best;
}

double share_left_out(const Survey& survey, const std::vector<double>& draws) {
  constexpr double kFar = 6;
  const Ridge& ridge = survey.ridge;
  double left_out = 0, point[kBatch + 1], log_jacobian = 0;
  for (std::size_t at = 0; at < draws.size(); at += 2) {
    for (std::size_t j = 0; j < 2; ++j) point[j * kBatch] = draws[at + j] - survey.origin[j];
    ridge.inverse(point, 1, &log_jacobian);
    left_out += !(point[0] > ridge.first_knot && point[0] < ridge.knot(ridge.crests.size()) &&
                  std::fabs(point[kBatch]) < kFar);
  }
  return 2 * left_out / static_cast<double>(draws.size());
}

}  // namespace

bool standardize_by_ridge(TransportMap& map, Target& target, Space& space,
                          const std::vector<double>& draws, const std::vector<double>& factor) {
  constexpr int kMostRounds = 6;
  constexpr double kWorthwhileGain = 1e-3, kMostLeftOut = 0.05;
  Surveyor surveyor(target, space);
  Survey frame{{draws[draws.size() - 2], draws.back()}, Ridge()}, best = frame;
  std::copy_n(&factor[0], 2, frame.ridge.along);
  std::copy_n(&factor[2], 2, frame.ridge.across);
  // Each round sees more of the target, which spreads the next one's directions better.
  for (int round = 0; round < kMostRounds; ++round) {
    Survey found = best_survey(surveyor, frame);
    const double gain = found.score - best.score;
    if (gain > 0) frame = frame_of(best = std::move(found));
    if (!(gain > kWorthwhileGain)) break;
  }
  if (best.score == -kInf) return false;
  Survey fine = surveyor.survey(frame, 0, kFine);
  if (fine.score > best.score - kWorthwhileGain) best = std::move(fine);

  const Extent extent = extent_of(best);
  Ridge& ridge = map.ridge = best.ridge;
  for (int j = 0; j < 2; ++j) {
    map.center[j] = best.origin[j] + extent.mean_t * ridge.along[j];
    ridge.along[j] *= extent.sd_t;
  }
  ridge.first_knot = (ridge.first_knot - extent.mean_t) / extent.sd_t;
  ridge.spacing /= extent.sd_t;
  map.factor = {1, 0, 0, 1};
  return share_left_out(best, draws) <= kMostLeftOut;
}

}  // namespace carlo
