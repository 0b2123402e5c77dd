# Which parts of a function are left to R. Each refusal adds the innermost call that can stand by
# itself, or widens one that turned out not to, and the translation starts again.

most_attempts <- 60

syntax_words <- c("{", "(", "if", "for", "while", "repeat", "<-", "=", "<<-", "function", "~")

is_block <- function(code) is.call(code) && identical(code[[1]], quote(`{`))

# R evaluates `code` where the translator meets `call`. That comes first, for C++ to find.
new_entry <- function(call, cause, by_arguments = FALSE) {
  is_syntax <- is.name(call[[1]]) && as.character(call[[1]]) %in% syntax_words
  list(
    call = call, code = call, facts = code_facts(call), last = call, ends = call, span = 1,
    by_arguments = by_arguments && !is_syntax, cause = cause
  )
}

# Statements `from` to `to` of a block, counted as its elements are, with any ranges that they meet.
range_entry <- function(plan, block, from, to, cause) {
  statements <- as.list(block)
  for (entry in plan$entries) {
    start <- cpp_position(entry$call, statements)
    if (!is.na(start) && start <= to && start + entry$span > from) {
      from <- min(from, start)
      to <- max(to, start + entry$span - 1)
    }
  }
  entry <- new_entry(statements[[from]], cause)
  entry$code <- as.call(statements[c(1, from:to)])
  entry[c("facts", "last", "ends", "span")] <- list(
    code_facts(entry$code), statements[[to]], if (to == length(block)) block, to - from + 1
  )
  entry
}

position_in_plan <- function(plan, call) cpp_position(call, lapply(plan$entries, `[[`, "call"))

with_entry <- function(plan, entry) {
  k <- position_in_plan(plan, entry$call)
  # A test goes back to its place when the range that took it in is replaced.
  if (!is.na(k) && "*test*" %in% plan$entries[[k]]$facts$assigns) {
    test <- rev(as.list(plan$entries[[k]]$code))[[1]][[3]]
    plan$entries <- Filter(function(other) !identical(other$call, test), plan$entries)
    k <- position_in_plan(plan, entry$call)
  }
  plan$entries[[if (is.na(k)) length(plan$entries) + 1 else k]] <- entry
  plan
}

# A range that would end in `if (test) return(...)` takes in the test alone, if nothing else there
# needs the variable. The translator then reads the test's value where the test stood.
up_to_condition <- function(plan, block, from, to, variable, cause) {
  last <- block[[to]]
  is_test <- is.call(last) && identical(last[[1]], quote(`if`)) && is.call(last[[2]]) &&
    !variable %in% code_facts(last[-2])$reads && is.na(position_in_plan(plan, last))
  entry <- if (is_test) range_entry(plan, block, from, to - 1, cause)
  if (!is_test || is.na(cpp_position(entry$last, list(block[[to - 1]])))) {
    return(list(range_entry(plan, block, from, to, cause)))
  }
  entry$code[[length(entry$code) + 1]] <- call("<-", quote(`*test*`), last[[2]])
  entry$facts <- code_facts(entry$code)
  list(entry, c(new_entry(last[[2]], cause), list(stand_in = quote(`*test*`))))
}

# A variable that a program cannot hold stays in R, from where it is assigned to its last use.
lifetime_entries <- function(plan, trail, variable, cause) {
  for (k in rev(seq_along(trail)[-1])) {
    block <- trail[[k - 1]]
    at <- if (is_block(block)) cpp_position(trail[[k]], as.list(block)) else NA
    facts <- if (!is.na(at)) lapply(as.list(block), code_facts)
    assigns <- which(vapply(facts, function(found) variable %in% found$assigns, NA))
    if (any(assigns < at)) {
      from <- max(assigns[assigns < at])
      to <- max(at, which(vapply(facts, function(found) variable %in% found$reads, NA)))
      known <- position_in_plan(plan, block[[from]])
      if (!is.na(known)) cause <- plan$entries[[known]]$cause
      return(up_to_condition(plan, block, from, to, variable, cause))
    }
  }
}

# The next thing to try for the calls in `trail`, which run from the outermost to the refused one.
wider_entry <- function(plan, trail, cause) {
  for (k in rev(seq_along(trail))) {
    call <- trail[[k]]
    known <- position_in_plan(plan, call)
    if (is.na(known) || plan$entries[[known]]$by_arguments) {
      return(new_entry(call, cause, by_arguments = is.na(known)))
    }
    # What returns can only go to R with the rest of its function.
    entry <- plan$entries[[known]]
    block <- if (k > 1 && is_block(trail[[k - 1]])) trail[[k - 1]]
    at <- cpp_position(call, as.list(block))
    if (entry$facts$returns && !is.na(at) && !identical(entry$ends, block)) {
      return(range_entry(plan, block, at, length(block), cause))
    }
  }
}

# The first refusal that led to this one.
cause_of <- function(plan, refusal) {
  last <- refusal$trail[length(refusal$trail)]
  known <- if (length(last) > 0 && !isTRUE(refusal$is_final)) position_in_plan(plan, last[[1]])
  if (isTRUE(known > 0)) plan$entries[[known]]$cause else refusal[c("call", "reason")]
}

# NULL if nothing is left but to leave the whole function to R.
widened <- function(plan, refusal, fun) {
  if (isTRUE(refusal$is_final)) {
    return(NULL)
  }
  if (!is.null(refusal$late)) {
    plan$late <- c(plan$late, list(refusal$late))
    return(plan)
  }
  cause <- cause_of(plan, refusal)
  entries <- if (!is.null(refusal$variable)) {
    lifetime_entries(plan, refusal$trail, as.character(refusal$variable), cause)
  }
  entries <- entries %||% list(wider_entry(plan, refusal$trail, cause))
  code <- entries[[1]]$code
  # R/target-unpack.R calls the user's function as `.user`.
  is_whole <- (is_block(code) && identical(as.list(code), as.list(body(fun)))) ||
    ".user" %in% all.names(code)
  if (!is.null(code) && !is_whole) Reduce(with_entry, entries, plan)
}

# Calls attempt(plan) until it gives a program or there is nothing more to try. A program comes with
# the calls that it leaves to R, and their `causes`.
translate_in_parts <- function(f, attempt) {
  plan <- list(entries = list(), helpers = topenv())
  outcome <- attempt(plan)
  effort <- outcome$effort
  for (turn in seq_len(if (!is.null(f$probes)) most_attempts else 0)) {
    wider <- if (is.null(outcome$program) && isTRUE(effort < 1)) {
      widened(plan, outcome, unwrapped(f$fun))
    }
    if (is.null(wider)) break
    plan <- c(wider, if (turn == 1) outside_state(f))
    outcome <- without_effects(plan$state, pilot_seeded(attempt(plan)))
    effort <- effort + outcome$effort
  }
  if (is.null(outcome$program)) {
    return(list(causes = list(cause_of(plan, outcome))))
  }
  outcome$causes <- lapply(outcome$left, function(call) {
    known <- position_in_plan(plan, call)
    if (is.na(known)) {
      list(call = call, reason = "the length or type of its value depends on the point")
    } else {
      c(plan$entries[[known]]$cause, plan$entries[[known]]["code"])
    }
  })
  outcome$state <- if (length(plan$entries) > 0) plan$state
  outcome
}
