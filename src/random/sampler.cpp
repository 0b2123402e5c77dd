#include "random/sampler.h"

#include <algorithm>

#include "math/buffer.h"
#include "math/scalar.h"
#include "parallel/blocks.h"

namespace carlo {
namespace {

constexpr std::size_t kMostParameters = 4;

std::vector<SamplerPtr> clones(const std::vector<SamplerPtr>& samplers) {
  std::vector<SamplerPtr> copies;
  for (const SamplerPtr& sampler : samplers) copies.push_back(sampler->clone());
  return copies;
}

Columns room(Buffer& buffer, std::size_t count, std::size_t columns) {
  buffer.resize(std::max(buffer.size(), padded(count) * columns));
  return {buffer.data(), padded(count)};
}

class Variate final : public Sampler {
 public:
  Variate(variate::Generator* generator, std::vector<double> parameters, std::size_t size = 1)
      : Sampler(size), generator_(generator), parameters_(std::move(parameters)) {
    parameters_.resize(kMostParameters);
  }

  SamplerPtr clone() const override { return SamplerPtr(new Variate(*this)); }
  void draw(Stream& stream, std::size_t count, Columns out) override {
    const double* values[] = {&parameters_[0], &parameters_[1], &parameters_[2], &parameters_[3]};
    for (std::size_t j = 0; j < size(); ++j) generator_(stream, out.column(j), values, 15, count);
  }

 private:
  variate::Generator* generator_;
  std::vector<double> parameters_;
};

class Elliptical final : public Sampler {
 public:
  Elliptical(std::vector<double> mean, std::vector<double> factor, double df)
      : Sampler(mean.size()),
        mean_(std::move(mean)),
        factor_(std::move(factor)),
        df_(df),
        used_(size(), size()) {
    if (factor_.size() != size() * size())
      throw std::invalid_argument("the factor has the wrong size");
    for (std::size_t j = 0; j < size(); ++j) {
      while (used_[j] > 1 && factor_[(used_[j] - 1) * size() + j] == 0) --used_[j];
    }
  }

  SamplerPtr clone() const override { return SamplerPtr(new Elliptical(*this)); }
  void draw(Stream& stream, std::size_t count, Columns out) override {
    const Kernels& k = kernels();
    const Columns z = room(noise_, count, size() + 1);
    stream.normals(z.data, z.stride * size());
    double* spread = z.column(size());
    if (df_ < kInf) {
      const double shape = df_ / 2, scale = 2 / df_, *parameters[] = {&shape, &scale};
      variate::gamma(stream, spread, parameters, 3, count);
      k.sqrt(spread, &spread, 0, count);
    }
    for (std::size_t j = 0; j < size(); ++j) {
      double* x = out.column(j);
      k.matrix_vector(x, z.data, z.stride, count, used_[j], &factor_[j], size());
      const double *scaled[] = {x, spread}, *shifted[] = {x, &mean_[j]};
      if (df_ < kInf) k.divide(x, scaled, 0, count);
      k.add(x, shifted, 2, count);
    }
  }

 private:
  std::vector<double> mean_, factor_;
  double df_;
  // The length of each row of the factor, less its trailing zeros.
  std::vector<std::size_t> used_;
  Buffer noise_;
};

class Composite : public Sampler {
 public:
  Composite(std::size_t size, std::vector<SamplerPtr>& parts)
      : Sampler(size), parts_(std::move(parts)) {}

  bool calls_r() const override {
    return std::any_of(parts_.begin(), parts_.end(),
                       [](const SamplerPtr& part) { return part->calls_r(); });
  }
  bool is_quick() const override {
    return std::all_of(parts_.begin(), parts_.end(),
                       [](const SamplerPtr& part) { return part->is_quick(); });
  }

 protected:
  std::vector<SamplerPtr> parts_;
};

class Product final : public Composite {
 public:
  using Composite::Composite;

  SamplerPtr clone() const override { return product_sampler(clones(parts_)); }
  void draw(Stream& stream, std::size_t count, Columns out) override {
    for (const SamplerPtr& part : parts_) {
      part->draw(stream, count, out);
      out.data = out.column(part->size());
    }
  }
};

// The last part makes the choice.
class Mixture final : public Composite {
 public:
  using Composite::Composite;

  SamplerPtr clone() const override {
    std::vector<SamplerPtr> parts = clones(parts_);
    return SamplerPtr(new Mixture(size(), parts));
  }

  void draw(Stream& stream, std::size_t count, Columns out) override {
    const Columns drawn = room(drawn_, count, size());
    parts_.back()->draw(stream, count, drawn);
    rows_.resize(parts_.size() - 1);
    for (std::size_t i = 0; i < count; ++i)
      rows_.at(static_cast<std::size_t>(drawn(i, 0))).push_back(i);
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      if (rows_[k].empty()) continue;
      parts_[k]->draw(stream, rows_[k].size(), drawn);
      for (std::size_t j = 0; j < size(); ++j) {
        for (std::size_t i = 0; i < rows_[k].size(); ++i) out(rows_[k][i], j) = drawn(i, j);
      }
      rows_[k].clear();
    }
  }

 private:
  Buffer drawn_;
  std::vector<std::vector<std::size_t>> rows_;
};

class Mapped final : public Sampler {
 public:
  Mapped(SamplerPtr base, FunctionPtr function)
      : Sampler(function->outputs()), base_(std::move(base)), function_(std::move(function)) {
    if (base_->size() != function_->inputs())
      throw std::invalid_argument("a map has the wrong size");
  }

  SamplerPtr clone() const override { return mapped_sampler(base_->clone(), function_->clone()); }
  bool calls_r() const override { return base_->calls_r() || function_->calls_r(); }
  bool is_quick() const override { return false; }
  void draw(Stream& stream, std::size_t count, Columns out) override {
    const Columns x = room(drawn_, count, base_->size());
    base_->draw(stream, count, x);
    function_->use_stream(&stream);
    function_->evaluate_many(x, count, out);
  }

 private:
  SamplerPtr base_;
  FunctionPtr function_;
  Buffer drawn_;
};

}  // namespace

std::size_t block_size(std::size_t coordinates) {
  return std::clamp<std::size_t>(4096 / std::max<std::size_t>(coordinates, 1) / 32 * 32, 32, 1024);
}

SamplerPtr variate_sampler(variate::Generator* generator, std::vector<double> parameters) {
  return SamplerPtr(new Variate(generator, std::move(parameters)));
}

SamplerPtr uniform_sampler(std::size_t size) {
  return SamplerPtr(new Variate(variate::uniform, std::vector<double>{0, 1}, size));
}

SamplerPtr elliptical_sampler(std::vector<double> mean, std::vector<double> factor, double df) {
  return SamplerPtr(new Elliptical(std::move(mean), std::move(factor), df));
}

SamplerPtr product_sampler(std::vector<SamplerPtr> parts) {
  std::size_t size = 0;
  for (const SamplerPtr& part : parts) size += part->size();
  return SamplerPtr(new Product(size, parts));
}

SamplerPtr mixture_sampler(SamplerPtr choice, std::vector<SamplerPtr> parts) {
  const std::size_t size = parts.at(0)->size();
  for (const SamplerPtr& part : parts) {
    if (part->size() != size || choice->size() != 1)
      throw std::invalid_argument("a mixture is damaged");
  }
  parts.push_back(std::move(choice));
  return SamplerPtr(new Mixture(size, parts));
}

SamplerPtr mapped_sampler(SamplerPtr base, FunctionPtr function) {
  return SamplerPtr(new Mapped(std::move(base), std::move(function)));
}

void draw_rows(const Sampler& sampler, const Portion& portion, Columns out, std::size_t threads) {
  const std::size_t block = portion.block, size = sampler.size();
  const bool quick = sampler.is_quick();
  run_blocks(
      portion.blocks, sampler.calls_r() ? 0 : threads,
      [&] { return std::pair(sampler.clone(), Buffer()); },
      [&](auto& own, std::size_t index) {
        Stream stream = portion.stream(index);
        const std::size_t start = index * block, rows = portion.rows_of(index);
        if (rows == block) return own.first->draw(stream, block, out.from_row(start));
        const Columns last = room(own.second, block, size);
        own.first->draw(stream, quick ? block : rows, last);
        for (std::size_t j = 0; j < size; ++j) std::copy_n(last.column(j), rows, &out(start, j));
      });
}

void draw_at_rows(const Function& function, const Seed& seed, ConstColumns x, std::size_t count,
                  Columns y, std::size_t threads) {
  const Portion portion({seed}, count, 128);
  run_blocks(
      portion.blocks, function.calls_r() ? 0 : threads, [&] { return function.clone(); },
      [&](FunctionPtr& own, std::size_t index) {
        Stream stream = portion.stream(index);
        const std::size_t start = index * portion.block;
        own->use_stream(&stream);
        own->evaluate_many(x.from_row(start), portion.rows_of(index), y.from_row(start));
      });
}

}  // namespace carlo
