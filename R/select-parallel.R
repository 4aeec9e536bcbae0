# Horn's parallel analysis, for idfa_select().

# It covers two components more than `factors`, and goes on until one is below its threshold.
parallel_analysis <- function(problem, factors, simulations, control) {
  n <- problem$margins$n
  if (simulations == 0L || is.na(n)) {
    return(NULL)
  }
  estimate <- problem$estimate
  p <- estimate$size
  sigma0 <- estimate$sigma0$rough %||% estimate$sigma0
  if (!is.null(estimate$correlation) && !anyNA(estimate$correlation)) {
    sigma0 <- list(matrix = estimate$correlation)
    n <- problem$kind$null_size(problem)
  }
  n <- max(round(n), 3)
  null <- list(sigma0 = if (is.null(sigma0$matrix)) sigma0, n = n, p = p, threads = control$threads)
  least <- min(max(factors + 2L, 10L), p, n - 1L)
  count <- least
  repeat {
    observed <- core_leading_eigenvalues(sigma0, count, control$threads)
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

# Of the data in `null$sigma0` with each column shuffled or, without it, of normal data.
uncorrelated_eigenvalues <- function(index, null, count) {
  threads <- null$threads
  if (!is.null(null$sigma0)) {
    return(core_leading_eigenvalues(shuffled_sigma0(null$sigma0, threads), count, threads))
  }
  root <- wishart_root(null$n, null$p)
  products <- core_cross_products(root, numeric(null$p), rep(1, nrow(root)), threads)
  core_leading_eigenvalues(list(matrix = stats::cov2cor(products)), count, threads)
}

# Rows with the cross-products of `n` uncorrelated normal ones, by Bartlett's decomposition. Their
# cost does not grow with n.
wishart_root <- function(n, p) {
  rank <- min(n - 1, p)
  root <- matrix(stats::rnorm(rank * p), rank)
  root[lower.tri(root)] <- 0
  diag(root) <- sqrt(stats::rchisq(rank, n - seq_len(rank)))
  root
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
  offset <- covariate_offset(values, sigma0$offset$basis, weights, moments, threads)
  squares <- moments$squares * (offset$left %||% 1)
  scale <- sqrt(ifelse(squares > 0 & !is.na(squares), squares, 1))
  replace(sigma0, c("data", "center", "scale", "offset"), list(values, moments$mean, scale, offset))
}
