#' Bootstrap confidence intervals for loadings and factor correlations
#'
#' Refits the model to resampled rows, for intervals of the loadings, factor correlations and
#' uniquenesses. Use it where [confint.idfa()] has none, as for wide data, Heywood cases and the
#' rarer rotations.
#'
#' Each replicate is analysed as the fit was, and its factors are matched to the fit's. Whole
#' clusters are resampled, within strata (Rao and Wu, 1988). Replicates that fail are counted and
#' left out. The limits are percentiles of the replicates, after these are shifted to remove their
#' bias and widened by its square: see `vignette("method")` and `vignette("calibration")`.
#'
#' Without rows, and usually with `robust = FALSE`, normal data are drawn from the model instead.
#'
#' @param fit An [idfa()] fit.
#' @param x Data frame or matrix of the rows, for a fit to a matrix or moments.
#' @param replicates Whole number, at least 2. The number of bootstrap replicates.
#' @param seed Whole number, or `NULL` to use R's random numbers. A seed gives the same result under
#'   any [future::plan()].
#' @param object The result of [idfa_bootstrap()].
#' @param method String. The kind of interval, of which there is one: `"corrected"`.
#' @inheritParams confint.idfa
#' @return A list of class `idfa_bootstrap`, with the `fit`; `estimates`, a matrix with a row for
#'   each replicate and a column for each of `coef(fit)`; the counts `replicates`, `failed` and
#'   `heywood`; and `type`, `"rows"` or `"model"`. `confint()` returns a matrix of limits.
#' @references Rao, J. N. K. and Wu, C. F. J. (1988). Resampling inference with complex survey data.
#'   *Journal of the American Statistical Association*, 83, 231-241.
#' @seealso [print.idfa_bootstrap()] to print, plot and tidy it.
#' @concept resampling
#' @concept bias correction
#' @examples
#' boot <- idfa_bootstrap(idfa(attitude, 2), replicates = 100, seed = 1)
#' boot
#' confint(boot, "uniqueness")
#' @order 1
#' @export
idfa_bootstrap <- function(fit, x = NULL, replicates = 1000, seed = NULL) {
  fit <- check_fit(fit)
  replicates <- check_whole(replicates, "replicates", 2L)
  check_count_memory(replicates, 3 * length(fit$loadings), "replicates")
  from_model <- is.null(x) && fit$inference$resampling == "model"
  sample <- if (from_model) simulation_template(fit) else resampling_rows(fit, x)
  adjusted <- !is.null(sample$covariates) && is_unclustered(sample)
  if (adjusted && fit$n.obs < 0.88 * row_weights(sample)$n) {
    warn(
      "bootstrap", "With so few rows for each level of the covariates, resampling rows makes the ",
      "intervals too wide. Fit with those levels as `cluster`",
      if (!is_wide_fit(fit)) ", or use confint(fit)", "."
    )
  }
  found <- bootstrap_estimates(fit, sample, from_model, replicates, seed, replicate_parameters)
  colnames(found$estimates) <- parameter_labels(fit)$term
  new_stored(c(found, type = if (from_model) "model" else "rows"), "idfa_bootstrap")
}

# Returns list(fit, estimates, replicates, failed, heywood). Each row of `estimates` is the value of
# measure(fit, its refit, ...) for one replicate. If any replicate needs a larger ridge, the
# fit and all replicates are fitted again with it.
bootstrap_estimates <- function(fit, sample, from_model, replicates, seed, measure, ...) {
  needed <- function(results) max(unlist(lapply(results, `[[`, "needed_ridge")), 0)
  run <- function(fit) {
    fit[c("call", "scores", "correlation")] <- fit$problem$sample <- NULL # Workers need none.
    run_replicates(
      replicates, bootstrap_replicate,
      fit = unclass(fit), sample = sample, from_model = from_model, measure = measure,
      ..., noun = "replicate", seed = seed, verbose = fit$control$verbose,
      void = function(results) needed(results) > 0
    )
  }
  results <- run(fit)
  if (needed(results) > 0) {
    report_ridge(needed(results), "The matrix of some resampled rows is")
    fit <- with_refitted_ridge(fit, needed(results))
    results <- run(fit)
  }
  list(
    fit = fit, estimates = do.call(rbind, lapply(results, `[[`, "values")), replicates = replicates,
    failed = attr(results, "failed"), heywood = sum(vapply(results, `[[`, NA, "heywood"))
  )
}

# Refits the model with a ridge, keeping the order, signs and names of its factors.
with_refitted_ridge <- function(fit, ridge) {
  fit$call$ridge <- fit$control$ridge <- ridge
  ridged <- refit(fit, fit$problem$sample, ridge = ridge, starts = fit$control$starts)
  kept <- intersect(c("labels", "icc", "doubts", "control"), names(fit))
  finish_fits(list(replace(ridged, kept, fit[kept])), list(
    rotation = fit$rotation[intersect(rotation_settings, names(fit$rotation))], call = fit$call,
    earlier = fit, scores = fit$scoring
  ))[[1L]]
}

# Returns the sample to resample: the fit's own rows if `x` is NULL or contains them all, and
# otherwise the rows of `x`.
resampling_rows <- function(fit, x) {
  fitted <- fit$problem$sample
  if (count_imputations(fitted) > 1L && !is.null(x)) {
    abort("argument", "The fit holds its imputations, and resamples those. Leave `x` out.")
  }
  if (is.null(x)) {
    return(replace(fitted, c("row_names", "unfitted"), list(NULL)))
  }
  sample <- drop_missing(quietly(read_new_rows(x, fit, "x")), missing = fit$problem$options$missing)
  n <- nrow(sample$values)
  keys <- function(values) {
    if (is.matrix(values)) values[is.na(values)] <- -exp(2)
    row_keys(values, fit, digits = 8L)
  }
  if (!is.null(fitted) && all(keys(fitted$values) %in% keys(sample$values))) {
    if (n > nrow(fitted$values)) {
      inform("input", "Resampling the ", count_of(nrow(fitted$values), "row"), " that were fitted.")
    }
    sample <- fitted
  } else if (!is_simple_random(fitted) || !is.null(fitted$covariates)) {
    abort(
      "argument", "The fit has weights, clusters, strata or covariates, so `x` must hold the rows ",
      "that were fitted."
    )
  } else if (!is.null(fitted) || isTRUE(n != fit$n.obs)) {
    warn(
      "bootstrap", "`x`, with ", count_of(n, "usable row"), ", is not the data that were fitted. ",
      "The estimates are the fit's, but the intervals describe `x`. Give the data of the fit."
    )
  }
  sample["row_names"] <- list(NULL)
  sample
}

# Returns the `variables` of a simulated sample, and its `gaps`: the positions to leave missing.
simulation_template <- function(fit) {
  if (is.na(fit$n.obs)) {
    abort("undefined", "Drawing from the model needs `n.obs`. Fit again with it.")
  }
  check_memory(4 * fit$n.obs * length(fit$D), "Drawing from the model", "Give the data as `x`.")
  sample <- fit$problem$sample
  gaps <- if (anyNA(sample$values)) {
    frequencies <- row_weights(sample)$weights
    which(is.na(sample$values)[rep(seq_along(frequencies), frequencies)[seq_len(fit$n.obs)], ])
  }
  list(variables = names(fit$D), gaps = gaps)
}

draw_sample <- function(template, fit) {
  n <- round(fit$n.obs)
  by_moments <- fit$problem$kind %in% c("given", "pearson") && n > max(4 * length(fit$D), 500)
  values <- if (by_moments) rows_of_moments(fit, n) else draw_rows(fit, n)
  values[template$gaps] <- NA
  list(values = values, variables = template$variables)
}

# Returns 2p rows whose covariances are distributed as those of `n` rows from draw_rows().
rows_of_moments <- function(fit, n) {
  p <- length(fit$D)
  root <- symmetric_power(implied_correlation(fit), 1 / 2) * rep(fit$scale, each = p)
  half <- matrix_product(wishart_root(n, p), root) * sqrt((p - 0.5) / (n - 1))
  rbind(half, -half)
}

# Fits one replicate, and returns its `values` and whether it is a `heywood` case. A replicate that
# needs a larger ridge than the fit's returns only that, as `needed_ridge`.
bootstrap_replicate <- function(index, fit, sample, from_model, measure, ...) {
  other <- refit(fit, if (from_model) draw_sample(sample, fit) else resample(sample), starts = 1L)
  if (other$ridge > fit$ridge) {
    return(list(needed_ridge = other$ridge))
  }
  if (!other$converged) stop("it did not converge.")
  list(values = measure(fit, other, ...), heywood = length(other$heywood) > 0L)
}

replicate_parameters <- function(fit, other) parameter_values(model_like(fit, other))
