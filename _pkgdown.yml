template:
  bootstrap: 5

reference:
  - title: Classroom functions
    contents: [est_naive, ind.chain, gibbs.chain]
  - title: Targets
    contents: [mc_target, summary.mc_target, mc_listing, mc_log_density, mc_gradient]
  - title: Random variables
    contents: [mc_dist, mc_custom, mc_transform, mc_draw, mc_lcg, mc_points]
  - title: Integration and rejection
    contents: [mc_expect, mc_simulate, mc_reject]
  - title: Importance sampling
    contents: [mc_importance, mc_reweight, mc_resample, mc_tilt, mc_smc, mc_filter]
  - title: Markov chains
    contents: [mc_metropolis, mc_walk, mc_slice, mc_gibbs, mc_nuts, mc_temper, mc_ising, mc_markov]
  - title: Transport maps
    contents: [mc_transport]
  - title: Output
    contents:
      [mc_draws, mc_estimate, mc_log_normalizer, mc_ess, mc_continue, mc_until, as_draws.mc_draws]
  - title: After a fit
    contents: [mc_derive, coef.mc_draws, loo.mc_draws, nuts_params.mc_chain, mc_mode]
  - title: Plots
    contents: [plot.mc_draws, plot.mc_estimate, plot.mc_dist]
  - title: The package
    contents: [carlo-package, carlo_warnings, mc_info]

articles:
  - title: The course
    navbar: ~
    contents:
      - carlo
      - choosing
      - random-variables
      - integration
      - rejection
      - importance-sampling
      - markov-chains
      - gibbs
      - output-analysis
      - transport
      - particle-filters
  - title: In practice
    navbar: In practice
    contents: [multilevel, hard-targets, targets, compiler, performance]
