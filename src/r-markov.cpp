// Bindings for finite Markov chains.
#include "r-bridge.h"

#include "models/markov.h"

using namespace carlo;

namespace {

Transitions transitions(const Rcpp::NumericMatrix& p, std::size_t states) {
  if (p.nrow() != p.ncol() || static_cast<std::size_t>(p.nrow()) != states)
    throw std::invalid_argument("the matrix has a wrong size");
  return {{p.begin(), states}, states};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_analyze_chain(Rcpp::NumericMatrix matrix) {
  return guarded([&] {
    const Transitions p = transitions(matrix, matrix.nrow());
    const ChainStructure found = analyze_chain(p);
    std::vector<int> class_of(p.states);
    std::size_t recurrent = 0;
    for (std::size_t c = 0; c < found.classes.size(); ++c) {
      for (const std::uint32_t state : found.classes[c]) class_of[state] = static_cast<int>(c) + 1;
      if (found.closed[c]) recurrent += found.classes[c].size();
    }
    Rcpp::NumericVector reversed = allocate_matrix(recurrent, recurrent);
    reverse_chain(p, found, {reversed.begin(), recurrent});
    Rcpp::NumericVector absorption = allocate_matrix(
                            p.states, std::count(found.closed.begin(), found.closed.end(), 1)),
                        times = allocate_doubles(p.states);
    find_absorption(p, found, {absorption.begin(), p.states}, times.begin());
    return named_list({{"class", class_of},
                       {"absorption", absorption},
                       {"absorption_time", times},
                       {"closed", found.closed},
                       {"periods", found.periods},
                       {"log_stationary", found.log_stationary},
                       {"reversible", found.reversible},
                       {"reversed", reversed}});
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_metropolis_matrix(std::vector<double> weights,
                                          Rcpp::NumericMatrix proposal) {
  return guarded([&] {
    Rcpp::NumericVector out = allocate_matrix(weights.size(), weights.size());
    metropolis_matrix(weights.data(), transitions(proposal, weights.size()),
                      {out.begin(), weights.size()});
    return out;
  });
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_law_after(Rcpp::NumericMatrix matrix, std::vector<double> law,
                                  double steps) {
  return guarded([&] {
    return law_after(transitions(matrix, law.size()), law, static_cast<std::uint64_t>(steps));
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_simulate_chain(Rcpp::NumericMatrix matrix, std::vector<double> law,
                                       int steps) {
  return guarded([&] {
    Rcpp::IntegerVector path(steps);
    Stream stream(fresh_seed());
    simulate_chain(transitions(matrix, law.size()), law, stream, path.begin(), steps);
    return path;
  });
}
