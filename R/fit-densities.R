# How well each row agrees with the model, for predict().

density_types <- c("distance", "logdensity")

row_densities <- function(fit, prepared, type) {
  kind <- kind_of(fit)
  reason <- if (!kind$of_values) kind$why_not_normal else if (fit$ridge > 0) "it has a ridge"
  if (!is.null(reason)) {
    abort(
      "undefined", "This fit gives rows no distance or density, because ", reason,
      ". Fit Pearson correlations by maximum likelihood for that."
    )
  }
  # With under three degrees of freedom, the inverse of a uniqueness has no finite mean.
  exhausted <- isTRUE(fit$n.obs - 1 - fit$factors < 3) || length(fit$heywood) > fit$factors
  if (exhausted && fit$input$floor <= singular_floor) {
    warn(
      "scores", "The factors leave so little of the fitted rows that these figures depend on the ",
      "floor of the uniquenesses, and mean little. Use fewer factors, or set `lower` higher."
    )
  }
  model <- list(H = unrotated_loadings(fit), d = fit$uniquenesses, mean = 0 * fit$D)
  rows <- seq_len(nrow(prepared$values))
  # A few rows at a time, so that sparse data stay small.
  parts <- lapply(split(rows, rows %/% ceiling(4e6 / length(fit$D))), function(block) {
    z <- standardised_rows(prepared$values, prepared, block)
    found <- core_row_distances(z, model, fit$control$threads)
    if (type == "distance") {
      return(found$distance)
    }
    -(found$distance + found$log_det + drop((!is.na(z)) %*% log(2 * pi * prepared$scale^2))) / 2
  })
  values <- as.double(unlist(parts, use.names = FALSE))
  replace(values, is.na(values), NA)
}
