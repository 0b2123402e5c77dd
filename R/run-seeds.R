# How set.seed() reaches the samplers' own random streams.

# One call takes four numbers from R's generator, whatever it goes on to do.
new_seed <- function() floor(runif(4) * 2^32)

current_r_seed <- function() globalenv()[[".Random.seed"]]

set_r_seed <- function(seed) {
  if (!is.null(seed)) {
    assign(".Random.seed", seed, globalenv()) # nolint: object_name_linter.
    drop_spare_normal()
  } else if (!is.null(current_r_seed())) {
    rm(".Random.seed", envir = globalenv())
  }
}

keeping_r_seed <- function(code) {
  seed <- current_r_seed()
  # Without a seed, only R itself remembers the kinds.
  kinds <- if (is.null(seed)) RNGkind()
  on.exit({
    if (is.null(seed)) suppressWarnings(do.call(RNGkind, as.list(kinds)))
    set_r_seed(seed)
  })
  code
}

# The first number of a seed has two digits for the generator, which becomes the Mersenne Twister.
# The rest say how the user's R draws normals, samples and whatever else, and are kept.
twister_kinds <- function() {
  seed <- current_r_seed() %||% keeping_r_seed({
    runif(1)
    current_r_seed()
  })
  seed[1] %/% 100L * 100L + 3L
}

# For another process, which is to draw in the same ways.
adopt_kinds <- function(kinds) {
  set.seed(1, "Mersenne-Twister")
  set_r_seed(replace(current_r_seed(), 1, kinds))
}

# Box-Muller keeps the second normal of each pair outside the seed, where another stream would
# find it.
keeps_spare_normal <- function(seed = current_r_seed()) {
  is.integer(seed) && isTRUE(seed[1] %/% 100L %% 100L == 2L)
}

drop_spare_normal <- function() if (keeps_spare_normal()) RNGkind(normal.kind = "Box-Muller")

# A chain pauses by the clock and loses its spare normal there, so no call may count on one.
without_spare_normals <- function(sampler) {
  if (!keeps_spare_normal()) {
    return(sampler)
  }
  map_functions(sampler, function(f) {
    if (!is.primitive(f$fun) && !isFALSE(f$program$draws)) {
      body(f$fun) <- call("{", as.call(list(drop_spare_normal)), body(f$fun))
    }
    f
  })
}

# For checks, which should come out the same each time and leave the user's stream alone.
pilot_seeded <- function(code) {
  keeping_r_seed({
    set.seed(1, "Mersenne-Twister", "Inversion", "Rejection")
    code
  })
}
