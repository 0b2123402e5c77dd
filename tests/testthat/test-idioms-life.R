# Log densities as they are written in ecology, epidemiology, genetics and pharmacology.
d <- study()

test_that("ecology: capture histories, repeated counts and a stage matrix", {
  histories <- cbind(1, matrix(d$hit, 6))
  expect_idiom(c(0.2, 0.1), function(par) {
    phi <- plogis(par[1])
    p <- plogis(par[2])
    never <- rep(1, ncol(histories))
    for (t in (ncol(histories) - 1):1) never[t] <- 1 - phi + phi * (1 - p) * never[t + 1]
    sum(apply(histories, 1, function(h) {
      last <- max(which(h == 1))
      between <- h[seq_len(last)][-1]
      log(never[last]) + (last - 1) * log(phi) + sum(dbinom(between, 1, p, log = TRUE))
    }))
  })
  visits <- matrix(d$count, 8)
  expect_idiom(c(1, 0), function(par, most = 20) {
    site <- NULL
    for (i in seq_len(nrow(visits))) {
      sizes <- max(visits[i, ]):most
      seen <- sapply(sizes, function(size) prod(dbinom(visits[i, ], size, plogis(par[2]))))
      site <- c(site, crossprod(dpois(sizes, exp(par[1])), seen))
    }
    sum(log(site))
  })
  expect_idiom(c(0, 0, 0.5), function(p) {
    a <- matrix(0, 3, 3)
    a[1, ] <- 0:2 * exp(p[3])
    a[row(a) == col(a) + 1] <- plogis(p[1:2])
    sizes <- Reduce(function(now, year) a %*% now, 1:5, rep(10, 3), accumulate = TRUE)
    sum(dpois(d$count[1:6] + 30, sapply(sizes, sum), log = TRUE))
  })
})

test_that("epidemiology: a table grown by rows, frailties, and a change point", {
  expect_idiom(c(beta = 0.6, gamma = 0.2), function(theta) {
    list2env(as.list(theta), environment())
    states <- data.frame(s = 99, i = 1)
    for (day in 1:5) {
      states <- rbind(states, with(tail(states, 1), {
        new <- beta * s * i / 100
        data.frame(s = s - new, i = i + new - gamma * i)
      }))
    }
    sum(dpois(d$count[1:6], states$i, log = TRUE))
  })
  expect_idiom(c(0.1, 0.2), function(p) {
    shape <- exp(p[2])
    sum(by(d, d$id, function(s) {
      hazard <- sum(s$time * exp(p[1] * s$x))
      sum(s$event * p[1] * s$x) + lgamma(shape + sum(s$event)) - lgamma(shape) -
        (shape + sum(s$event)) * log(shape + hazard) + shape * log(shape)
    }))
  })
  expect_idiom(c(10.5, 1, 1.2), function(p) {
    before <- floor(p[1])
    if (before < 1 || before >= nrow(d)) {
      return(-Inf)
    }
    rates <- c(rep(exp(p[2]), before), rep(exp(p[3]), nrow(d) - before))
    sum(dpois(d$count, rates, log = TRUE))
  })
})

test_that("survival: a Surv object and a spline for the hazard", {
  skip_if_not_installed("survival")
  expect_idiom(c(-0.5, 1, 0.1), function(g) {
    outcome <- survival::Surv(d$time, d$event)
    basis <- splines::ns(log(outcome[, "time"]), df = 2)
    eta <- g[1] + basis %*% g[-1]
    sum(outcome[, "status"] * eta - exp(eta))
  })
})

test_that("genetics: blood groups and a tree", {
  expect_idiom(c(0.3, 0.2), function(p) {
    f <- setNames(c(p, 1 - sum(p)), c("A", "B", "O"))
    stopifnot(all.equal(sum(f), 1))
    seen <- outer(names(f), names(f), function(a, b) {
      ifelse(a == b | b == "O", a, ifelse(a == "O", b, "AB"))
    })
    sum(c(9, 1, 3, 10) * log(tapply(f %o% f, seen, sum)))
  })
  tree <- list(list("A", "C"), list("A", list("G", "A")))
  expect_idiom(-1, function(log_length) {
    change <- matrix((1 - exp(-4 / 3 * exp(log_length))) / 4, 4, 4)
    diag(change) <- 1 - 3 * change[1]
    below <- function(node) {
      if (is.character(node)) {
        return(as.numeric(c("A", "C", "G", "T") == node))
      }
      Reduce(`*`, lapply(node, function(child) change %*% below(child)))
    }
    log(mean(below(tree)))
  })
})

test_that("pharmacology: a model given as a formula, and one of R's own curves", {
  expect_idiom(c(e0 = 0.1, emax = 1, ed50 = 0.5), function(p, model) {
    env <- list2env(c(d, p))
    -sum((eval(model[[2]], env) - eval(model[[3]], env))^2)
  }, model = y ~ e0 + emax * z / (ed50 + z))
  expect_idiom(c(-2.5, 0.5, -3), function(p) {
    first <- subset(as.data.frame(datasets::Theoph), Subject == 1)
    with(first, sum(dnorm(conc, SSfol(Dose, Time, p[1], p[2], p[3]), log = TRUE)))
  })
})
