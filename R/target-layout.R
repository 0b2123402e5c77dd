# A layout says how named blocks of numbers lie in the flat point that every method works on.

# `listed` says that the user's own form of the point is the list.
new_layout <- function(blocks, listed = TRUE) {
  sizes <- lengths(blocks)
  positions <- Map(function(size, end) seq_len(size) + (end - size), sizes, cumsum(sizes))
  variables <- unlist(Map(block_variables, names(blocks), blocks), use.names = FALSE)
  structure(
    list(blocks = blocks, variables = variables, positions = positions, listed = listed),
    class = "mc_layout"
  )
}

block_variables <- function(name, value) {
  if (length(dim(value)) < 2) {
    return(variable_names(NULL, length(value), name))
  }
  index <- asplit(arrayInd(seq_along(value), dim(value)), 2)
  sprintf("%s[%s]", name, do.call(paste, c(index, sep = ",")))
}

block_names <- function(variables) sub("(.)\\[[0-9]{1,9}(, ?[0-9]{1,9})*\\]$", "\\1", variables)

# Variables such as `S[2,1]` that fill an array are a block. Any other is a block by itself.
layout_from_names <- function(variables) {
  stems <- block_names(variables)
  if (identical(variables, variable_names(NULL, length(stems), stems[1]))) {
    return(new_layout(setNames(list(numeric(length(stems))), stems[1]), listed = FALSE))
  }
  labels <- variables
  blocks <- as.list(numeric(length(variables)))
  positions <- as.list(seq_along(variables))
  indexed <- which(!stems %in% variables)
  for (at in split(indexed, stems[indexed])) {
    found <- filled_array(substring(variables[at], nchar(stems[at[1]]) + 1))
    if (is.null(found)) next
    blocks[[at[1]]] <- found$block
    labels[at] <- c(stems[at[1]], rep(NA, length(at) - 1))
    positions[[at[1]]] <- at[found$order]
  }
  kept <- !is.na(labels)
  blocks <- setNames(blocks[kept], labels[kept])
  positions <- setNames(positions[kept], names(blocks))
  structure(
    list(blocks = blocks, variables = variables, positions = positions, listed = FALSE),
    class = "mc_layout"
  )
}

layout_from_point <- function(point) layout_from_names(variable_names(names(point), length(point)))

filled_array <- function(subscripts) {
  index <- strsplit(gsub("[][ ]", "", subscripts), ",", fixed = TRUE)
  if (length(unique(lengths(index))) > 1) {
    return(NULL)
  }
  index <- matrix(as.integer(unlist(index)), ncol = length(subscripts))
  shape <- apply(index, 1, max)
  place <- colSums((index - 1) * cumprod(c(1, shape[-length(shape)])))
  if (min(index) > 0 && prod(shape) == length(place) && !anyDuplicated(place)) {
    block <- if (length(shape) > 1) array(0, shape) else numeric(shape)
    list(block = block, order = order(place))
  }
}

# A field that a result may hold itself, or in its sampler or its target.
recorded <- function(x, field) {
  sampler <- x[["sampler"]]
  x[[field]] %||% sampler[[field]] %||% sampler[["target"]][[field]] %||% x[["target"]][[field]]
}

layout_of <- function(x) {
  variables <- if (inherits(x, "mc_dist")) {
    variable_names(x[["labels"]], x$size)
  } else {
    x[["variables"]] %||% variables_of(x)
  }
  layout <- recorded(x, "layout")
  if (identical(layout$variables, variables)) layout else layout_from_names(variables)
}

pack <- function(layout, blocks) {
  point <- setNames(numeric(length(layout$variables)), layout$variables)
  values <- unlist(blocks[names(layout$blocks)], use.names = FALSE)
  replace(point, unlist(layout$positions, use.names = FALSE), values)
}

unpack <- function(layout, point) {
  shaped <- function(block, at) `attributes<-`(point[at], attributes(block))
  Map(shaped, layout$blocks, layout$positions)
}

is_plain_list <- function(x) is.list(x) && !is.data.frame(x)

has_own_names <- function(x) {
  length(x) > 0 && !is.null(names(x)) && !anyNA(names(x)) && all(nzchar(names(x))) &&
    !anyDuplicated(names(x))
}

check_blocks <- function(x, name) {
  if (!has_own_names(x)) {
    abort_argument(name, "a list with a different name for each block", names(x) %||% x)
  }
  check_size(sum(lengths(x)), name)
  Map(check_block, as.list(x), paste0(name, "$", names(x)))
}

check_block <- function(value, name) {
  value <- unframed(value)
  check_numbers(if (is_numbers(value)) c(value) else value, name)
  shape <- attributes(value)[intersect(c("names", "dim", "dimnames"), names(attributes(value)))]
  `attributes<-`(if (is.logical(value)) as.logical(value) else as.double(value), shape)
}

check_size <- function(size, name) {
  if (size > max_dimension) {
    abort_carlo("argument", sprintf(
      "`%s` must be at most %s, not %s.", name, count_of(max_dimension, "number"),
      format_count(size)
    ))
  }
}

is_list_of_lists <- function(x) {
  is_plain_list(x) && length(x) > 0 && all(vapply(x, is_plain_list, NA))
}

# Lists of blocks, such as the starts of chains, with the order and the shapes of the first.
check_block_lists <- function(lists, name) {
  lists <- lapply(unname(lists), check_blocks, name)
  first <- lists[[1]]
  shape <- function(x) dim(drop(x)) %||% length(x)
  lapply(lists, function(blocks) {
    for (block in union(names(first), names(blocks))) {
      if (!identical(shape(first[[block]]), shape(blocks[[block]]))) {
        abort_carlo(
          "argument", sprintf("The blocks of `%s` must have the same lengths in every list.", name),
          sprintf(
            "`%s` is %s in the first, and %s in another.", block, describe(first[[block]]),
            describe(blocks[[block]])
          )
        )
      }
    }
    blocks[names(first)]
  })
}

# A list of blocks, or a list of such lists, as a matrix with a row for each. It has their `layout`
# as an attribute. A list of vectors with no names of its own has a point in each.
listed_points <- function(x, name) {
  if (length(x) > 0 && is.null(names(x)) && all(vapply(x, is_numbers, NA))) {
    points <- lapply(x, function(point) in_order_of(check_numbers(point, name), names(x[[1]])))
    if (length(unique(lapply(points, names))) > 1 || length(unique(lengths(points))) > 1) {
      abort_carlo(
        "argument", sprintf("The points in `%s` must have the same length and names.", name),
        "If they are the blocks of one point, give each a name."
      )
    }
    return(do.call(rbind, points))
  }
  lists <- check_block_lists(if (is_list_of_lists(x)) x else list(x), name)
  layout <- new_layout(lapply(lists[[1]], function(block) replace(block, TRUE, as.double(block))))
  if (anyDuplicated(layout$variables)) {
    abort_argument(name, "blocks whose variables have different names", names(layout$blocks))
  }
  structure(do.call(rbind, lapply(lists, pack, layout = layout)), layout = layout)
}

# One row of such a matrix, which keeps the layout.
point_in_row <- function(points, row = 1) {
  structure(points[row, ], names = colnames(points), layout = attr(points, "layout"))
}

# Blocks go by name, so those of `points` must be the very ones of `target`.
check_same_blocks <- function(points, name, target) {
  given <- attr(points, "layout")
  if (is.null(given) || setequal(given$variables, target$variables)) {
    return()
  }
  wanted <- layout_of(target)$blocks
  check_known_blocks(names(given$blocks), name, names(wanted))
  differs <- function(b) {
    !identical(block_variables(b, wanted[[b]]), block_variables(b, given$blocks[[b]]))
  }
  block <- Find(differs, names(wanted)) %||% names(wanted)[1]
  own <- wanted[[block]]
  shape <- if (length(dim(own)) > 1) describe(own) else count_of(length(own), "number")
  abort_argument(paste0(name, "$", block), paste(shape, "for this target"), given$blocks[[block]])
}

check_known_blocks <- function(given, name, known, also = NULL) {
  for (block in setdiff(given, c(known, also))) {
    abort_carlo(
      "argument",
      sprintf("`%s` names `%s`, but the parameters are %s.", name, block, list_of(known)),
      nearest_name(block, known, "name")
    )
  }
}
