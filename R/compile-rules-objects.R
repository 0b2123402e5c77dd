# Rules for classes and attributes, and for the user's S4 objects.
#
# An S4 object that depends on the point is sealed. It has a constant `object` of its class, which
# answers questions of type, and the `slots` that depend on the point.

# op_s4_again(next, ...) calls the next method, or else the generic, for the rule's caller.
op_s4_again <- intrinsic()

model_of <- function(x) op_open(x)$object %||% x

foreign_kind <- function(models) {
  if (any(vapply(models, is.environment, NA))) {
    return("environment")
  }
  if (any(vapply(models, function(x) isS4(x) && !is.function(x) && !is_matrix_object(x), NA))) {
    return("S4")
  }
  if (any(vapply(models, is.complex, NA))) "complex" else "Matrix"
}

# A call to one of R's functions with an argument that is not a vector or a list of real numbers.
foreign_call <- function(name, fun, arguments) {
  first <- model_of(arguments[[1]])
  if (name == "c" && is.list(first) && !is.object(first)) {
    return(op_native(do.call, c, arguments))
  }
  if (name %in% c("attr<-", "structure") && !is.environment(first) && !isS4(first)) {
    return(do.call(object_rules[[name]], arguments))
  }
  if (name == "invisible") {
    return(arguments[[1]])
  }
  switch(op_native(foreign_kind, lapply(arguments, model_of)),
    environment = environment_call(name, fun, arguments),
    Matrix = matrix_call(name, fun, arguments),
    complex = complex_call(name, fun, arguments),
    op_refuse("it has no method for an object that it is given")
  )
}

slot_of <- function(object, name) {
  if (!isS4(object) || !op_is_known(name)) op_refuse("it needs an S4 object")
  parts <- op_open(object)
  if (name %in% names(parts$slots)) {
    return(parts$slots[[name]])
  }
  if (!is.null(parts$x) && name == "x" && inherits(object, "dgeMatrix")) {
    return(all_numbers(parts))
  }
  if (!is.null(parts$x) && !name %in% c("Dim", "Dimnames")) {
    op_refuse("how the matrix is stored may depend on the point")
  }
  op_native(methods::slot, model_of(object), name)
}

slot_class <- function(object, name) methods::getSlots(class(object))[[name]]

# Called as a function, `slot<-` would change the user's own object.
copy_with_slot <- function(object, name, value) {
  methods::slot(object, name, check = FALSE) <- value
  object
}

with_slot <- function(object, name, value) {
  if (!isS4(object) || !op_is_known(name) || name == ".Data") op_refuse("it needs an S4 object")
  model <- model_of(object)
  if (op_native(is_matrix_object, model) && !op_is_known(object, value)) {
    return(with_stored_numbers(object, name, value))
  }
  if (!is_of_class(value, op_native(slot_class, model, name))) stop("a slot of the wrong class")
  slots <- op_open(object)$slots
  slots <- c(slots[names(slots) != name], if (!op_is_known(value)) setNames(list(value), name))
  if (op_is_known(value)) model <- op_native(copy_with_slot, model, name, op_box(value))
  if (length(slots) == 0) model else op_seal(object = model, slots = slots[order(names(slots))])
}

is_of_class <- function(x, class) {
  if (isS4(x) || op_is_known(x) || is.list(x)) {
    return(op_native(methods::is, model_of(x), class))
  }
  types <- list(TRUE, 0L, 0)[c(op_may_be(x, TRUE), op_may_be(x, 0L), op_may_be(x, 0))]
  answers <- vapply(types, function(type) {
    op_native(methods::is, shaped_like(rep(type, length(x)), x), class)
  }, NA)
  if (any(answers != answers[1])) op_refuse("the type of its argument depends on the point")
  answers[1]
}

prototype_of <- function(class) {
  definition <- methods::getClass(class, where = globalenv())
  if (definition@virtual || typeof(definition@prototype) != "S4") stop("its class does not compile")
  structure(definition@prototype, class = definition@className)
}

# From the most distant superclass to the object's own.
validity_functions <- function(object) {
  classes <- rev(methods::extends(class(object)))
  Filter(is.function, lapply(classes, function(class) methods::getClassDef(class)@validity))
}

# A validity function gives TRUE or text, which cannot be joined. So each of its exits is judged.
validity_call <- function(validity, object) {
  judged <- function(code) {
    head <- if (is.call(code) && is.name(code[[1]])) as.character(code[[1]]) else ""
    if (head == "{" && length(code) > 1) {
      code[[length(code)]] <- judged(code[[length(code)]])
    } else if (head == "if") {
      code <- call("if", code[[2]], judged(code[[3]]), judged(if (length(code) > 3) code[[4]]))
    } else if (head != "return") {
      code <- as.call(list(accept_verdict, code))
    }
    code
  }
  returning <- function(code) {
    if (!is.call(code) || identical(code[[1]], quote(`function`))) {
      return(code)
    }
    code <- as.call(lapply(code, returning))
    if (identical(code[[1]], quote(return))) {
      call("return", as.call(c(accept_verdict, code[[2]])))
    } else {
      code
    }
  }
  body(validity) <- judged(returning(body(validity)))
  as.call(list(validity, object))
}

accept_verdict <- function(verdict) {
  if (is.character(verdict) && length(verdict) > 0) stop("invalid") else stopifnot(verdict)
}

check_validity <- function(object) {
  if (op_native(is_matrix_object, model_of(object))) {
    return(op_native(methods::validObject, fixed(object, "the matrix")))
  }
  for (validity in op_native(validity_functions, model_of(object))) {
    op_eval(op_native(validity_call, validity, object), baseenv())
  }
  TRUE
}

# nolint start: object_name_linter.
initialized <- function(.Object, ...) {
  values <- list(...)
  if (length(values) == 0) {
    return(.Object)
  }
  if (is.null(names(values)) || !all(nzchar(names(values))) || anyDuplicated(names(values))) {
    op_refuse("it compiles for slots that are given by name")
  }
  for (name in names(values)) .Object <- with_slot(.Object, name, values[[name]])
  check_validity(.Object)
  .Object
}
# nolint end

object_stand_in <- function(fun) {
  if (identical(body(fun), body(methods::getMethod("initialize", "ANY")))) initialized
}

# R gives these a meaning, so they must be known.
structural_attributes <- words("names dim dimnames class levels tsp row.names comment")

with_attributes <- function(x, values) {
  if (is_ragged(x)) op_refuse("the length of its argument depends on the point")
  labels <- names(values)
  if (any(startsWith(labels, ".")) || !op_is_known(values[labels %in% structural_attributes])) {
    op_refuse("its shape or class depends on the point")
  }
  for (name in labels) x <- op_native(`attr<-`, x, name, op_box(values[[name]]))
  x
}

with_class <- function(x, value) {
  # These change the type.
  basic <- words("numeric double integer logical character complex list function factor")
  if (!op_is_known(value) || any(value %in% basic)) op_refuse("it changes the type of its argument")
  op_native(`class<-`, x, value)
}

# nolint start: object_name_linter.
object_rules <- list(
  `attr<-` = function(x, which, value) with_attributes(x, setNames(list(value), which)),
  structure = function(.Data, ...) with_attributes(.Data, list(...)),
  `class<-` = with_class,
  `storage.mode<-` = function(x, value) shaped_like(as.vector(x, value), x),
  `mode<-` = function(x, value) if (mode(x) == value) x else shaped_like(as.vector(x, value), x),
  # Text that shows the point may be kept for a message, but not read.
  deparse = function(expr) unreadable()
)
# nolint end

# What the families of glm() compute in C, by the name of the routine.
family_stand_ins <- list(
  C_logit_link = function(mu) {
    op_defer_if(mu < 0 | mu > 1)
    log(mu / (1 - mu))
  },
  C_logit_linkinv = function(eta) {
    least <- .Machine$double.eps
    odds <- ifelse(eta < -30, least, ifelse(eta > 30, 1 / least, exp(eta)))
    odds / (1 + odds)
  },
  C_logit_mu_eta = function(eta) {
    ifelse(abs(eta) > 30, .Machine$double.eps, exp(eta) / (1 + exp(eta))^2)
  },
  C_binomial_dev_resids = function(y, mu, wt) {
    if (!all(c(length(mu), length(wt)) %in% c(1, length(y)))) stop("the lengths differ")
    part <- function(y, mu) ifelse(y != 0, y * log(y / mu), 0)
    shaped_like(2 * bare(wt) * (part(bare(y), bare(mu)) + part(1 - bare(y), 1 - bare(mu))), y)
  }
)
