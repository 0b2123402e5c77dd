# What the ladders of a tempered run have to tell. src/modes/ladder.h has their states.

ladder_names <- function(fit) c(if (fit$sampler$ground != "unknown") "modes", "reference")

ladder_part <- function(state, ladder, name) state[[sprintf("ladder%d.%s", ladder, name)]]

tempering_fields <- function(fit) {
  if (length(fit$states) == 0) {
    return(NULL)
  }
  labels <- ladder_names(fit)
  chain <- rep(seq_along(fit$states), each = length(labels))
  ladder <- rep_len(seq_along(labels), length(chain))
  part <- function(name) Map(ladder_part, fit$states[chain], ladder, name)
  powers <- part("powers")
  rejection <- Map(function(lost, tries) c(NA, lost / tries), part("rejections"), part("tries"))
  list(
    round_trips = c(rowsum(unlist(part("trips")), chain)),
    ladder = list2DF(list(
      chain = rep(chain, lengths(powers)), to = rep(labels[ladder], lengths(powers)),
      power = unlist(powers), rejection = unlist(rejection)
    ))
  )
}

# A flat reference has no known constant.
has_tempered_normalizer <- function(fit) {
  sampler <- fit[["sampler"]]
  identical(sampler$kind, "temper") && !is.null(sampler[["target"]]) && nrow(fit$draws) >= 20 &&
    (sampler$ground != "unknown" || !is.null(sampler[["reference"]]))
}

tempered_normalizer <- function(fit) {
  each <- vapply(fit$states, function(state) {
    sum(ladder_part(state, 1, "upward") - ladder_part(state, 1, "downward"))
  }, 0)
  effects <- fit$transitions[, , "normalizer_effect", drop = FALSE]
  within <- summarize_chains(effects, mean = "autocorrelation", threads = 1)
  found <- list(estimate = mean(each), se = within$mcse, ess = within$ess, df = within$df)
  # Each chain's effects are relative to its own estimate, so they cannot show chains that disagree.
  between <- sd(each) / sqrt(length(each))
  if (isTRUE(between > 3 * found$se)) found[c("se", "df")] <- list(between, length(each) - 1)
  found
}

tempering_lines <- function(fit) {
  if (is.null(fit[["ladder"]])) {
    return(NULL)
  }
  rungs <- nrow(fit$ladder) / ncol(fit$draws) - length(ladder_names(fit)) + 1
  found <- if (has_tempered_normalizer(fit)) tempered_normalizer(fit)
  paste0(
    sprintf("Rungs: %.0f. Round trips: %s.", rungs, list_of(format_count(fit$round_trips), 8)),
    if (!is.null(found)) {
      sprintf(
        " Log normalizer: %s (se %.2g).", format_to_error(found$estimate, found$se, 1), found$se
      )
    }
  )
}

round_trip_concern <- function(fit) {
  if (any(fit[["round_trips"]] < 10)) {
    list(class = c("round_trips", "convergence"), text = c(
      sprintf(
        "Chain %d made only %s, so the weights of the modes are not to be trusted.",
        which.min(fit$round_trips), count_of(min(fit$round_trips), "round trip")
      ),
      "Try a larger `n` and `warmup`, or a `reference` that is closer to the target."
    ))
  }
}

# Rungs that are evenly spaced in height make a well-tuned ladder.
ladder_panel <- function(fit, options) {
  rungs <- fit$ladder[fit$ladder$chain <= 6 & fit$ladder$power > 0, ]
  ladders <- list(rungs$to, rungs$chain)
  barrier <- ave(replace(rungs$rejection, is.na(rungs$rejection), 0), ladders, FUN = cumsum)
  x <- log10(rungs$power)
  new_axes(
    c(x, -1), c(0, 1.2 * barrier), options,
    xaxt = "n", xlab = "Power", ylab = "Sum of rejection rates"
  )
  log_axis()
  marks <- c(modes = 17, reference = 16)
  for (rows in split(seq_along(x), ladders)) {
    graphics::lines(
      x[rows], barrier[rows],
      type = "o", pch = marks[rungs$to[rows]], cex = 0.8, col = plot_colors[rungs$chain[rows[1]]]
    )
  }
  shown <- ladder_names(fit)
  draw_legend("topleft", paste("ladder to the", shown), "gray30", pch = marks[shown])
}
