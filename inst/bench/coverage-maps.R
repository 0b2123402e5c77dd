# The ESS of a default map's weights on curved targets in two dimensions, over many seeds. It should
# be at least 85% on every one. Run it from the package's root.
library(carlo)
source("inst/bench/coverage-report.R")
set.seed(18)

# x1 is normal, and so is x2 given x1. The constant is then 1.
ridge <- function(sd, crest, width) {
  function(x) dnorm(x[1], 0, sd, log = TRUE) + dnorm(x[2], crest(x[1]), width(x[1]), log = TRUE)
}
shapes <- list(
  `mild banana` = ridge(10, function(t) 3 - 0.03 * t^2, function(t) 1),
  `strong banana` = ridge(10, function(t) 10 - 0.1 * t^2, function(t) 1),
  `thin Rosenbrock ridge` = ridge(sqrt(0.5), function(t) (t + 1)^2, function(t) sqrt(0.005)),
  `long Rosenbrock ridge` = ridge(sqrt(10), function(t) (t + 1)^2, function(t) sqrt(0.1)),
  `tiny and tall banana` = ridge(1e-3, function(t) 1e9 * t^2, function(t) 100),
  cubic = ridge(1, function(t) t^3, function(t) 0.5),
  `slow sine` = ridge(1, function(t) sin(2 * t), function(t) 0.3),
  `fast sine` = ridge(1, function(t) sin(5 * t), function(t) 0.1),
  funnel = ridge(3, function(t) 0, function(t) exp(t / 2)),
  `bent funnel` = ridge(2, function(t) t^2, function(t) exp(t / 2)),
  `banana with heavy tails` = function(x) {
    dt(x[1], 5, log = TRUE) + dt(3 * (x[2] - x[1]^2), 5, log = TRUE) + log(3)
  }
)
angles <- list(
  `x1 leads` = function() 0, `x2 leads` = function() pi / 2,
  rotated = function() runif(1, 0, 2 * pi)
)

for (shape in names(shapes)) {
  for (turn in names(angles)) {
    shares <- numeric()
    run <- function() {
      angle <- angles[[turn]]()
      axes <- zapsmall(rbind(c(cos(angle), sin(angle)), c(-sin(angle), cos(angle))), 15)
      f <- shapes[[shape]]
      map <- mc_transport(function(x) f(c(axes %*% x)), c(0, 0))
      shares <<- c(shares, map$ess)
      mc_log_normalizer(map)
    }
    report_shares(paste0(shape, ", ", turn), run, 0, runs = 10, sound = TRUE)
    cat(sprintf(
      "  ESS from %.1f%% to %.1f%%, below 85%% on %d\n", 100 * min(shares), 100 * max(shares),
      sum(shares < 0.85)
    ))
  }
}
