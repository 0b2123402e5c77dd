# Log densities as they are written in econometrics, psychometrics and insurance.
d <- study()

test_that("econometrics: a formula, a family, a choice among three, and moments", {
  expect_idiom(c(0.1, 0.2, 0.1), function(beta, formula, data, family = binomial()) {
    call <- match.call()
    call <- call[c(1, match(c("formula", "data"), names(call)))]
    call[[1]] <- quote(stats::model.frame)
    frame <- eval(call, parent.frame())
    mu <- family$linkinv(drop(model.matrix(attr(frame, "terms"), frame) %*% beta))
    -sum(family$dev.resids(model.response(frame), mu, 1)) / 2
  }, formula = hit ~ poly(x, 2), data = d)
  expect_idiom(sin(1:4), function(p) {
    utility <- cbind(0, model.matrix(~x, d) %*% matrix(p, 2))
    sum(log(prop.table(exp(utility), 1)[cbind(seq_len(nrow(d)), d$count %% 3 + 1)]))
  })
  expect_idiom(0.3, function(power) {
    changed <- (d$time^power - 1) / power
    -nrow(d) / 2 * log(sum(resid(lm(changed ~ x, d))^2)) + (power - 1) * sum(log(d$time))
  })
  skip_if_not_installed("MASS")
  expect_idiom(c(0.1, 0.2), function(p) {
    moments <- cbind(1, d$x, d$z) * (d$y - p[1] - p[2] * d$x)
    -drop(t(colMeans(moments)) %*% MASS::ginv(cov(moments)) %*% colMeans(moments))
  })
})

test_that("psychometrics: graded responses, symmetric functions and learning", {
  skip_if_not_installed("statmod")
  answers <- matrix(d$count %% 3 + 1, 6)
  expect_idiom(c(1, 1, 1, 1, -0.5, 0.5), function(p) {
    grid <- statmod::gauss.quad.prob(7, "normal")
    joint <- 1
    for (item in 1:4) {
      above <- cbind(1, plogis(p[item] * outer(grid$nodes, p[5:6], "-")), 0)
      joint <- joint * -apply(above, 1, diff)[answers[, item], ]
    }
    sum(log(joint %*% grid$weights))
  })
  expect_idiom(c(0.1, -0.2, 0.3), function(p) {
    ease <- exp(-c(p, -sum(p)))
    totals <- c(1, sapply(1:4, function(score) sum(combn(ease, score, prod))))
    sum((answers > 1) %*% log(ease)) - sum(log(totals[rowSums(answers > 1) + 1]))
  })
  expect_idiom(c(0, 0.5), function(p) {
    value <- c(left = 0, right = 0)
    total <- 0
    for (t in seq_len(nrow(d))) {
      side <- names(value)[d$hit[t] + 1]
      total <- total + log(proportions(exp(p[2] * value))[[side]])
      value[side] <- value[side] + plogis(p[1]) * (d$event[t] - value[side])
    }
    total
  })
})

test_that("insurance: a triangle of claims, a recursion, and a table of priors", {
  claims <- matrix(d$count[1:16], 4)
  claims[row(claims) + col(claims) > 5] <- NA
  expect_idiom(c(1, 1, 1, 1, 0, 0, 0.1), function(p) {
    q <- relist(p, list(year = numeric(4), delay = numeric(3)))
    sum(dpois(claims, exp(q$year) %o% exp(c(0, q$delay)), log = TRUE), na.rm = TRUE)
  })
  priors <- data.frame(name = c("rate", "size"), law = c("norm", "logis"), spread = 1:2)
  expect_idiom(c(rate = 0.5, size = 0.1), function(p) {
    sizes <- dgeom(0:9, plogis(p[["size"]]))
    totals <- exp(-exp(p[["rate"]]))
    for (s in 1:10) totals[s + 1] <- exp(p[["rate"]]) / s * sum(1:s * sizes[1:s] * totals[s:1])
    prior <- with(priors, mapply(function(name, law, spread) {
      get(paste0("d", law))(p[[name]], 0, spread, log = TRUE)
    }, name, law, spread))
    sum(log(totals[pmin(d$count, 10) + 1]), prior)
  })
})
