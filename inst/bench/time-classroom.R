source_compiled("classroom-in-r.R")

compare(
  "rw.chain, 1e5", function() rw.chain(1, 1e5), "R loop", function() rw_chain_in_r(1, 1e5), 35
)
compare(
  "ind.chain, 1e5", function() ind.chain(1, 1e5, 0.5), "R loop",
  function() ind_chain_in_r(1, 1e5, 0.5), 50
)
compare(
  "gibbs.chain, 2e4", function() gibbs.chain(2e4), "R loop", function() gibbs_chain_in_r(2e4), 6
)
compare("est_is, 1e6", function() est_is(1e6), "vectorized R", function() est_is_in_r(1e6), 2)
