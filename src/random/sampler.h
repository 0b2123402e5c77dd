// Draws from a distribution, a block at a time. An object belongs to one thread.
#pragma once

#include <string>

#include "function/function.h"
#include "random/portion.h"
#include "random/variates.h"

namespace carlo {

// How many points of this many coordinates make a block: a multiple of 16 that fits the cache.
std::size_t block_size(std::size_t coordinates);

class Sampler {
 public:
  explicit Sampler(std::size_t size) : size_(size) {}
  virtual ~Sampler() = default;

  std::size_t size() const { return size_; }
  std::size_t block() const { return block_size(size_); }

  virtual std::unique_ptr<Sampler> clone() const = 0;
  virtual bool calls_r() const { return false; }
  // Whether drawing a whole block to use only part of it costs next to nothing.
  virtual bool is_quick() const { return true; }
  // Each column of `out` has room for padded(count) numbers.
  virtual void draw(Stream& stream, std::size_t count, Columns out) = 0;

 private:
  std::size_t size_;
};
using SamplerPtr = std::unique_ptr<Sampler>;

// `parameters` has as many numbers as the generator reads.
SamplerPtr variate_sampler(variate::Generator* generator, std::vector<double> parameters);
// An algorithm from the textbooks: see textbook.cpp.
SamplerPtr textbook_sampler(const std::string& method, std::vector<double> parameters);
// mean + factor z, for normal z, over the root of a mean square unless df is infinite.
SamplerPtr elliptical_sampler(std::vector<double> mean, std::vector<double> factor, double df);
// Independent coordinates.
SamplerPtr product_sampler(std::vector<SamplerPtr> parts);
// `choice` gives the number of a component, from 0.
SamplerPtr mixture_sampler(SamplerPtr choice, std::vector<SamplerPtr> components);
// function(x) for x from `base`. The function may draw as well.
SamplerPtr mapped_sampler(SamplerPtr base, FunctionPtr function);
SamplerPtr uniform_sampler(std::size_t size);

// Fills a matrix with the portion's rows. Under one seed a longer sample begins with a shorter one,
// if the sampler is quick.
void draw_rows(const Sampler& sampler, const Portion& portion, Columns out, std::size_t threads);

// A random function at each row of `x`, on threads. Nothing in the result depends on how many.
void draw_at_rows(const Function& function, const Seed& seed, ConstColumns x, std::size_t count,
                  Columns y, std::size_t threads);

}  // namespace carlo
