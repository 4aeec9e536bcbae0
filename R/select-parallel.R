# Horn's parallel analysis, for idfa_select().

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
  count <- min(max(factors + 2L, 10L), p, n - 1L)
  results <- map_tasks(
    seq_len(simulations), uncorrelated_eigenvalues,
    sigma0 = if (is.null(sigma0$matrix)) sigma0, n = n, p = p, count = count,
    threads = control$threads, seed = control$seed
  )
  refuse_failures(results, "Simulation")
  new_data_frame(
    component = seq_len(count), observed = leading_eigenvalues(sigma0, count, control$threads),
    threshold = apply(do.call(cbind, results), 1L, stats::quantile, 0.95, names = FALSE)
  )
}

leading_eigenvalues <- function(sigma0, count, threads) {
  if (!is.null(sigma0$matrix) && ncol(sigma0$matrix) <= 300L) {
    return(eigen(sigma0$matrix, symmetric = TRUE, only.values = TRUE)$values[seq_len(count)])
  }
  core_leading_eigenvalues(sigma0, count, threads)
}

# Of the data in `sigma0` with each column shuffled or, without it, of normal data.
uncorrelated_eigenvalues <- function(index, sigma0, n, p, count, threads) {
  if (!is.null(sigma0)) {
    sigma0$data <- shuffle_columns(sigma0$data)
    moments <- core_column_moments(sigma0$data, sigma0$row_weights, threads)
    sigma0$center <- moments$mean
    sigma0$scale <- ifelse(moments$squares > 0, sqrt(moments$squares), 1)
    return(leading_eigenvalues(sigma0, count, threads))
  }
  # Bartlett's decomposition of a Wishart matrix: its cost does not grow with n.
  rank <- min(n - 1, p)
  root <- matrix(stats::rnorm(rank * p), rank)
  root[lower.tri(root)] <- 0
  diag(root) <- sqrt(stats::rchisq(rank, n - seq_len(rank)))
  products <- core_cross_products(root, numeric(p), rep(1, rank), threads)
  leading_eigenvalues(list(matrix = stats::cov2cor(products)), count, threads)
}

shuffle_columns <- function(values) {
  n <- nrow(values)
  if (is.matrix(values)) {
    return(vapply(seq_len(ncol(values)), function(j) values[sample.int(n), j], numeric(n)))
  }
  # The core does not need a column's entries in order, as Matrix would.
  values@i <- unlist(lapply(diff(values@p), sample.int, n = n)) - 1L
  values
}
