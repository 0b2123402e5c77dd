# Runs a random function in R, with its generators giving the numbers that its program drew.

# A copy of `f`, and of all the code that it reaches, in which each generator calls `draw`. No
# variable of the user's or of R's is changed: each environment gets a child that hides them.
rewired <- function(f, draw) {
  table <- registry()$functions
  reads <- union(f$program$reads, "sample.int")
  homes <- mirrors <- list()
  mirror <- function(home) {
    known <- Position(function(env) identical(env, home), homes)
    if (!is.na(known)) {
      return(mirrors[[known]])
    }
    # A call passes over a variable that is not a function, so there is a layer for each.
    functions <- new.env(parent = home)
    values <- new.env(parent = functions)
    homes <<- c(homes, home)
    mirrors <<- c(mirrors, values)
    lapply(reads[vapply(reads, exists, NA, envir = home)], function(name) {
      delayedAssign(name, rewire(get0(name, home, mode = "function")), assign.env = functions)
      delayedAssign(name, rewire(get(name, home)), assign.env = values)
    })
    values
  }
  rewire <- function(x) {
    if (is.environment(x)) {
      return(list2env(lapply(as.list(x, all.names = TRUE), rewire_member), parent = parent.env(x)))
    }
    if (is.list(x) && holds_code(x)) {
      return(`attributes<-`(lapply(unclass(x), rewire), attributes(x)))
    }
    if (!is.function(x)) {
      return(x)
    }
    name <- table$name[cpp_position(x, table$fun)]
    if (isS4(x)) {
      return(eagerly(x, function(call) FALSE))
    }
    if (is.na(name) || name == "sample") {
      return(if (is.primitive(x)) x else `environment<-`(x, mirror(environment(x))))
    }
    stand_in_for(x, name, draw, rewire)
  }
  rewire_member <- function(x) if (is.environment(x)) x else rewire(x)
  f[c("fun", "data")] <- list(rewire(f$fun), lapply(f$data, rewire))
  f$prepared <- r_call(f)
  f
}

holds_code <- function(x) {
  is.function(x) || is.environment(x) || (is.list(x) && any(vapply(unclass(x), holds_code, NA)))
}

stand_in_for <- function(fun, name, draw, rewire) {
  if (name %in% names(generator_rules)) {
    function(...) draw(name, given_arguments(...), fun(...))
  } else if (!is.null(solver_tolerances(name))) {
    disturbed_solver(fun, name)
  } else if (name %in% c("::", ":::")) {
    function(...) rewire(eval(as.call(c(fun, as.list(sys.call())[-1]))))
  } else if (name %in% lazy_functions()) {
    fun
  } else if (!is.primitive(fun) && (name == "ifelse" || !name %in% special_forms)) {
    eagerly(fun, if (name == "ifelse") has_acting_arm else function(call) FALSE)
  } else {
    fun
  }
}

# Evaluates the arguments in order. An empty one gives NULL.
given_arguments <- function(...) {
  texts <- substitute(list(...))
  values <- vector("list", ...length())
  for (k in seq_along(values)) {
    if (!is.name(texts[[k + 1]]) || nzchar(texts[[k + 1]])) values[k] <- list(...elt(k))
  }
  values
}

# The translator evaluates a known function's arguments first, in order, and so draws in that order.
eagerly <- function(fun, stays_lazy) {
  caller <- as.function(c(formals(function(...) NULL), bquote({
    if (!.(stays_lazy)(substitute(list(...)))) .(given_arguments)(...)
    .(fun)(...)
  })))
  function(...) `environment<-`(caller, parent.frame())(...)
}

has_acting_arm <- function(call) {
  arms <- match.call(ifelse, call)
  cpp_has_effects(arms$yes) || cpp_has_effects(arms$no)
}

# The calls that the program noted: the `call` of each, and where its numbers start.
noted_calls <- function(notes, calls) {
  sizes <- vapply(calls, function(call) sum(call$lengths), 0)
  starts <- numeric()
  at <- 1
  while (at <= length(notes)) {
    starts[length(starts) + 1] <- at
    at <- at + 1 + sizes[notes[at]]
  }
  list(call = calls[notes[starts]], start = starts)
}

# Gives a function that runs `f` on the notes of a witness. Its `values` are the outputs, then the
# notes with R's arguments in place of the program's. Its `fault` says why R could not finish.
# Where R's call fits several on the tape, `forks` counts them and `choices` picks.
new_replay <- function(f) {
  tape <- new.env()
  replayed <- rewired(f, function(name, arguments, result) {
    replayed_draw(tape, name, arguments, result)
  })
  function(inputs, notes, nudge, choices) {
    list2env(noted_calls(notes, f$program$calls), tape)
    list2env(envir = tape, list(
      notes = notes, seen = notes, at = 0, waiting = integer(), nudge = nudge, choices = choices,
      forks = integer(), seed = current_r_seed(), fault = NULL
    ))
    values <- withRestarts(r_values(replayed, inputs), carlo_off_tape = function(why) {
      tape$fault <- why
      NULL
    })
    if (!identical(tape$seed, current_r_seed())) tape$fault <- escaped_draw
    list(
      values = c(values %||% rep(NA, f$outputs), tape$seen), forks = tape$forks,
      fault = tape$fault %||% if (is.null(values)) "R stops."
    )
  }
}

escaped_draw <- "R draws numbers that the program does not."

# `result` is a call to R's own generator, which gives the shape, the type and any error.
replayed_draw <- function(tape, name, arguments, result) {
  given <- NULL
  for (k in seq_along(arguments)) {
    if (!is_numbers(arguments[[k]])) arguments[k] <- list(NULL)
    given <- c(given, as.numeric(arguments[[k]]))
  }
  if (!identical(tape$seed, current_r_seed())) invokeRestart("carlo_off_tape", escaped_draw)
  sizes <- as.numeric(c(lengths(arguments), length(result)))
  tape$seed <- current_r_seed()
  at <- tape$start[next_call(tape, name, sizes, given)]
  seen <- tape$seen
  tape$seen <- NULL # so that it is changed in place
  seen[at + seq_along(given)] <- given
  tape$seen <- seen
  drawn <- tape$notes[at + length(given) + seq_along(result)]
  if (is.integer(result) && all(abs(drawn) <= .Machine$integer.max, na.rm = TRUE)) {
    drawn <- as.integer(drawn)
  } else if (tape$nudge != 0) {
    drawn <- ifelse(drawn == round(drawn), drawn, nudged(drawn, tape$nudge * at))
  }
  result[] <- drawn
  result
}

# The next call on the tape, or one before it that was made ahead of its time.
next_call <- function(tape, name, sizes, given) {
  following <- tape$at + 1
  count <- length(tape$call)
  while (following <= count && tape$call[[following]]$early) {
    tape$waiting <- c(following, tape$waiting)
    tape$at <- following
    following <- following + 1
  }
  fits <- function(k) {
    k <= count && tape$call[[k]]$name == name && identical(tape$call[[k]]$lengths, sizes)
  }
  if (length(tape$waiting) == 0 && fits(following)) {
    return(tape$at <- following)
  }
  chosen <- choose_call(tape, Filter(fits, c(rev(utils::head(tape$waiting, 16)), following)), given)
  if (is.na(chosen)) {
    invokeRestart("carlo_off_tape", sprintf("R calls `%s()` where the program does not.", name))
  }
  if (chosen == following) tape$at <- chosen else tape$waiting <- setdiff(tape$waiting, chosen)
  chosen
}

choose_call <- function(tape, candidates, given) {
  if (length(candidates) < 2) {
    return(candidates[1])
  }
  alike <- Filter(function(k) {
    all(is_near(tape$notes[tape$start[k] + seq_along(given)], given, 1e-6))
  }, candidates)
  tape$forks <- c(tape$forks, max(length(alike), 1))
  c(alike, candidates)[max(tape$choices[length(tape$forks)], 1, na.rm = TRUE)]
}

# The choices after these, as on an odometer. NULL after the last.
next_choices <- function(choices, forks) {
  choices <- c(choices, rep(1, length(forks)))[seq_along(forks)]
  turning <- max(0, which(choices < forks))
  if (turning > 0) c(choices[seq_len(turning - 1)], choices[turning] + 1)
}
