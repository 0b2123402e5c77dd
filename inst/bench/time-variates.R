drawing <- function(n, ...) {
  dist <- mc_dist(...)
  brief(function() mc_draw(dist, n))
}

if (is_installed("dqrng")) {
  peers <- list(unif = dqrng::dqrunif, norm = dqrng::dqrnorm, exp = dqrng::dqrexp)
  for (family in names(peers)) {
    peer <- peers[[family]]
    compare(paste0(family, ", 1e7"), drawing(1e7, family), "dqrng", function() peer(1e7), 2)
    compare(paste0(family, ", 1e4"), drawing(1e4, family), "dqrng", function() peer(1e4), 1)
  }
}
compare(
  "gamma, 1e7", drawing(1e7, "gamma", 2.5), "rgamma", function() rgamma(1e6, 2.5), 5, c(10, 1)
)
compare("beta, 1e7", drawing(1e7, "beta", 2, 3), "rbeta", function() rbeta(1e6, 2, 3), 5, c(10, 1))
compare("Poisson, 1e6", drawing(1e6, "pois", 30), "rpois", function() rpois(1e6, 30), 4)

if (is_installed("mvnfast")) {
  sigma <- (diag(20) + 1) / 2
  compare(
    "mvnorm, 20 by 2e5", drawing(2e5, "mvnorm", sigma = sigma), "mvnfast",
    function() mvnfast::rmvn(2e5, rep(0, 20), sigma), 3
  )
}

sobol_peers <- list(
  qrng = function() qrng::sobol(2^16, 20, randomize = "digital.shift"),
  spacefillr = function() spacefillr::generate_sobol_owen_set(2^16, 20),
  randtoolbox = function() randtoolbox::sobol(2^16, 20)
)
for (peer in Filter(is_installed, names(sobol_peers))) {
  compare("Sobol, 20 by 2^16", function() mc_points(2^16, 20), peer, sobol_peers[[peer]], 1)
}
