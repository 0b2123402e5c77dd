# Checks of names: those of a call's arguments, and those of variables.

# What other packages and textbooks call our arguments and families.
synonyms <- c(
  burnin = "warmup", burn = "warmup", iter = "n", niter = "n", nsim = "n", cores = "threads",
  start = "init", scale = "proposal", mu = "mean", sigma = "sd", var = "sd", lambda = "rate",
  bernoulli = "binom", gaussian = "norm", student = "t"
)

nearest_name <- function(name, candidates, noun = "argument") {
  candidates <- setdiff(candidates, "...")
  if (length(candidates) == 0) {
    return(NULL)
  }
  distance <- drop(utils::adist(name, candidates, ignore.case = TRUE))
  distance[startsWith(name, candidates) & nchar(candidates) > 2] <- 0.5
  distance[candidates %in% synonyms[gsub("[._]", "", tolower(name))]] <- 0
  sprintf("The nearest %s is `%s`.", noun, candidates[which.min(distance)])
}

is_option <- function(dots, options) (names(dots) %||% character(length(dots))) %in% options

# The arguments of a function after its first `skip`. None for anything else.
argument_names <- function(fun, skip = 0) {
  arguments <- if (is.function(fun)) names(formals(args(fun) %||% fun))
  arguments[seq_along(arguments) > skip]
}

reads_dots <- function(fun) {
  "..." %in% argument_names(fun) &&
    (is.primitive(fun) || any(startsWith(all.names(body(fun)), "..")))
}

# The user's data in `...` must all be taken by `fun`, beside the arguments that we fill: its first
# `skip`, or those that `skip` names. `own` has the names that the caller itself takes.
check_data <- function(data, fun, own, skip = 1) {
  if (length(data) == 0 || reads_dots(fun)) {
    return(data)
  }
  taken <- if (is.character(skip)) setdiff(argument_names(fun), skip) else argument_names(fun, skip)
  taken <- setdiff(taken, "...")
  labels <- names(data) %||% rep("", length(data))
  for (name in setdiff(labels, c("", taken))) {
    abort_carlo(
      "argument", sprintf("Nothing takes the argument `%s`.", name),
      if (name == "seed") "Call `set.seed()` first." else nearest_name(name, c(own, taken))
    )
  }
  if (length(data) > length(taken)) {
    spare <- data[[max(which(labels == ""))]]
    abort_carlo(
      "argument", sprintf("Nothing takes the unnamed argument %s.", describe(spare)),
      sprintf("Give it a name, such as %s.", list_of(sprintf("`%s`", setdiff(own, "...")), 12))
    )
  }
  data
}

check_no_data <- function(data, own) check_data(data, function() NULL, own, skip = 0)

# For a function of ours whose first argument may be the user's function, and whose `...` has data
# for it. R would take data called `t` or `n` for our `target` or `n`, and shift the others.
# `options` are the names that we take from `...`, and `skip` counts the arguments that we fill.
check_call <- function(user_function, options = target_options, skip = 1) {
  given <- as.list(sys.call(-1))[-1]
  given <- given[!vapply(given, identical, NA, quote(...))]
  labels <- names(given) %||% character(length(given))
  arguments <- names(formals(sys.function(-1)))
  leading <- arguments[seq_len(match("...", arguments) - 1)]
  unnamed <- setdiff(leading, labels)
  for (name in setdiff(labels, c("", arguments))) {
    meant <- unnamed[startsWith(unnamed, name)]
    if (length(meant) > 0 && nchar(name) <= 2) {
      abort_carlo(
        "argument", sprintf("R takes the name `%s` for the argument `%s`.", name, meant[1]),
        sprintf("If `%s` is your data, name the argument `%s =` in full as well.", name, meant[1])
      )
    }
  }
  for (k in which(labels %in% leading & cumsum(labels == "") > length(unnamed))) {
    if (is.function(user_function) && labels[k] %in% names(formals(user_function))) {
      abort_carlo(
        "argument", sprintf("`%s` is given twice: by its place, and then by name.", labels[k]),
        sprintf("Data cannot be passed as `%s`. Rename it in your function.", labels[k])
      )
    }
  }
  if (!missing(user_function)) {
    theirs <- argument_names(user_function, skip)
    warn_of_shared_names(theirs, options, sys.parent(), parent.frame(2))
  }
}

# Arguments of ours that go to the user's function as data if it has them too.
yielding_arguments <- c("constraints", "search", "control")

# `theirs` has the arguments of the user's function that data could fill. A value that is named for
# one of them never gets there if the function of ours in `frame` has that name too.
warn_of_shared_names <- function(theirs, options, frame = sys.parent(), caller = parent.frame(2)) {
  # This finds the names that came through the `...` of the caller as well.
  given <- names(match.call(function(...) NULL, sys.call(frame), envir = caller))
  if (!any(given %in% theirs)) {
    return(invisible())
  }
  ours <- names(formals(sys.function(frame)))
  # An argument that is a block wants no data.
  if ("init" %in% ours && !eval(quote(missing(init)), sys.frame(frame))) {
    init <- get("init", sys.frame(frame))
    blocks <- names(if (is_list_of_lists(init)) init[[1]] else init)
    if (is_plain_list(init)) theirs <- setdiff(theirs, blocks)
  }
  dots <- match.call(sys.function(frame), sys.call(frame), FALSE, caller)$...
  # Data without names fill the first arguments.
  theirs <- setdiff(theirs, setdiff(names(dots), options))
  theirs <- theirs[seq_along(theirs) > sum(is_option(dots, ""))]
  leading <- setdiff(ours[seq_len(match("...", ours) - 1)], given)
  for (name in setdiff(intersect(given, theirs), yielding_arguments)) {
    taken <- if (name %in% c(ours, options)) name else leading[startsWith(leading, name)]
    if (length(taken) > 0) {
      warn_carlo(
        "argument",
        sprintf("`%s` is taken as carlo's `%s`, and does not reach your function.", name, taken[1]),
        sprintf("Your function has an argument `%s` too. If this was its data, rename it.", name)
      )
    }
  }
}

# Values that are named after the variables may come in any order.
in_order_of <- function(x, labels) {
  shuffled <- length(x) == length(labels) && setequal(names(x), labels) && !anyDuplicated(labels)
  if (shuffled && length(x) > 1) x[labels] else x
}

# Where values cannot be put in order, a name in another place would pair the wrong ones.
check_same_order <- function(given, name, labels, other) {
  misplaced <- match(given, labels) != seq_along(given) & nzchar(given)
  if (any(misplaced, na.rm = TRUE) && !identical(given, labels)) {
    abort_carlo(
      "argument",
      sprintf(
        "`%s` has the variables %s, but %s has %s.", name, list_of(given), other, list_of(labels)
      ),
      "Put them in the same order."
    )
  }
}

# `given` and `wanted` are points, with the names of their variables if they have any. `...` has
# hints for a difference in length.
check_same_variables <- function(given, name, wanted, other, ...) {
  if (length(given) != length(wanted)) {
    size <- count_of(length(given), "dimension")
    abort_carlo(
      "argument", sprintf("`%s` has %s, but %s has %d.", name, size, other, length(wanted)), ...
    )
  }
  check_same_order(names(given), name, names(wanted), other)
}
