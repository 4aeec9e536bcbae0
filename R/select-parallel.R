# Horn's parallel analysis, for idfa_select().

# It covers two components more than `factors`, and goes on until one is below its threshold.
parallel_analysis <- function(problem, factors, simulations, control) {
  if (simulations == 0L || is.na(problem$n)) {
    return(NULL)
  }
  p <- length(problem$variables)
  n <- problem$n
  sigma0 <- problem$sigma0$rough %||% problem$sigma0
  if (!is.null(problem$correlation) && !anyNA(problem$correlation)) {
    sigma0 <- list(matrix = problem$correlation)
    n <- problem$kind$null_size(problem)
  }
  n <- max(round(n), 3)
  null <- list(sigma0 = if (is.null(sigma0$matrix)) sigma0, n = n, p = p, threads = control$threads)
  least <- min(max(factors + 2L, 10L), p, n - 1L)
  count <- least
  repeat {
    observed <- leading_eigenvalues(sigma0, count, control$threads)
    count <- min(length(observed), p, n - 1L)
    results <- map_tasks(
      seq_len(simulations), uncorrelated_eigenvalues,
      null = null, count = count, seed = control$seed,
      progress = progress_reporter("Parallel analysis", control$verbose)
    )
    refuse_failures(results, "Simulation")
    results <- do.call(cbind, results)[seq_len(count), , drop = FALSE]
    threshold <- apply(results, 1L, stats::quantile, 0.95, names = FALSE)
    exceeding <- sum(cumprod(observed[seq_len(count)] > threshold))
    if (exceeding < count || count >= min(p, n - 1L)) break
    count <- min(3L * count, p, n - 1L)
  }
  kept <- seq_len(min(max(least, exceeding + 2L), count))
  new_data_frame(component = kept, observed = observed[kept], threshold = threshold[kept])
}

# At least `count` of them: all, where a small matrix has them.
leading_eigenvalues <- function(sigma0, count, threads) {
  rows <- length(sigma0$row_weights)
  small <- if (rows == 0L) {
    if (ncol(sigma0$matrix) <= 300L) sigma0$matrix
  } else if (rows <= 300L) {
    core_gram(sigma0, threads)
  }
  if (is.null(small) || ncol(small) < count) {
    return(core_leading_eigenvalues(sigma0, count, threads))
  }
  eigen(small, symmetric = TRUE, only.values = TRUE)$values
}

# Of the data in `null$sigma0` with each column shuffled or, without it, of normal data.
uncorrelated_eigenvalues <- function(index, null, count) {
  threads <- null$threads
  if (!is.null(null$sigma0)) {
    return(leading_eigenvalues(shuffled_sigma0(null$sigma0, threads), count, threads))
  }
  # Bartlett's decomposition of a Wishart matrix: its cost does not grow with n.
  rank <- min(null$n - 1, null$p)
  root <- matrix(stats::rnorm(rank * null$p), rank)
  root[lower.tri(root)] <- 0
  diag(root) <- sqrt(stats::rchisq(rank, null$n - seq_len(rank)))
  products <- core_cross_products(root, numeric(null$p), rep(1, rank), threads)
  leading_eigenvalues(list(matrix = stats::cov2cor(products)), count, threads)
}

shuffled_sigma0 <- function(sigma0, threads) {
  values <- sigma0$data
  if (is.matrix(values)) {
    values <- core_shuffle_columns(values, draw_seeds(1L, NULL), threads)
  } else { # the core does not need a column's entries in order, as Matrix would
    values@i <- unlist(lapply(diff(values@p), sample.int, n = nrow(values))) - 1L
  }
  weights <- sigma0$row_weights
  moments <- core_column_moments(values, weights, threads)
  offset <- covariate_offset(values, sigma0$offset$design, weights, moments, threads)
  squares <- moments$squares * (offset$left %||% 1)
  scale <- sqrt(ifelse(squares > 0 & !is.na(squares), squares, 1))
  replace(sigma0, c("data", "center", "scale", "offset"), list(values, moments$mean, scale, offset))
}
