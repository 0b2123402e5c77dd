# Draws the README's picture, from the README's first example.
library(carlo)
set.seed(1)
banana <- function(x, y) dnorm(x, log = TRUE) + dnorm(y, x^2, 1, log = TRUE)
fit <- mc_metropolis(banana, init = c(x = 0, y = 0), n = 1e5)

dir.create("man/figures", showWarnings = FALSE)
png("man/figures/readme.png", 1350, 400, res = 130)
par(mfrow = c(1, 3), mar = c(4, 4, 2, 1), las = 1, cex = 0.8)
x <- seq(-3.2, 3.2, length.out = 200)
y <- seq(-3.2, 9.5, length.out = 200)
contour(
  x, y, outer(x, y, banana),
  levels = banana(0, 0) - c(0.5, 2, 4.5), drawlabels = FALSE, col = "#0072B2", xlab = "x",
  ylab = "y", main = "You write the density"
)
plot(
  as.matrix(window(fit, thin = 100)),
  pch = 16, cex = 0.3, col = "#0072B240", xlim = range(x), ylim = range(y),
  main = "carlo draws from it"
)
plot(fit, "running", "y", main = "and gives the error", ylim = c(0, 2))
abline(h = 1, lty = 2)
invisible(dev.off())
print(mc_estimate(fit))
