# Random functions with parts hidden from the compiler, which must then cut them out for R.

# identity(), in a form that the compiler cannot follow.
veil <- function(value) .Internal(unlist(list(list(value)), FALSE, FALSE))[[1]]
environment(veil) <- baseenv()

# Wraps some of the calls in the code, but not what is assigned to or jumps.
veiled <- function(code, chance) {
  if (!is.call(code) || !is.name(code[[1]])) {
    return(code)
  }
  head <- as.character(code[[1]])
  kept <- switch(head, `<-` = , `for` = 1:2, `function` = c(1, 2, 4), `$` = c(1, 3), 1)
  for (k in setdiff(which(vapply(as.list(code), is.call, NA)), kept)) {
    code[[k]] <- veiled(code[[k]], chance)
  }
  facts <- code_facts(code)
  is_value <- !head %in% syntax_words && !facts$jumps && !facts$returns
  if (is_value && runif(1) < chance) call("veil", code) else code
}

# Whether the function with this seed has a program with calls to R, and its `fault` if it has one.
fuzz_parts_once <- function(seed) {
  withr::local_seed(seed)
  example <- setNames(c(0.3, -1.2, 2.1), if (seed %% 2 == 0) c("a", "b", "c"))
  fun <- random_program(example)
  environment(fun)$veil <- veil
  last <- length(body(fun))
  body(fun)[-last] <- lapply(as.list(body(fun))[-last], veiled, one_of(0.15, 0.4))
  points <- structure(far_points(), dimnames = list(NULL, names(example)))
  first <- value_in_r(fun, example)
  f <- new_function(fun, list(example), outputs = length(first))
  f$probes <- unname(probe_points(example))
  f <- translate(f)
  fault <- if (!is.null(f$program) && is.numeric(first)) value_fault(fun, f$program, points)
  list(
    parted = !is.null(f$program) && !is.null(f$reason), whole = is.null(f$program),
    fault = if (!is.null(fault)) sprintf("Seed %d: %s\n%s", seed, shorten(fault, 400), code_of(fun))
  )
}
