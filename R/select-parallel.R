# Horn's parallel analysis, for idfa_select().

# Returns a data frame of each `component`, its `observed` eigenvalue and its `threshold`, or NULL
# without simulations, a sample size or the memory to shuffle. Where the data allow, it covers at
# least ten components, and two more than both `factors` and the number that exceed their
# thresholds.
parallel_analysis <- function(problem, factors, simulations, control) {
  n <- problem$margins$n
  if (simulations == 0L || is.na(n)) {
    return(NULL)
  }
  estimate <- problem$estimate
  p <- estimate$size
  sigma0 <- estimate$sigma0$for_starts %||% estimate$sigma0
  if (!is.null(estimate$correlation) && !anyNA(estimate$correlation)) {
    sigma0 <- list(matrix = estimate$correlation)
    n <- kind_of(problem)$null_size(problem)
  }
  n <- max(round(n), 3)
  null <- list(sigma0 = if (is.null(sigma0$matrix)) sigma0, n = n, p = p, threads = control$threads)
  if (!is.null(null$sigma0) && !is_unclustered(problem$sample)) {
    if (!fits_in_memory(4 * prod(dim(sigma0$data)))) {
      return(NULL)
    }
    null$clusters <- cluster_numbers(problem$sample)
    null$sigma0$data <- jackknife_residuals(problem, null$clusters)
  } else if (!is.null(null$sigma0) && any(row_counts(problem$sample) > 1)) {
    if (!fits_in_memory(2 * n * p)) {
      return(NULL)
    }
    null$sigma0 <- with_repeated_rows(sigma0, row_counts(problem$sample))
  }
  least <- min(max(factors + 2L, 10L), p, n - 1L)
  count <- least
  repeat {
    observed <- core_leading_eigenvalues(sigma0, count, control$threads)
    count <- min(length(observed), p, n - 1L)
    threshold <- chance_thresholds(null, observed[seq_len(count)], simulations, control)
    exceeding <- sum(cumprod(observed[seq_len(count)] > threshold))
    if (exceeding < count || count >= min(p, n - 1L)) break
    count <- min(3L * count, p, n - 1L)
  }
  kept <- seq_len(min(max(least, exceeding + 2L), count))
  new_data_frame(component = kept, observed = observed[kept], threshold = threshold[kept])
}

# Returns the 95th percentile of each eigenvalue in uncorrelated data. Shuffling is costly and its
# eigenvalues hardly vary, so a few shuffles suffice unless the deciding eigenvalue is borderline.
chance_thresholds <- function(null, observed, simulations, control) {
  simulate <- function(count, done = 0L) {
    results <- map_tasks(
      seq_len(count), uncorrelated_eigenvalues,
      null = null, count = length(observed), seed = control$seed, done = done,
      progress = progress_reporter("Parallel analysis", control$verbose)
    )
    refuse_failures(results, "Simulation")
    do.call(cbind, results)[seq_along(observed), , drop = FALSE]
  }
  draws <- simulate(if (is.null(null$sigma0)) simulations else min(simulations, few_draws))
  if (ncol(draws) < simulations) {
    above <- observed > apply(draws, 1L, prediction_limit, 0.9995)
    below <- observed < rowMeans(draws)
    if (all(above) || below[[which.min(above)]]) {
      return(apply(draws, 1L, prediction_limit, 0.95))
    }
    draws <- cbind(draws, simulate(simulations - ncol(draws), done = ncol(draws)))
  }
  apply(draws, 1L, stats::quantile, 0.95, names = FALSE)
}

# Draws the leading `count` eigenvalues of uncorrelated data: the data in `null$sigma0` with each
# column shuffled or, if there are none, normal data.
uncorrelated_eigenvalues <- function(index, null, count) {
  threads <- null$threads
  if (!is.null(null$sigma0)) {
    return(core_leading_eigenvalues(shuffled_sigma0(null), count, threads))
  }
  root <- wishart_root(null$n, null$p)
  products <- cross_products(root, threads = threads)
  core_leading_eigenvalues(list(matrix = stats::cov2cor(products)), count, threads)
}

# Draws a matrix whose cross-products are distributed as those of `n` centred, uncorrelated normal
# rows, by Bartlett's decomposition of the Wishart distribution. The cost does not grow with n.
wishart_root <- function(n, p) {
  rank <- min(n - 1, p)
  root <- matrix(stats::rnorm(rank * p), rank)
  root[lower.tri(root)] <- 0
  diag(root) <- sqrt(stats::rchisq(rank, n - seq_len(rank)))
  root
}

# Returns the standardised rows, each centred at the mean of the other clusters. Centring at the
# mean of all rows would shrink the clusters' means, and with them the simulated eigenvalues.
jackknife_residuals <- function(problem, clusters) {
  z <- standardised_rows(problem$sample$values, problem$margins)
  z[is.na(z)] <- 0
  z + (rowsum(z, clusters) / (nrow(z) - tabulate(clusters)))[clusters, , drop = FALSE]
}

# Returns the data form of `sigma0` with each row written out as often as its frequency. A shuffle
# must part the copies of a row, since they stand for independent observations.
with_repeated_rows <- function(sigma0, counts) {
  rows <- rep(seq_along(counts), ceiling(counts))
  adjustment <- sigma0$adjustment[c("covariates", "absorbed")]
  list(
    data = sigma0$data[rows, , drop = FALSE],
    row_weights = (sigma0$row_weights / ceiling(counts))[rows],
    adjustment = if (!is.null(adjustment)) take_rows(adjustment, rows)
  )
}

# Shuffling would break up clusters. So each cluster gets a random sign in each column instead. That
# keeps its rows alike and makes the columns uncorrelated, as in the wild cluster bootstrap.
shuffled_sigma0 <- function(null) {
  sigma0 <- null$sigma0
  threads <- null$threads
  values <- sigma0$data
  if (!is.null(null$clusters)) {
    signs <- sample(c(-1, 1), max(null$clusters) * ncol(values), replace = TRUE)
    values <- values * matrix(signs, ncol = ncol(values))[null$clusters, , drop = FALSE]
  } else if (is.matrix(values)) {
    values <- core_shuffle_columns(values, draw_seeds(1L, NULL), threads)
  } else { # unlike Matrix, the core does not need a column's row indices to be sorted
    values@i <- unlist(lapply(diff(values@p), sample.int, n = nrow(values))) - 1L
  }
  weights <- sigma0$row_weights
  moments <- core_column_moments(values, weights, threads)
  adjustment <- covariate_adjustment(values, sigma0$adjustment, weights, moments, threads)
  squares <- moments$squares * (adjustment$unexplained %||% 1)
  scale <- sqrt(ifelse(squares > 0 & !is.na(squares), squares, 1))
  margins <- list(center = moments$mean, scale = scale, row_weights = weights)
  data_sigma0(values, c(margins, list(adjustment = adjustment)))
}
