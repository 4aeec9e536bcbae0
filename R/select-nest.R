# Achim's next eigenvalue sufficiency test (NEST), for idfa_select().

# Returns a data frame with a row for each `component` tested: its `observed` eigenvalue, and the
# `threshold` that it exceeds in 5% of data sets drawn from the fit with one factor fewer. Testing
# stops at the first eigenvalue below its threshold, or after `most`. Returns NULL unless there is a
# correlation matrix, the rows outnumber the variables, and `simulations` is at least 2.
next_eigenvalue_tests <- function(problem, fit_of, most, simulations, control) {
  correlation <- problem$estimate$correlation
  p <- problem$estimate$size
  if (simulations < 2L || !isTRUE(problem$margins$n > p) || anyNA(correlation %||% NA)) {
    return(NULL)
  }
  # Categories, missing values and noise within clusters attenuate correlations, and the estimate
  # has corrected for that. The draws are attenuated and corrected likewise, to be as noisy.
  retained <- retained_variance(problem$estimate$thresholds, problem$margins$variables) *
    (problem$margins$reliable %||% problem$margins$observed %||% 1)
  n <- max(round(kind_of(problem)$null_size(problem) * mean(1 / retained)^2), 3)
  most <- min(most, sum(degrees_of_freedom(p, seq_len(p) - 1L) > 0), n - 2, problem$margins$n - 2)
  observed <- core_leading_eigenvalues(list(matrix = correlation), most, control$threads)
  threshold <- numeric()
  progress <- progress_reporter("NEST", control$verbose)
  for (component in seq_len(most)) {
    implied <- if (component > 1L) implied_correlation(fit_of(component - 1L)) else diag(p)
    draw <- eigenvalue_sampler(implied, retained, n, component, control$threads)
    threshold[[component]] <- with_seed(control$seed, {
      null_threshold(draw, observed[[component]], simulations)
    })
    if (observed[[component]] <= threshold[[component]]) break
    if (!is.null(progress)) progress(component / most)
  }
  tested <- seq_along(threshold)
  new_data_frame(component = tested, observed = observed[tested], threshold = threshold)
}

# Returns a function that draws eigenvalue number `component` of the correlation matrix of `n`
# normal rows, from a population with the `implied` correlations.
eigenvalue_sampler <- function(implied, retained, n, component, threads) {
  p <- ncol(implied)
  attenuation <- `diag<-`(tcrossprod(sqrt(retained)), 1)
  spectrum <- eigen(`diag<-`(implied, 1) * attenuation, symmetric = TRUE)
  root <- t(spectrum$vectors) * sqrt(pmax(spectrum$values, 0))
  function() {
    rows <- matrix_product(wishart_root(n, p), root, threads)
    products <- cross_products(rows, threads = threads)
    correlation <- stats::cov2cor(products) / attenuation
    core_leading_eigenvalues(list(matrix = correlation), component, threads)[[component]]
  }
}

# Returns the 95% prediction limit of draw(). A few draws suffice if `observed` is far above it.
null_threshold <- function(draw, observed, simulations) {
  draws <- replicate(min(simulations, few_draws), draw())
  if (observed <= prediction_limit(draws, 0.9995)) {
    draws <- c(draws, vapply(seq_len(simulations - length(draws)), function(i) draw(), 0))
  }
  prediction_limit(draws, 0.95)
}

# A simulation begins with this many draws.
few_draws <- 8L

# Returns the t prediction limit that a further normal draw stays below with this probability.
prediction_limit <- function(draws, probability) {
  size <- length(draws)
  mean(draws) + stats::qt(probability, size - 1L) * stats::sd(draws) * sqrt(1 + 1 / size)
}
