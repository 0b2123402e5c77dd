#include "chain/rescaling.h"

#include "math/scalar.h"

namespace carlo {

void project(const Buffer& columns, const double* x, std::size_t size, Buffer& out) {
  out.assign(columns.size() / padded(size), 0);
  kernels().add_dots(out.data(), columns.data(), padded(size), size, out.size(), x);
}

// Puts the trial where the scale has changed, and each deviation has kept its standard score. Gives
// the log of the Jacobian.
double Rescaler::carry(const Funnel& funnel, const Position& from, double change) {
  const double v = from.free[funnel.scale];
  const double before = funnel.narrowing(v), after = funnel.narrowing(v + change);
  trial_.free = from.free;
  shifts_.resize(funnel.rank());
  factors_.resize(funnel.rank());
  for (std::size_t r = 0; r < funnel.rank(); ++r) {
    const Funnel::Normal here = funnel.deviation(r, before), there = funnel.deviation(r, after);
    const double y = readings_[r] - funnel.centers[r];
    factors_[r] = std::sqrt(here.precision / there.precision);
    shifts_[r] = y - there.mean - factors_[r] * (y - here.mean);
  }
  const Kernels& k = kernels();
  k.eliminate(trial_.free.data(), funnel.directions.data(), padded(size_), size_, funnel.rank(),
              shifts_.data(), 1, 1);
  const double* factors = factors_.data();
  k.log(factors_.data(), &factors, 0, funnel.rank());
  trial_.free[funnel.scale] = v + change;
  return k.sum(factors, funnel.rank());
}

// Slice sampling by shrinkage, from an interval over which the deviations' prior sd
// changes 150-fold.
std::size_t Rescaler::move(Position& at, Stream& stream, const Evaluate& evaluate) {
  constexpr double kLogRange = 5;
  constexpr int kMostTries = 20;
  std::size_t gradients = 0;
  for (const Funnel& funnel : funnels) {
    project(funnel.readers, at.free.data(), size_, readings_);
    const double level = at.log_density - stream.exponential();
    const double width = kLogRange / std::fabs(funnel.power);
    double low = -width * stream.uniform(), high = low + width;
    for (int tries = 0; tries < kMostTries; ++tries) {
      const double change = low + (high - low) * stream.uniform();
      const double log_jacobian = carry(funnel, at, change);
      evaluate(trial_);
      ++gradients;
      if (trial_.log_density + log_jacobian > level) {
        at.swap(trial_);
        break;
      }
      (change < 0 ? low : high) = change;
    }
  }
  return gradients;
}

void Rescaler::archive(Archive archive) {
  std::uint64_t count = funnels.size();
  if (!archive.lacks("count")) archive.count("count", count, kMostFunnels);
  funnels.resize(count);
  for (std::size_t i = 0; i < count; ++i) {
    Funnel& funnel = funnels[i];
    Archive part = archive.within(std::to_string(i + 1));
    std::uint64_t rank = funnel.rank();
    part.count("scale", funnel.scale, size_ - 1);
    part.count("rank", rank, kMostRank);
    part.number("power", funnel.power);
    part.number("middle", funnel.middle);
    const auto sized = [&part](const char* name, Buffer& values, std::size_t size) {
      values.resize(size);
      part.numbers(name, values);
    };
    sized("centers", funnel.centers, rank);
    sized("precisions", funnel.precisions, rank);
    sized("firmnesses", funnel.firmnesses, rank);
    sized("pulls", funnel.pulls, rank);
    sized("readers", funnel.readers, rank * padded(size_));
    sized("directions", funnel.directions, rank * padded(size_));
  }
}

}  // namespace carlo
