# A translation that serves again when only a few numbers have changed, as the parameters of a
# particle filter do from step to step of a chain.
#
# Those numbers are inputs of the program from the first call on. So its results never depend on
# what was translated before.

longest_parameter <- 32
most_reusable <- 24

# What may find a variable that the code does not name.
reflective_words <- words(
  "get get0 mget dynGet eval evalq exists parent.frame getOption Sys.getenv"
)

# A description `f` whose inputs are `inputs` and then the numbers in `fixed`. `settle(f)` checks a
# new description, and gives it its role, its outputs and `may_draw`.
reusable_function <- function(fun, inputs, data, compile, settle) {
  state <- new.env(parent = emptyenv())
  frozen <- freeze(list(fun, data), state)
  # A whole number may be a length, which a program must know.
  tests <- list(function(x) TRUE, function(x) any(x != round(x), na.rm = TRUE), function(x) FALSE)
  for (level in if (isFALSE(compile) || !compiler_enabled()) 3 else 1:3) {
    parts <- parameters_of(frozen, state, tests[[level]])
    key <- list(level, parts$key, inputs, compile, compiler_enabled())
    has_key <- function(entry) identical(entry$key, key)
    known <- if (!is.null(parts$key)) Find(has_key, session$reusable)
    if (is.null(known)) {
      f <- settle(with_parameters(frozen, inputs, parts$values, parts$places))
      point <- t(as.double(unlist(f$inputs)))
      is_last <- level == 3 || length(parts$values) == 0
      f <- compile_function(f, if (is_last) compile else NA, point, f$may_draw)
      known <- list2env(list(key = key, f = f, uses = 0, serves = is_last || is.null(f$reason)))
      if (!is.null(parts$key)) {
        session$reusable <- utils::head(c(known, session$reusable), most_reusable)
      }
    }
    if (known$serves) break
  }
  known$uses <- known$uses + 1
  # It is compared with R less and less often.
  known$f$familiar <- log2(known$uses) %% 1 != 0
  list(f = known$f, fixed = as.double(unlist(parts$values)))
}

# The `values` that pass `test`, the code for their `places`, and a `key` that is the same whenever
# all else is. The key is NULL if that cannot be told.
parameters_of <- function(frozen, state, test) {
  home <- environment(frozen[[1]])
  values <- places <- list()
  is_certain <- length(state$assigned) == 0
  is_sealed <- TRUE
  outline <- function(x, place = NULL) {
    is_certain <<- is_certain && !may_change_unseen(x)
    if (is_user_function(x)) {
      # with_parameters() can redefine only the functions that are variables of `home`.
      is_sealed <<- is_sealed && (is.name(place) || !identical(environment(x), home))
      list(
        formals(x), body(x), cpp_position(environment(x), state$snapshots), topenv(environment(x))
      )
    } else if (is.list(x) && !is.data.frame(x)) {
      list(attributes(x), lapply(seq_along(x), function(k) {
        outline(.subset2(x, k), place_within(x, place, k))
      }))
    } else if (!is.null(place) && is_parameter(x) && test(x)) {
      values[[length(values) + 1]] <<- x
      places[[length(places) + 1]] <<- place
      list(length(x), attributes(x))
    } else {
      list(x)
    }
  }
  variables <- lapply(state$snapshots, function(snapshot) {
    all <- as.list(snapshot, all.names = TRUE, sorted = TRUE)
    Map(
      outline, all, lapply(names(all), function(name) if (identical(snapshot, home)) as.name(name))
    )
  })
  key <- list(outline(frozen[[1]], quote(.user)), variables, outline(frozen[[2]], quote(.data)))
  if (length(values) > 0 && !(is_sealed && is_certain)) {
    return(parameters_of(frozen, state, function(x) FALSE))
  }
  list(values = values, places = places, key = if (is_certain) key)
}

place_within <- function(x, place, k) if (!is.null(place) && !is.object(x)) call("[[", place, k)

may_change_unseen <- function(x) {
  isS4(x) || is.environment(x) ||
    (is_user_function(x) && any(reflective_words %in% all.names(body(x))))
}

is_parameter <- function(x) {
  is.double(x) && !is.object(x) && length(x) %in% seq_len(longest_parameter)
}

# A function that first gives each place its value, and defines anew what may read those places.
with_parameters <- function(frozen, inputs, values, places) {
  fun <- frozen[[1]]
  home <- environment(fun)
  symbols <- lapply(sprintf(".input%d", seq_len(length(inputs) + length(values))), as.name)
  defined <- if (length(values) > 0 && !is_package_code(fun)) {
    Filter(
      function(x) is.function(x) && identical(environment(x), home),
      c(as.list(home, all.names = TRUE), .user = fun)
    )
  }
  steps <- c(
    Map(
      function(place, symbol) call("<-", place, symbol), places,
      symbols[length(inputs) + seq_along(values)]
    ),
    Map(
      function(name, x) call("<-", as.name(name), call("function", formals(x), body(x))),
      names(defined), defined
    ),
    as.call(c(
      quote(.user), setNames(symbols[seq_along(inputs)], names(inputs)),
      lapply(setNames(nm = names(frozen[[2]])), function(name) call("[[", quote(.data), name))
    ))
  )
  arguments <- setNames(rep(list(substitute()), length(symbols)), as.character(symbols))
  around <- list2env(list(.user = fun, .data = frozen[[2]]), parent = home %||% baseenv())
  code <- as.call(c(quote(`{`), unname(steps)))
  new_function(as.function(c(arguments, code), around), unname(c(inputs, values)))
}
