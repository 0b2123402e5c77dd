# The three functions of a particle filter, in the form that src/filter/filter.h runs.

# Also gives an example of the `state`.
filter_stages <- function(functions, observations, dots, own) {
  compile <- check_flag(dots[["compile"]] %||% NA, "compile", allow_na = TRUE)
  data <- dots[!is_option(dots, "compile")]
  taken <- Map(function(fun, skip) {
    if (reads_dots(fun)) names(data) else intersect(argument_names(fun, skip), names(data))
  }, functions, 0:2)
  check_no_data(
    data[!is_option(data, unlist(taken)) | is_option(data, "")],
    c(own, unlist(Map(argument_names, functions, 0:2)))
  )
  stage <- function(name, leading, example) {
    fun <- functions[[name]]
    timed <- "t" %in% argument_names(fun, length(leading)) && !"t" %in% names(data)
    inputs <- c(leading, if (timed) list(t = example$time))
    found <- reusable_function(fun, inputs, data[taken[[name]]], compile, function(f) {
      f$role <- sprintf("`%s`", name)
      f$may_draw <- name != "observe"
      example$check(
        f, pilot_seeded(try_function(f, "when it was first tried", stage_hints[[name]]))
      )
    })
    c(found, timed = timed)
  }
  start <- stage("start", list(), list(time = 1, check = checked_start))
  state <- start$f$state
  first <- which.max(rowSums(is.na(observations)) == 0)
  list(
    start = start,
    move = stage(
      "move", list(state), list(time = min(2, nrow(observations)), check = checked_move)
    ),
    observe = stage(
      "observe", list(observations[first, ], state),
      list(time = as.double(first), check = checked_observe)
    ),
    state = state
  )
}

# Within a chain, a plain warning is counted and told once.
warn_of_slips <- function(functions) {
  unlogged <- unlogged_concern(list(fun = functions$observe, role = "`observe`"))
  for (concern in Filter(length, list(swapped_concern(functions), unlogged))) {
    if (isTRUE(session$in_chain)) {
      warning(paste(concern$text, collapse = " "), call. = FALSE)
    } else {
      warn_of_concern(concern)
    }
  }
}

# With `move = function(x)`, `observe = function(x, y)` would silently get the two the wrong way.
swapped_concern <- function(functions) {
  state <- argument_names(functions$move, 0)[1]
  if (isTRUE(argument_names(functions$observe, 0)[1] == state)) {
    list(class = "argument", text = c(
      sprintf("`observe` gets the observation as `%s`, which is the state in `move`.", state),
      "It takes the observation and then the state. Swap its arguments, or rename the first."
    ))
  }
}

stage_hints <- list(
  start = "It draws one particle, and is given only `t` and the data that it names.",
  move = "It is given the state of one particle, and then `t` and the data that it names.",
  observe = "It is given one observation and one state, and then `t` and the data that it names."
)

checked_start <- function(f, value) {
  if (!is_numbers(value) || length(value) == 0 || anyNA(value)) {
    abort_carlo(
      "value", sprintf("`start` must return the numbers of one state, not %s.", describe(value)),
      if (is.list(value)) "Join them with `c()`."
    )
  }
  check_size(length(value), "start")
  storage.mode(value) <- "double"
  replace(f, c("outputs", "state"), list(length(value), value))
}

# A state that comes back with its names in another order is put right. `c(S = x["S"])` has `S.S`.
checked_move <- function(f, value) {
  state <- f$inputs[[1]]
  f$outputs <- length(state)
  check_result(f, value)
  stems <- function(x) {
    vapply(names(x), function(name) {
      fits <- name == names(state) | startsWith(name, paste0(names(state), "."))
      c(names(state)[fits][which.max(nchar(names(state)[fits]))], name)[1]
    }, "")
  }
  order <- if (has_own_names(state) && has_own_names(value)) match(names(state), stems(value))
  if (length(order) > 0 && !anyNA(order) && is.unsorted(order)) {
    body(f$fun) <- bquote(.(body(f$fun))[.(order)])
  }
  f
}

checked_observe <- function(f, value) {
  check_result(f, value)
  if (is_condition(value)) {
    abort_carlo(
      "value", sprintf("`observe` must return a log density, not %s.", value),
      "For an exact observation, take the log of the condition, as in `log(y == x)`."
    )
  }
  f
}
