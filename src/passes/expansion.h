// A long sum, rewritten as far as it goes in terms of the few numbers that all its terms share.
//
// What is linear or quadratic in those numbers is summed over the data once, here. A log likelihood
// with sufficient statistics then costs the same for any number of observations.
#pragma once

#include <map>

#include "graph/dictionary.h"
#include "graph/graph.h"
#include "math/extended.h"
#include "passes/squares.h"

namespace carlo {

// Fewer terms are summed as fast as they are.
inline constexpr std::size_t kFewestHoisted = 64;

class Expansion {
 public:
  // A product of shared numbers and their reciprocals, by its place in `factors`. The first is 1.
  // A number may be measured from an origin.
  using Factor = std::uint32_t;
  struct Step {
    Factor earlier;
    Op op;
    Ref number;
    double origin = 0;
  };
  struct Rest {
    Refs terms, weights;
  };
  // Squares whose linear forms are in the same factors.
  using SquareGroups = std::map<std::vector<Factor>, Squares>;

  // Data such as timestamps, with a shared number taken from them, would cancel if summed apart.
  // So both are measured from the data's mean. By the node's first slot and the shared number's.
  using Origins = Dictionary<double>;

  // `sum` is a kSum or a kDot with one result. Only the nodes from `first_node` on are opened up.
  Expansion(const Graph& graph, const Node& sum, std::uint32_t first_node, const Origins& origins);

  // False if nothing would be saved.
  bool worthwhile() const { return !failed_ && hoisted_ >= size_ / 2; }
  // Adds the origins with which it should be made again.
  void add_wanted(Origins& origins) const;
  // Whether a density whose formula can fail at a finite value is multiplied by a shared number.
  bool scales_a_repair() const { return scales_a_repair_; }
  // Whether it takes one shared number from another, which may be close to it.
  bool subtracts_shared() const { return subtracts_shared_; }
  // The node that makes `ref`, if it is about as long as the sum. Any other number counts as
  // shared.
  const Node* long_source(Ref ref) const;

  // The sum is that of these three parts, each times its factor.
  std::vector<Step> factors{{}};
  std::vector<Total> linear{{}};
  // A weight of zero still counts, since zero times infinity is not zero.
  std::vector<bool> is_linear{false};
  // By factor, and whether they are subtracted.
  Dictionary<SquareGroups> squares;
  // By factor and node.
  Dictionary<Rest> rest;

 private:
  // How far a node's results are polynomials in shared numbers. kPartly is a sum of such a
  // polynomial and something else.
  enum class Degree : std::uint8_t { kShared, kLinear, kQuadratic, kPartly, kOther };

  // Weighted sums of data less the first of them.
  struct Spread {
    double first, weight = 0, sum = 0, squares = 0;
  };

  Degree degree(RefSpan refs, std::size_t depth = 0);
  Degree degree(const Node& node, std::size_t depth);
  Degree product_degree(RefSpan a, RefSpan b, std::size_t depth);
  Factor times(Factor earlier, Op op, Ref number, double origin = 0);
  void add_pair(const Node& node, Ref a, Ref b, double weight, Factor factor);
  void add(Ref ref, double weight, Factor factor);
  void add_product(Ref a, Ref b, double weight, Factor factor);
  void add_square(const Node* node, Ref a, Ref b, Ref scale, double weight, Factor factor);
  void add_shared(double weight, Factor factor);

  const Graph& graph_;
  const std::uint32_t first_node_;
  const std::size_t size_;
  Dictionary<Degree> degrees_;
  const Origins& origins_;
  Dictionary<Spread> spreads_;
  Dictionary<Factor> known_;
  // The linear form that is being squared, if one is.
  bool in_square_ = false;
  std::vector<std::pair<Factor, double>> form_;
  std::vector<Factor> signature_;
  std::vector<double> row_;
  std::size_t hoisted_ = 0, visits_ = 0;
  bool failed_ = false, scales_a_repair_ = false, subtracts_shared_ = false;
};

}  // namespace carlo
