# Achim's next eigenvalue sufficiency test (NEST), for idfa_select().

# A data frame with a row for each `component` that was tested: its `observed` eigenvalue, and the
# `threshold` that data from the fit with one factor fewer exceed one time in 20. It stops at the
# first that is below, or after `most`. NULL without a matrix, or without more rows than variables.
next_eigenvalue_tests <- function(problem, fit_of, most, simulations, control) {
  correlation <- problem$estimate$correlation
  p <- problem$estimate$size
  if (simulations < 2L || !isTRUE(problem$margins$n > p) || anyNA(correlation %||% NA)) {
    return(NULL)
  }
  # Categories, missing values and noise within clusters are errors that the estimate has undone.
  retained <- retained_variance(problem$estimate$thresholds, problem$margins$variables) *
    (problem$margins$reliable %||% problem$margins$observed %||% 1)
  n <- max(round(problem$kind$null_size(problem) * mean(1 / retained)^2), 3)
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

# A function that draws that eigenvalue for `n` rows whose correlations are those in `implied`.
eigenvalue_sampler <- function(implied, retained, n, component, threads) {
  p <- ncol(implied)
  attenuation <- `diag<-`(tcrossprod(sqrt(retained)), 1)
  spectrum <- eigen(`diag<-`(implied, 1) * attenuation, symmetric = TRUE)
  root <- t(spectrum$vectors) * sqrt(pmax(spectrum$values, 0))
  function() {
    rows <- core_centered_product(wishart_root(n, p), numeric(p), root, threads)
    products <- core_cross_products(rows, numeric(p), rep(1, nrow(rows)), threads)
    correlation <- stats::cov2cor(products) / attenuation
    core_leading_eigenvalues(list(matrix = correlation), component, threads)[[component]]
  }
}

# The upper 5% limit for a further draw. A few are enough where `observed` is far beyond it.
null_threshold <- function(draw, observed, simulations) {
  limit <- function(draws, probability) {
    size <- length(draws)
    mean(draws) + stats::qt(probability, size - 1L) * stats::sd(draws) * sqrt(1 + 1 / size)
  }
  draws <- replicate(min(simulations, 8L), draw())
  if (observed <= limit(draws, 0.9995)) {
    draws <- c(draws, vapply(seq_len(simulations - length(draws)), function(i) draw(), 0))
  }
  limit(draws, 0.95)
}
