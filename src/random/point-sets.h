// Points that fill the unit cube more evenly than random ones.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "function/function.h"
#include "random/stream.h"

namespace carlo {

class PointSet {
 public:
  virtual ~PointSet() = default;
  // The points from `first` on, scrambled if there is a seed. Scrambled points are strictly inside
  // the cube. Any thread may call this.
  virtual void fill(const std::optional<Seed>& seed, std::uint64_t first, std::size_t count,
                    Columns out) const = 0;
};

// The type is "sobol", "halton", "stratified", "latin" or "midpoint". The last three have `total`
// points. Strata need a seed, a power of 2, and columns with room for a multiple of 16.
std::unique_ptr<PointSet> make_point_set(const std::string& type, std::size_t size,
                                         std::uint64_t total);

// The states of N <- (multiplier N + increment) mod modulus, exact for a modulus up to 2^53.
void congruential_states(std::uint64_t seed, std::uint64_t multiplier, std::uint64_t increment,
                         std::uint64_t modulus, double* out, std::size_t count);

}  // namespace carlo
