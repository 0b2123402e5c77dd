#include "transport/map.h"

namespace carlo {
namespace {

class MapFunction final : public Function {
 public:
  MapFunction(TransportMap map, const std::string& use)
      : Function(use[0] == 'f' ? map.size() : map.user_size(),
                 use == "density"
                     ? 1
                     : (use[0] == 'f' ? map.user_size() : map.size()) + (use.back() == '+')),
        map_(std::move(map)),
        use_(use),
        points_((map_.user_size() + 1) * kBatch) {}

  std::unique_ptr<Function> clone() const override {
    return std::unique_ptr<Function>(new MapFunction(*this));
  }
  bool calls_r() const override { return false; }
  void evaluate(const double* x, double* y) override { evaluate_many({x, 1}, 1, {y, 1}); }

  void evaluate_many(ConstColumns x, std::size_t total, Columns y) override {
    const Columns points{points_.data(), kBatch};
    const std::size_t size = inputs();
    double* logs = points.column(map_.user_size());
    for (std::size_t start = 0; start < total; start += kBatch) {
      const std::size_t count = std::min(kBatch, total - start);
      for (std::size_t j = 0; j < size; ++j) std::copy_n(&x(start, j), count, points.column(j));
      std::fill_n(logs, count, 0.0);
      use_[0] == 'f' ? map_.forward(points.data, count, logs)
                     : map_.inverse(points.data, count, logs);
      for (std::size_t i = 0; i < count && use_ == "density"; ++i) {
        bool missing = false;
        for (std::size_t j = 0; j < map_.size(); ++j)
          logs[i] -= square(points(i, j)) / 2 + kLogRoot2Pi;
        for (std::size_t j = 0; j < size; ++j) missing = missing || std::isnan(x(start + i, j));
        points(i, 0) = std::isnan(logs[i]) && !missing ? -kInf : logs[i];
      }
      for (std::size_t j = 0; j < outputs(); ++j)
        std::copy_n(points.column(j), count, &y(start, j));
      if (use_.back() == '+') std::copy_n(logs, count, &y(start, outputs() - 1));
    }
  }

 private:
  TransportMap map_;
  std::string use_;
  Buffer points_;
};

class MapSpace final : public Space {
 public:
  explicit MapSpace(TransportMap map) : map_(std::move(map)), points_(user_size() * kBatch) {}

  std::size_t size() const override { return map_.size(); }
  std::size_t user_size() const override { return map_.user_size(); }
  void to_free(const double* x, double* u) override {
    through(x, user_size(), u, size(), [&] { map_.inverse(points_.data(), 1, &log_jacobian_); });
  }
  double to_user(const double* u, double* x) override {
    log_jacobian_ = 0;
    through(u, size(), x, user_size(), [&] { map_.forward(points_.data(), 1, &log_jacobian_); });
    return log_jacobian_;
  }
  void pull_back(const double*, double* gradient) override {
    through(gradient, user_size(), gradient, size(), [&] { map_.pull_back(points_.data(), 1); });
  }

 private:
  template <typename Change>
  void through(const double* from, std::size_t inputs, double* to, std::size_t outputs,
               Change change) {
    for (std::size_t j = 0; j < inputs; ++j) points_[j * kBatch] = from[j];
    change();
    for (std::size_t j = 0; j < outputs; ++j) to[j] = points_[j * kBatch];
  }

  TransportMap map_;
  Buffer points_;
  double log_jacobian_ = 0;
};

// Calls change(point, i) on a copy of each point, and puts it back.
template <typename Change>
void by_point(double* points, std::size_t size, std::size_t count, Change change) {
  std::vector<double> point(size);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j < size; ++j) point[j] = points[j * kBatch + i];
    change(point.data(), i);
    for (std::size_t j = 0; j < size; ++j) points[j * kBatch + i] = point[j];
  }
}

}  // namespace

TransportMap::TransportMap(const std::string& name, bool trained_on_draws, const Bounds& bounds,
                           const std::vector<double>& near)
    : kind(name),
      from_draws(trained_on_draws),
      bounds_(bounds),
      transform_(bounds, near),
      free_(size() * kBatch) {
  center.resize(size());
  factor.resize(size() * size());
  // A second order lets every coordinate condition every other.
  const std::size_t count = kind != "flow" ? 1 : from_draws ? 3 : 2;
  for (std::size_t k = 0; k < count; ++k) layers.emplace_back(kind, size(), k);
}

std::vector<double> TransportMap::weights() const {
  std::vector<double> all;
  for (const Layer& layer : layers)
    all.insert(all.end(), layer.weights.begin(), layer.weights.end());
  return all;
}

void TransportMap::set_weights(const std::vector<double>& all) {
  if (all.size() != weights().size() || factor.size() != size() * size())
    throw std::invalid_argument("the map is damaged");
  auto next = all.begin();
  for (Layer& layer : layers) {
    std::copy_n(next, layer.weights.size(), layer.weights.begin());
    next += layer.weights.size();
  }
}

double TransportMap::log_scale() const {
  double total = 0;
  for (std::size_t j = 0; j < size(); ++j) total += std::log(factor[j * size() + j]);
  return total;
}

void TransportMap::forward(double* points, std::size_t count, double* log_jacobian) {
  for (std::size_t k = 0; k < layers.size(); ++k) {
    from_draws ? layers[layers.size() - 1 - k].inverse(points, count, log_jacobian)
               : layers[k].forward(points, count, log_jacobian);
  }
  if (!ridge.is_absent()) ridge.forward(points, count, log_jacobian);
  for (std::size_t j = 0; j < size(); ++j) {
    kernels().matrix_vector(&free_[j * kBatch], points, kBatch, count, j + 1, &factor[j], size());
    for (std::size_t i = 0; i < count; ++i) free_[j * kBatch + i] += center[j];
  }
  for (std::size_t j = 0; j < size(); ++j)
    std::copy_n(&free_[j * kBatch], count, points + j * kBatch);
  const double scale = log_scale();
  for (std::size_t start = 0; start < count; start += kPadding) {
    double logs[kPadding];
    const std::size_t lanes = std::min(kPadding, count - start);
    transform_.to_user({points + start, kBatch}, lanes, logs);
    for (std::size_t i = 0; i < lanes; ++i) log_jacobian[start + i] += scale + logs[i];
  }
}

void TransportMap::to_free(double* points, std::size_t count, double* log_jacobian) const {
  if (transform_.is_identity()) return;
  std::vector<double> u(user_size());
  by_point(points, user_size(), count, [&](double* x, std::size_t i) {
    const bool inside = bounds_.contain(x);
    transform_.to_free(x, u.data());
    std::copy(u.begin(), u.end(), x);
    double log;
    transform_.to_user({u.data(), 1}, 1, &log);
    log_jacobian[i] -= log;
    if (!inside) std::fill_n(x, size(), kNaN);
  });
}

void TransportMap::standardize(double* points, std::size_t count, double* log_jacobian) const {
  for (std::size_t j = 0; j < size(); ++j) {
    double* x = points + j * kBatch;
    for (std::size_t i = 0; i < count; ++i) x[i] -= center[j];
    for (std::size_t k = 0; k < j; ++k)
      kernels().add_scaled(x, points + k * kBatch, -factor[k * size() + j], count);
    for (std::size_t i = 0; i < count; ++i) x[i] /= factor[j * size() + j];
  }
  const double scale = log_scale();
  for (std::size_t i = 0; i < count; ++i) log_jacobian[i] -= scale;
  if (!ridge.is_absent()) ridge.inverse(points, count, log_jacobian);
}

void TransportMap::inverse(double* points, std::size_t count, double* log_jacobian) {
  to_free(points, count, log_jacobian);
  standardize(points, count, log_jacobian);
  for (std::size_t k = 0; k < layers.size(); ++k) {
    from_draws ? layers[k].forward(points, count, log_jacobian)
               : layers[layers.size() - 1 - k].inverse(points, count, log_jacobian);
  }
}

void TransportMap::pull_back_fixed(double* derivatives, std::size_t count) const {
  if (!transform_.is_identity()) {
    by_point(derivatives, user_size(), count, [&](double* g, std::size_t i) {
      transform_.pull_back(ConstColumns{free_.data(), kBatch}.row(i, size()).data(), g);
    });
  }
  for (std::size_t j = 0; j < size(); ++j) {
    kernels().matrix_vector(derivatives + j * kBatch, derivatives + j * kBatch, kBatch, count,
                            size() - j, &factor[j * size() + j], 1);
  }
  if (!ridge.is_absent()) ridge.pull_back(derivatives, count);
}

void TransportMap::pull_back(double* derivatives, std::size_t count) {
  pull_back_fixed(derivatives, count);
  for (std::size_t k = 0; k < layers.size(); ++k) {
    from_draws ? layers[k].pull_back_inverse(derivatives, count)
               : layers[layers.size() - 1 - k].pull_back(derivatives, count, 1, nullptr);
  }
}

void TransportMap::add_weight_gradient(double* derivatives, std::size_t count, double weight,
                                       double* gradient) {
  for (const Layer& layer : layers) gradient += layer.weights.size();
  for (auto layer = layers.rbegin(); layer != layers.rend(); ++layer)
    layer->pull_back(derivatives, count, weight, gradient -= layer->weights.size());
}

std::unique_ptr<Function> map_function(TransportMap map, const std::string& use) {
  if (use.empty()) throw std::invalid_argument("the map is damaged");
  return std::unique_ptr<Function>(new MapFunction(std::move(map), use));
}

std::unique_ptr<Space> map_space(TransportMap map) {
  return std::unique_ptr<Space>(new MapSpace(std::move(map)));
}

}  // namespace carlo
