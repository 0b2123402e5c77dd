// Bindings for Markov chains.
#include "r-bridge.h"

#include "chain/driver.h"
#include "chain/gibbs.h"
#include "chain/nuts.h"
#include "models/ising.h"
#include "modes/tempering.h"

using namespace carlo;

namespace {

std::unique_ptr<Metropolis> metropolis_from_r(SEXP proposal, Metropolis::Setup setup) {
  const std::string kind = text(proposal, "kind");
  FunctionPtr log_density = function_from_r(field(proposal, "log_density"));
  if (kind == "independence" && log_density) {
    return make_independence(std::move(setup), sampler_from_r(field(proposal, "sampler")),
                             std::move(log_density));
  }
  if (FunctionPtr sample = function_from_r(field(proposal, "sample"))) {
    return make_custom(std::move(setup), std::move(sample), std::move(log_density));
  }
  const std::string step = text(proposal, "step");
  if (step == "slice") return make_slice(std::move(setup), doubles(proposal, "scale"));
  const StepKind step_kind = step == "uniform"   ? StepKind::kUniform
                             : step == "t"       ? StepKind::kStudent
                             : step == "lattice" ? StepKind::kLattice
                                                 : StepKind::kNormal;
  return make_walk(std::move(setup), {step_kind, number(proposal, "df"), doubles(proposal, "scale"),
                                      field(proposal, "noisy") != R_NilValue});
}

std::unique_ptr<Kernel> gibbs_from_r(SEXP sampler, std::vector<double> start, const Seed& seed,
                                     std::uint64_t warmup) {
  std::vector<GibbsBlock> blocks;
  for (SEXP x : Rcpp::List(field(sampler, "blocks"))) {
    const auto whole = [](double value) { return static_cast<std::size_t>(std::fmax(value, 0)); };
    GibbsBlock block{whole(number(x, "offset")),
                     whole(number(x, "size")),
                     {},
                     function_from_r(field(x, "f")),
                     {},
                     bounds_from_r(x)};
    for (const double position : doubles(x, "inputs")) block.inputs.push_back(whole(position - 1));
    if (SEXP proposal = field(x, "proposal"); proposal != R_NilValue) {
      block.make_step = [proposal](Metropolis::Setup setup) {
        return metropolis_from_r(proposal, std::move(setup));
      };
    }
    blocks.push_back(std::move(block));
  }
  return make_gibbs(std::move(blocks), text(sampler, "scan") == "random", std::move(start), seed,
                    warmup);
}

std::unique_ptr<Kernel> tempering_from_r(SEXP sampler, Metropolis::Setup setup) {
  SEXP reference = field(sampler, "reference"), proposal = field(sampler, "proposal");
  const bool given = reference != R_NilValue;
  return make_tempering(std::move(setup),
                        {ground_from_r(sampler), doubles(sampler, "near"),
                         lenient_target_from_r(field(sampler, "target")), doubles(sampler, "lumps"),
                         given ? sampler_from_r(field(reference, "sampler")) : nullptr,
                         given ? function_from_r(field(reference, "log_density")) : nullptr,
                         [proposal](Metropolis::Setup step) {
                           return metropolis_from_r(proposal, std::move(step));
                         }});
}

IsingModel ising_from_r(SEXP x) {
  return {static_cast<std::size_t>(number(x, "m")), text(x, "boundary") == "periodic",
          number(x, "beta"), number(x, "J")};
}

std::optional<Sweep> sweep_named(const std::string& name) {
  if (name == "auto") return {};
  return name == "gibbs" ? Sweep::kGibbs : name == "cluster" ? Sweep::kCluster : Sweep::kMetropolis;
}

std::vector<std::unique_ptr<Kernel>> kernels_from_r(SEXP sampler, const Rcpp::NumericMatrix& starts,
                                                    const std::vector<Seed>& seeds,
                                                    std::uint64_t warmup) {
  const std::string kind = text(sampler, "kind");
  // The chains share one copy of its program.
  std::optional<Target> target;
  if (kind != "gibbs" && kind != "ising")
    target.emplace(target_from_r(field(sampler, kind == "nuts" ? "gradient" : "target")));
  if (kind == "ising" && starts.ncol() != 2) throw std::invalid_argument("the run is damaged");
  std::vector<std::unique_ptr<Kernel>> chains;
  for (std::size_t c = 0; c < seeds.size(); ++c) {
    const std::vector<double> start =
        ConstColumns{starts.begin(), seeds.size()}.row(c, starts.ncol());
    if (kind == "gibbs") {
      chains.push_back(gibbs_from_r(sampler, start, seeds[c], warmup));
    } else if (kind == "nuts") {
      SEXP map = field(sampler, "map");
      auto space =
          map == R_NilValue ? bounded_space(target->bounds(), start) : map_space(map_from_r(map));
      const NutsOptions options{number(sampler, "acceptance"),
                                static_cast<std::size_t>(number(sampler, "max_depth"))};
      chains.push_back(std::unique_ptr<Kernel>(new Nuts(
          Metropolis::Setup{*target, start, seeds[c], warmup}, std::move(space), options)));
    } else if (kind == "temper") {
      chains.push_back(tempering_from_r(sampler, {*target, start, seeds[c], warmup}));
    } else if (kind == "ising") {
      chains.push_back(
          make_ising(ising_from_r(sampler), sweep_named(text(sampler, "method")), seeds[c]));
    } else {
      chains.push_back(
          metropolis_from_r(field(sampler, "proposal"), {*target, start, seeds[c], warmup}));
    }
  }
  return chains;
}

Rcpp::List state_to_r(const State& state) {
  Rcpp::List values(state.size());
  Rcpp::CharacterVector names(state.size());
  R_xlen_t i = 0;
  for (const auto& [name, numbers] : state) {
    names[i] = name;
    values[i++] = numbers;
  }
  values.names() = names;
  return values;
}

State state_from_r(const Rcpp::List& saved) {
  State state;
  for (const std::string& name : Rcpp::as<std::vector<std::string>>(saved.names()))
    state[name] = doubles(saved, name.c_str());
  return state;
}

// Replaces an array of draws by chains by `size` with one of `rows` draws, which begins with it.
double* lengthen(Rcpp::Environment& run, const char* name, std::size_t kept, std::size_t rows,
                 std::size_t chains, std::size_t size) {
  const Rcpp::NumericVector earlier = run[name];
  if (static_cast<std::size_t>(earlier.size()) != kept * chains * size)
    throw std::invalid_argument("the saved draws do not match the saved state");
  Rcpp::NumericVector longer = allocate_doubles(rows * chains * size);
  for (std::size_t column = 0; column < chains * size; ++column)
    std::copy_n(earlier.begin() + column * kept, kept, longer.begin() + column * rows);
  longer.attr("dim") =
      Rcpp::IntegerVector{static_cast<int>(rows), static_cast<int>(chains), static_cast<int>(size)};
  longer.attr("dimnames") = Rf_getAttrib(earlier, R_DimNamesSymbol);
  run[name] = longer;
  return longer.begin();
}

}  // namespace

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_ising_log_partition(SEXP model, int replicates, double sweeps,
                                            std::vector<double> seed, int threads) {
  return guarded([&] {
    return ising_log_partition(ising_from_r(model), replicates, static_cast<std::uint64_t>(sweeps),
                               seed_from(seed).child(0).child(0), threads);
  });
}

// The state of R's own generator for one chain. No stream of its kernel shares this seed.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_chain_r_seed(std::vector<double> seed, double chain) {
  return r_generator_state(seed_from(seed).child(0).child(static_cast<std::uint64_t>(chain)));
}

// Advances the chains that `run` describes: see advance_chains() in R/chain-run.R. It lengthens the
// `draws` and any `transitions` there, so that they outlive an error or an interrupt, and adds any
// `failure`.
// [[Rcpp::export(rng = false)]]
void cpp_run_chains(Rcpp::List sampler, Rcpp::Environment run) {
  guarded([&] {
    const auto count = [&](const char* name) {
      return static_cast<std::uint64_t>(Rcpp::as<double>(run[name]));
    };
    const Rcpp::NumericMatrix starts = run["starts"];
    const std::uint64_t thin = count("thin"), steps = count("until");
    if (thin == 0) throw std::invalid_argument("the run is damaged");
    const Schedule schedule{count("warmup") + thin * count("rows_elsewhere"), thin, steps};
    const std::size_t rows = schedule.draws();
    const std::size_t chains = starts.nrow(), size = starts.ncol();
    std::vector<Seed> seeds;
    for (const double id : Rcpp::as<std::vector<double>>(run["chain_ids"])) {
      seeds.push_back(seed_from(Rcpp::as<std::vector<double>>(run["seed"]))
                          .child(static_cast<std::uint64_t>(id)));
    }
    if (seeds.size() != chains || chains == 0) throw std::invalid_argument("the run is damaged");
    auto kernels = kernels_from_r(sampler, starts, seeds, count("warmup"));
    const Rcpp::List states = run["states"];
    for (R_xlen_t c = 0; c < states.size(); ++c) {
      State state = state_from_r(states[c]);
      kernels.at(c)->archive({state, true});
    }

    const std::uint64_t taken = kernels[0]->steps();
    for (const auto& kernel : kernels) {
      if (kernel->steps() != taken || taken > steps)
        throw std::invalid_argument("the saved draws do not match the saved state");
    }
    const std::size_t kept = Schedule{schedule.unkept, thin, taken}.draws();
    double* draws = lengthen(run, "draws", kept, rows, chains, size);
    double* transitions =
        run.exists("transitions")
            ? lengthen(run, "transitions", kept, rows, chains, kernels[0]->transition_size())
            : nullptr;

    Driver driver{std::move(kernels), schedule, draws, transitions, count("threads"), {}, {}};
    const auto span = Rcpp::as<std::vector<double>>(run["span"]);
    driver.first_step = span.at(0);
    driver.last_step = span.at(1);
    const Rcpp::Function enter = run["enter_chain"], leave = run["leave_chain"],
                         after_round = run["after_round"];
    driver.with_r = [&](std::size_t chain, const std::function<void()>& turn) {
      enter(chain + 1);
      turn();
      leave(chain + 1);
    };
    driver.after_round = [&] {
      Rechecks::current().along_the_way();
      Rcpp::List saved(chains);
      for (std::size_t c = 0; c < chains; ++c) saved[c] = state_to_r(driver.states[c]);
      after_round(saved, static_cast<double>(driver.level_steps));
    };
    try {
      driver.run();
    } catch (...) {
      run["rows"] = std::vector<double>(driver.rows.begin(), driver.rows.end());
      const std::size_t c =
          std::find(driver.failed.begin(), driver.failed.end(), 1) - driver.failed.begin();
      if (c < driver.failed.size()) {
        State details{{"chain", {static_cast<double>(c + 1)}},
                      {"step", {static_cast<double>(driver.chains[c]->steps() + 1)}}};
        driver.chains[c]->describe_failure(details);
        run["failure"] = state_to_r(details);
      }
      throw;
    }
  });
}
