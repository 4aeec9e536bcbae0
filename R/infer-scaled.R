# The test of fit and its indices without normal theory. vignette("method") has the formulas.

# The quadratic statistic takes the fit's ridge, but within these. They give much the same test.
test_ridge <- function(fit) min(max(fit$ridge, 1), 3)

# list(indices, population), or else list(untested) with the reason. `population` has unbiased
# estimates of its `discrepancy` from the model and from the `null` one. A robust fit holds its own.
scaled_test <- function(fit) {
  reason <- why_not_scaled(fit)
  if (!is.null(fit$scaled) || !is.null(reason)) {
    return(fit$scaled %||% list(untested = reason))
  }
  by_likelihood <- is.null(kind_of(fit)$why_not_normal) && fit$ridge == 0
  model <- if (by_likelihood) fit else refitted(fit, test_ridge(fit))
  influence <- kind_of(fit)$influence(fit)
  misfits <- core_expected_misfits(
    optimum_of(model), influence, sampling_units(fit$data, leverage = TRUE), fit$control$threads,
    progress_reporter("Scaled test", fit$control$verbose)
  )
  means <- unlist(misfits[!names(misfits) %in% c("overlap", "score")])
  if (is.null(means) || !all(is.finite(means) & means > 0)) {
    return(list(untested = "some parameters are not identified"))
  }
  # Each statistic's mean over its degrees of freedom: its scaling factor.
  df <- ifelse(names(means) == "null", null_degrees(fit), fit$dof + length(model$heywood))
  scaling <- as.list(row_weights(fit$data)$n * means / df)
  effective <- effective_df(misfits$overlap, fit)
  indices <- if (!by_likelihood) {
    quadratic_indices(fit, model, scaling$model, effective)
  } else if (is.null(misfits$score)) {
    likelihood_ratio_indices(fit, scaling, influence$complete)
  } else {
    score_indices(fit, misfits$score, scaling, effective)
  }
  test <- chi_square_test(shifted(indices[["statistic"]], fit$dof, effective), fit$dof)
  population <- indices[c("discrepancy", "null")]
  indices <- c(test, indices[!names(indices) %in% c(names(test), names(population))])
  list(indices = indices, population = population)
}

# Satorra and Bentler's. In small samples their factor falls short by about 3 / N.
likelihood_ratio_indices <- function(fit, scaling, rows) {
  spread <- max(misfit_spread(fit, rows), scaling$model, na.rm = TRUE)
  indices <- c(test_indices(fit, scaling$model, scaling$null, spread), scaling = scaling$model)
  indices[["statistic"]] <- indices[["statistic"]] * max(1 - 3 / fit$n.obs, 0)
  noise <- c(scaling$model * fit$dof, scaling$null * null_degrees(fit)) /
    bartlett_size(fit$n.obs, length(fit$D), c(fit$factors, 0))
  c(indices, 2 * c(discrepancy = fit$divergence, null = fit$input$null_divergence) - noise)
}

# The sandwich variance of the discrepancy F, over the 4 F / N of normal data. Misfit in a few pairs
# of skewed items varies far more than the scaling factor, which averages over all pairs, would say.
misfit_spread <- function(fit, rows) {
  gradient <- solve(implied_correlation(fit)) - solve(filled_correlation(fit))
  weighted <- core_centered_product(rows, numeric(ncol(rows)), gradient, fit$control$threads)
  fit$n.obs * variance_of_mean(rowSums(weighted * rows), fit$data) / (8 * fit$divergence)
}

why_not_scaled <- function(fit) {
  p <- length(fit$D)
  large <- p > kind_of(fit)$most_scaled ||
    nrow(fit$data$values) * (p + 30)^2 * (fit$factors + 10) > 1e10
  if (fit$dof <= 0) {
    return(paste("the degrees of freedom are", fit$dof))
  }
  why_no_sandwich(fit) %||% why_no_comparison(fit) %||%
    if (large) "the data are too large to scale it (see ?summary.idfa)"
}

# The degrees of freedom of a chi-square that varies as much, about its estimated mean, as the
# statistic does. Centring the units' influences adds to their `overlap`.
effective_df <- function(overlap, fit) {
  units <- count_units(fit$data)
  spread <- max(overlap - 1 / (units - 1)^2, 1 / fit$dof, na.rm = TRUE)
  1 / (spread * (1 + 1 / min(nominal_df(fit$data), units - 1)))
}
