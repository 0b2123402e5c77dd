// The binding for the search for modes.
#include "r-bridge.h"

#include "modes/search.h"

using namespace carlo;

Ground carlo::ground_from_r(SEXP description) {
  const std::string name = text(description, "ground");
  return name == "free" ? Ground::kFree : name == "lattice" ? Ground::kLattice : Ground::kUnknown;
}

// The `use` is "missed", "guides" or "references": see src/modes/search.h. Call it inside
// forgivingly().
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_search_modes(SEXP job) {
  return guarded([&] {
    Terrain terrain(lenient_target_from_r(field(job, "target")), doubles(job, "near"),
                    ground_from_r(job));
    if (field(job, "gradient") != R_NilValue) {
      terrain.sloped.reset(new Target(lenient_target_from_r(field(job, "gradient"))));
      if (!terrain.sloped->has_gradient() || terrain.sloped->size() != terrain.target.size())
        throw std::invalid_argument("the gradient does not match the target");
    }
    const std::vector<double> given = doubles(job, "starts"), drawn = doubles(job, "draws");
    const auto points = [&](const std::vector<double>& matrix) {
      const std::size_t count = matrix.size() / terrain.target.size();
      return Points{{matrix.data(), count}, count};
    };
    const std::string use = text(job, "use");
    const double budget = number(job, "budget");
    // The chains have the labels from 1 on.
    const Seed seed = seed_from(doubles(job, "seed")).child(0).child(0);
    if (use == "missed") return missed_modes(terrain, points(drawn), points(given), seed, budget);
    if (use == "guides") return guides_for(terrain, points(given), budget);
    return references_for(terrain, points(given), seed, budget).save();
  });
}
