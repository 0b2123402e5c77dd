# Pieces of a user's code that R evaluates for a program: what src/translate/staging.cpp asks about
# them, and their descriptions for src/translate/excerpt.cpp.

# These look at the call that they are in, which an excerpt no longer is.
reflective_functions <- c(
  "missing", "nargs", "on.exit", "sys.call", "sys.function", "sys.frame", "sys.nframe",
  "sys.parent", "match.call", "match.arg", "parent.frame", "eval.parent", "substitute", "Recall",
  "UseMethod", "NextMethod", "callNextMethod", "callGeneric", "standardGeneric", "hasArg", "rm",
  "...length", "...elt", "...names"
)

dots_elements <- paste0("..", 1:9)

handling_functions <- c("tryCatch", "withCallingHandlers")

assigned_root <- function(target) {
  while (is.call(target) && length(target) > 1) target <- target[[2]]
  as.character(target)[1]
}

# Every name in some code, with the calls that it stands in: `inner` within a function that the code
# defines, and `looped` within a loop of its own.
note_names <- function(code, found, inner = FALSE, looped = FALSE) {
  if (is.name(code)) found$reads <- c(found$reads, as.character(code))
  if (!is.call(code) && !is.pairlist(code)) {
    return()
  }
  head <- if (is.call(code) && is.name(code[[1]])) as.character(code[[1]]) else ""
  parts <- as.list(code)
  if (head %in% c("<-", "=", "for", "<<-")) {
    kind <- if (head == "<<-") "super_assigns" else if (inner) "own" else "assigns"
    found[[kind]] <- c(found[[kind]], assigned_root(code[[2]]))
  }
  if (!inner && !(looped && head %in% c("break", "next"))) found$heads <- c(found$heads, head)
  parts <- switch(head, `$` = , `@` = parts[1:2], `::` = , `:::` = NULL, parts)
  lapply(
    parts, note_names, found, inner || head == "function",
    looped || head %in% c("for", "while", "repeat")
  )
}

code_facts <- function(code) {
  found <- new.env()
  note_names(code, found)
  names <- function(kind) setdiff(as.character(found[[kind]]), c("", NA))
  list(
    reads = names("reads"), assigns = names("assigns"), super_assigns = names("super_assigns"),
    jumps = any(c("break", "next") %in% found$heads), returns = "return" %in% found$heads,
    reflects = any(reflective_functions %in% found$heads) || any(dots_elements %in% found$reads),
    catches = any(handling_functions %in% found$reads)
  )
}

function_facts <- function(fun) {
  facts <- code_facts(call("function", formals(fun), body(fun)))
  facts$reads <- setdiff(facts$reads, names(formals(fun)))
  facts
}

# Whether a function needs only the values of its arguments. Their text may serve as a label.
takes_values <- function(fun) {
  if (is.primitive(fun)) {
    return(typeof(fun) == "builtin")
  }
  used <- all.names(body(fun))
  lazy <- c(handling_functions, "eval", "evalq", "eval.parent", "enquo", "enquos", "enexpr")
  !any(lazy %in% used) && sum(used == "substitute") <= sum(used %in% c("deparse", "deparse1"))
}

stays_code <- function(text, columns) {
  used <- all.names(text)
  cpp_has_effects(text) || "~" %in% used || any(used %in% columns)
}

argument_label <- function(text) {
  if (is.call(text)) shorten(deparse(text, nlines = 2), 80) else "element of ..."
}

with_dots <- function(...) {
  given <- list(...)
  as.call(c(call("function", formals(with_dots), given[[1]]), given[-1]))
}

has_boxed_attribute <- function(x) {
  kept <- attributes(x)
  any(vapply(kept[names(kept) != ".Environment"], is.environment, NA))
}

# A variable that the stage lacks. Code that touches it is abandoned, whatever handlers it has.
set_trap <- function(name, env, record) {
  force(record)
  makeActiveBinding(name, function(value) spring_trap(name, record), env)
}

spring_trap <- function(name, record) {
  record$trapped <- name
  record$frame$leave
}

# Saved programs call the next three by name.
run_excerpt <- function(code, record, leave = return(NULL)) {
  record$frame <- environment()
  list(code)
}

leaving_on_error <- function(code, record) {
  withCallingHandlers(code, error = function(e) record$frame$leave)
}

sheltering <- function(code, record) {
  withCallingHandlers(code, condition = function(condition) {
    if (inherits(condition, "error")) record$frame$leave
    if (inherits(condition, "warning")) tryInvokeRestart("muffleWarning")
    if (inherits(condition, "message")) tryInvokeRestart("muffleMessage")
  })
}

# `inputs` and `outputs` list variables by their environment and name. An input also has a model of
# its value, and the positions in it that vary. `shelter` has the bits of Translator::Shelter.
new_excerpt <- function(code, facts, stage, record, inputs, outputs, input_count, parameters,
                        shelter) {
  ours <- function(name, ...) as.call(list(call("$", topenv(), name), ...))
  from_base <- function(name, ...) as.call(list(call("$", baseenv(), name), ...))
  if (facts$returns) code <- from_base("eval", call("quote", code), stage)
  handled <- code
  if (bitwAnd(shelter, 1)) handled <- ours("leaving_on_error", handled, record)
  if (bitwAnd(shelter, 2)) handled <- from_base("suppressWarnings", handled)
  if (bitwAnd(shelter, 4)) handled <- from_base("suppressMessages", handled)
  on_stage <- function(variables) {
    unlist(lapply(variables, function(v) if (identical(v[[1]], stage)) as.character(v[[2]])))
  }
  list(
    kind = "excerpt", call = ours("run_excerpt", handled, record),
    sheltered_call = ours("run_excerpt", ours("sheltering", code, record), record), stage = stage,
    inputs = inputs, outputs = outputs, input_count = max(input_count, 1), output_count = 1,
    parameters = parameters,
    unassigned = length(setdiff(c(names(stage), on_stage(inputs)), on_stage(outputs)))
  )
}

# Each of the `models` is a list of what a result looks like, or empty if the program ignores it. A
# `constant` excerpt must give the very same each time.
finished_excerpt <- function(draft, models, numbers, constant, expects_numbers) {
  draft$output_count <- 1 + numbers
  c(draft, list(models = models, constant = constant, expects_numbers = expects_numbers))
}
