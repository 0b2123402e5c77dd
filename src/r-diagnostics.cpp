// Bindings for the analysis of draws.
#include "r-bridge.h"

#include "diagnostics/summary.h"
#include "parallel/progress.h"
#include "parallel/workers.h"

using namespace carlo;

// `draws` is an array of `shape`: draws by chains by variables. Every `thin`-th draw is used. The
// result has a row for each variable, with the fields of Summary in order.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_summarize(Rcpp::NumericVector draws, std::vector<double> shape, int thin,
                                  int mean_method, bool ess_bulk, bool ess_tail, bool rhat,
                                  std::vector<double> probabilities, int threads) {
  return guarded([&] {
    const auto length = static_cast<std::size_t>(shape.at(0)),
               chains = static_cast<std::size_t>(shape.at(1));
    const auto variables = static_cast<std::size_t>(shape.at(2));
    if (length * chains * variables != static_cast<std::size_t>(draws.size())) {
      throw std::invalid_argument("the draws do not have their shape");
    }
    const std::size_t kept = length / thin;
    const Summarizer summarize(
        {static_cast<MeanMethod>(mean_method), ess_bulk, ess_tail, rhat, probabilities}, kept,
        chains);
    Rcpp::NumericMatrix table(static_cast<int>(variables),
                              11 + SampleShape::kFields + static_cast<int>(probabilities.size()));
    const Columns out{table.begin(), variables};
    const double* all = draws.begin();
    const bool worth_threads = threads > 1 && variables > 1 && kept * chains * variables > 20000;
    Progress progress(variables);
    run_tasks(variables, worth_threads ? threads : 0, [&](std::size_t j, std::size_t) {
      check_stop();
      Chains one{Buffer(kept * chains), kept};
      for (std::size_t c = 0; c < chains; ++c) {
        const double* chain = all + (j * chains + c) * length;
        for (std::size_t i = 0; i < kept; ++i) one.values[c * kept + i] = chain[i * thin];
      }
      const Summary s = summarize(std::move(one));
      std::vector<double> row{s.mean, s.sd, s.mcse, s.ess, s.df, s.ess_bulk, s.ess_tail, s.rhat};
      for (const bool capped : {s.ess_capped, s.bulk_capped, s.tail_capped}) row.push_back(capped);
      for (const double field : s.shape.fields()) row.push_back(field);
      row.insert(row.end(), s.quantiles.begin(), s.quantiles.end());
      for (std::size_t k = 0; k < row.size(); ++k) out(j, k) = std::isnan(row[k]) ? na() : row[k];
      progress.add();
    });
    return table;
  });
}
