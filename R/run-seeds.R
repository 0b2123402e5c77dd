# How set.seed() reaches the samplers' own random streams.

# One call takes four numbers from R's generator, whatever it goes on to do.
new_seed <- function() floor(runif(4) * 2^32)

current_r_seed <- function() globalenv()[[".Random.seed"]]

set_r_seed <- function(seed) {
  if (!is.null(seed)) {
    assign(".Random.seed", seed, globalenv()) # nolint: object_name_linter.
  } else if (!is.null(current_r_seed())) {
    rm(".Random.seed", envir = globalenv())
  }
}

keeping_r_seed <- function(code) {
  seed <- current_r_seed()
  on.exit(set_r_seed(seed))
  code
}

# For checks, which should come out the same each time and leave the user's stream alone.
pilot_seeded <- function(code) {
  keeping_r_seed({
    set.seed(1, "Mersenne-Twister", "Inversion", "Rejection")
    code
  })
}
