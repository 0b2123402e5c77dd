#include "transport/layer.h"

#include "math/scalar.h"

namespace carlo {
namespace {

constexpr std::size_t kHiddenUnits = 24;
// A later layer's inputs have been spread out by the earlier ones.
constexpr double kLaterReach = 16;

// Orthonormal under the standard normal, with its derivative.
CurvePoint hermite(double x, int degree) {
  if (degree == 1) return {x, 1};
  if (degree == 2) return {(x * x - 1) * 0.70710678118654752, x * 1.41421356237309505};
  return {x * (x * x - 3) * 0.40824829046386302, (x * x - 1) * 1.22474487139158905};
}

}  // namespace

Layer::Layer(const std::string& kind, std::size_t size, std::size_t depth)
    : curve_(curve_named(kind)),
      size_(size),
      reversed_(depth % 2 == 1),
      reach_(kind == "affine" ? kInf
             : depth == 0     ? kCurveReach
                              : kLaterReach),
      features_(1) {
  // Products of different coordinates are kept only while they are few.
  const int degree = kind == "polynomial" ? 3 : 1, mixed_degree = size <= 6    ? 3
                                                                  : size <= 20 ? 2
                                                                               : 1;
  const std::size_t hidden =
      kind == "flow" && size > 1 ? std::max<std::size_t>(2, kHiddenUnits / (size - 1)) : 0;
  std::size_t weight_count = 0;
  for (std::size_t k = 0; k < size; ++k) {
    known_.push_back(features_.size());
    for (std::size_t p = 0; p < curve_.parameters; ++p) {
      weight_offsets_.push_back(weight_count);
      weight_count += features_of(k, p);
    }
    for (int own = 1; own <= degree && k + 1 < size; ++own)
      add_products({{{k, own}}}, k, std::min(degree, mixed_degree) - own);
    for (std::size_t h = 0; h < hidden && k + 1 < size; ++h, weight_count += k + 2)
      features_.push_back({{}, k + 1, weight_count});
  }
  known_.push_back(features_.size());
  weights.resize(weight_count);
  for (Buffer* columns : {&inputs_, &clamped_, &by_clamped_, &slopes_})
    columns->resize(size * kBatch);
  for (Buffer* columns : {&values_, &activations_, &by_values_})
    columns->resize(features_.size() * kBatch, 1);
  parameters_.resize(size * curve_.parameters * kBatch);
  by_parameters_.resize(curve_.parameters * kBatch);
}

void Layer::add_products(Feature partial, std::size_t below, int degree) {
  features_.push_back(partial);
  partial.factors.emplace_back();
  for (std::size_t k = 0; k < below; ++k) {
    for (int own = 1; own <= degree; ++own) {
      partial.factors.back() = {k, own};
      add_products(partial, k, degree - own);
    }
  }
}

void Layer::randomize(Stream& stream) {
  for (const Feature& unit : features_) {
    for (std::size_t k = 0; unit.inputs > 0 && k <= unit.inputs; ++k) {
      weights[unit.offset + k] =
          stream.normal() / (k < unit.inputs ? std::sqrt(static_cast<double>(unit.inputs)) : 0.7);
    }
  }
}

// A hidden unit is sqrt(1 + a^2) / 4, a smooth bend. The factor keeps many of them from moving the
// curve faster than one coordinate does.
void Layer::compute_feature(std::size_t f, std::size_t count) {
  const Kernels& k = kernels();
  const Feature& feature = features_[f];
  double *value = &values_[f * kBatch], *a = &activations_[f * kBatch];
  if (feature.inputs == 0) {
    std::fill_n(value, count, 1.0);
    for (const auto& [position, degree] : feature.factors) {
      for (std::size_t i = 0; i < count; ++i)
        value[i] *= hermite(clamped_[position * kBatch + i], degree).value;
    }
    return;
  }
  k.matrix_vector(a, clamped_.data(), kBatch, count, feature.inputs, &weights[feature.offset], 1);
  const double bias = weights[feature.offset + feature.inputs];
  for (std::size_t i = 0; i < count; ++i) value[i] = (1 + square(a[i] += bias)) / 16;
  k.sqrt(value, &value, 0, count);
}

void Layer::pull_back_feature(std::size_t f, std::size_t count, double* gradient) {
  const Kernels& k = kernels();
  const Feature& feature = features_[f];
  double* by_value = &by_values_[f * kBatch];
  for (const auto& own : feature.factors) {
    for (std::size_t i = 0; i < count; ++i) {
      double term = by_value[i];
      for (const auto& other : feature.factors) {
        const CurvePoint h = hermite(clamped_[other.first * kBatch + i], other.second);
        term *= &other == &own ? h.slope : h.value;
      }
      by_clamped_[own.first * kBatch + i] += term;
    }
  }
  if (feature.inputs == 0) return;
  const double *times[] = {by_value, &activations_[f * kBatch]},
               *over[] = {by_value, &values_[f * kBatch]};
  k.multiply(by_value, times, 0, count);
  k.divide(by_value, over, 0, count);
  for (std::size_t j = 0; j < feature.inputs; ++j) {
    if (gradient)
      gradient[feature.offset + j] += k.dot(by_value, &clamped_[j * kBatch], count) / 16;
    k.add_scaled(&by_clamped_[j * kBatch], by_value, weights[feature.offset + j] / 16, count);
  }
  if (gradient) gradient[feature.offset + feature.inputs] += k.sum(by_value, count) / 16;
}

// Both directions go through the coordinates in order, so the inverse costs no more.
void Layer::run(double* points, std::size_t count, double* log_jacobian, bool inverting) {
  const Kernels& kernel = kernels();
  double logs[kBatch];
  for (std::size_t k = 0; k < size_; ++k) {
    double *p = &parameters_[k * curve_.parameters * kBatch], *x = points + coordinate(k) * kBatch;
    for (std::size_t j = 0; j < curve_.parameters; ++j) {
      double* column = p + j * kBatch;
      kernel.matrix_vector(column, values_.data(), kBatch, count, features_of(k, j),
                           &weights[weight_offsets_[k * curve_.parameters + j]], 1);
      if (j >= curve_.first_logged) kernel.exp(column, &column, 0, count);
    }
    double *input = &inputs_[k * kBatch], *slopes = &slopes_[k * kBatch];
    for (std::size_t i = 0; i < count; ++i) {
      input[i] = inverting ? curve_.inverse(x[i], p + i, kBatch) : x[i];
      const CurvePoint found = curve_.at(input[i], p + i, kBatch);
      x[i] = inverting ? input[i] : found.value;
      slopes[i] = found.slope;
      clamped_[k * kBatch + i] = std::clamp(input[i], -reach_, reach_);
    }
    kernel.log(logs, &slopes, 0, count);
    for (std::size_t i = 0; i < count; ++i) log_jacobian[i] += inverting ? -logs[i] : logs[i];
    for (std::size_t f = known_[k]; f < known_[k + 1]; ++f) compute_feature(f, count);
  }
}

// When `inverting`, the derivatives given are those in the inputs. The system for those in the
// outputs is triangular, so each is solved for on the way.
void Layer::sweep_back(double* derivatives, std::size_t count, double weight, double* gradient,
                       bool inverting) {
  const Kernels& kernel = kernels();
  for (Buffer* columns : {&by_clamped_, &by_values_}) {
    for (std::size_t at = 0; at < columns->size(); at += kBatch)
      std::fill_n(&(*columns)[at], padded(count), 0.0);
  }
  for (std::size_t k = size_; k-- > 0;) {
    for (std::size_t f = known_[k]; f < known_[k + 1]; ++f) pull_back_feature(f, count, gradient);
    const double *p = &parameters_[k * curve_.parameters * kBatch], *input = &inputs_[k * kBatch];
    double* d = derivatives + coordinate(k) * kBatch;
    for (std::size_t i = 0; i < count; ++i) {
      const double through_later =
          clamped_[k * kBatch + i] == input[i] ? by_clamped_[k * kBatch + i] : 0;
      const auto through_curve = [&](double by_value) {
        return curve_.pull_back(input[i], p + i, kBatch, by_value, weight, &by_parameters_[i]);
      };
      if (inverting) d[i] = (d[i] - through_later - through_curve(0)) / slopes_[k * kBatch + i];
      const double by_input = through_curve(d[i]) + through_later;
      if (!inverting) d[i] = by_input;
    }
    for (std::size_t j = 0; j < curve_.parameters; ++j) {
      const std::size_t offset = weight_offsets_[k * curve_.parameters + j];
      const double* by_parameter = &by_parameters_[j * kBatch];
      for (std::size_t f = 0; f < features_of(k, j); ++f) {
        if (gradient) gradient[offset + f] += kernel.dot(by_parameter, &values_[f * kBatch], count);
        if (f > 0)
          kernel.add_scaled(&by_values_[f * kBatch], by_parameter, weights[offset + f], count);
      }
    }
  }
}

}  // namespace carlo
