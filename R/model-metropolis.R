# The transition matrix of Metropolis-Hastings on a finite set of states.

#' @rdname mc_markov
#' @export
mc_kernel <- function(weights, proposal) {
  labels <- names(drop(unframed(required(weights, "weights"))))
  proposal <- unframed(required(proposal, "proposal"))
  if (is.vector(proposal, "numeric")) proposal <- in_order_of(proposal, labels)
  weights <- check_weights(weights, "weights")
  size <- length(weights)
  if (size > 20000) abort_argument("weights", "for at most 20,000 states", weights)
  proposal <- check_transitions(proposal_matrix(proposal, size), "proposal")
  if (nrow(proposal) != size) {
    abort_argument("proposal", sprintf("for %s, like `weights`", count_of(size, "state")), proposal)
  }
  if (!is.null(labels) && setequal(labels, rownames(proposal))) {
    proposal <- proposal[labels, labels, drop = FALSE]
  }
  kernel <- cpp_metropolis_matrix(weights, proposal)
  rownames(kernel) <- labels %||% rownames(proposal)
  mc_markov(kernel)
}

proposal_matrix <- function(proposal, size) {
  if (inherits(proposal, "mc_proposal") && identical(proposal$step, "lattice") &&
    length(proposal$scale) == 1) {
    gaps <- abs(outer(seq_len(size), seq_len(size), "-"))
    moves <- (gaps <= proposal$scale) / (2 * proposal$scale)
  } else if (inherits(proposal, "mc_dist") && proposal$discrete && proposal$size == 1) {
    moves <- matrix(exp(mc_log_density(proposal, seq_len(size))), size, size, byrow = TRUE)
  } else if (is_numbers(proposal) && NCOL(proposal) == 1 && length(proposal) == size) {
    moves <- matrix(check_weights(proposal, "proposal"), size, size, byrow = TRUE)
  } else {
    return(proposal)
  }
  diag(moves) <- 0
  diag(moves) <- pmax(1 - rowSums(moves), 0)
  moves
}
