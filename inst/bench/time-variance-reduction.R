# What each method adds to the cost of a draw. A ratio of 2/3 is an addition of a half.
uniform <- mc_dist("unif")
cube <- mc_dist("unif", min = rep(0, 20))
total <- function(u) sum(exp(u))

compare(
  "control variate, 1e7", function() mc_expect(exp, uniform, 1e7, control = function(u) u - 1 / 2),
  "plain draws", function() mc_expect(exp, uniform, 1e7), 2 / 3
)
for (method in c("stratified", "latin")) {
  compare(
    paste(method, "draws, 1 by 1e7"),
    function() mc_expect(exp, uniform, 10 * 2^20, method = method),
    "plain draws", function() mc_expect(exp, uniform, 10 * 2^20), 2 / 3
  )
  compare(
    paste(method, "draws, 20 by 1e6"), function() mc_expect(total, cube, 2^20, method = method),
    "plain draws", function() mc_expect(total, cube, 2^20), 2 / 3
  )
}
