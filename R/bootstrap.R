#' Bootstrap confidence intervals for loadings and factor correlations
#'
#' Refits the model to resampled data, and gives intervals for the rotated loadings,
#' factor correlations and uniquenesses. These need neither an interior optimum nor a particular
#' rotation and, when rows are resampled, no normality.
#'
#' Each replicate is treated as the fit was. It runs from the fit and from one fresh start, is
#' rotated, and has its factors matched to the fit's in order and sign. Replicates that fail, or do
#' not converge, are counted and left out, and if most do there is no result. Heywood cases are
#' counted and kept. Replicates run on the
#' user's [future][future::plan] plan, with progressr progress, and a seed gives the same result
#' under any plan.
#'
#' All replicates have the fit's `ridge`. If it has none and the matrix of some replicate is
#' indefinite, they all get one, with a message, and so does the `fit` of the result.
#'
#' Rotations bias the factors' correlations, and percentile intervals double a bias. So by default
#' the replicates are moved to centre on the estimate less its bias, the gap from the estimate to
#' their mean. As that bias is itself uncertain, they are then spread until their standard deviation
#' is their root mean squared error. The limits are their percentiles, within the parameter's range.
#' With 300 rows, 95% intervals then cover correlations of 0.3 and 0.5 in 92% of samples, and of 0.7
#' in 84%.
#'
#' @param fit An [idfa()] fit.
#' @param x The data frame or matrix that was fitted. The rows that the fit used are resampled, in
#'   whole clusters and within strata if it has those; a stratum of G gives G - 1 draws, as in Rao
#'   and Wu's method. With `NULL`, the rows that the fit holds are resampled if it is robust,
#'   polychoric or from a survey's design. Otherwise normal data are drawn from the fitted model,
#'   with the same values missing.
#' @param replicates Whole number, at least 2.
#' @param seed Whole number, or `NULL` to use R's current random numbers.
#' @param object A bootstrap.
#' @param method String. `"corrected"` intervals allow for bias, and `"percentile"` ones do not.
#' @inheritParams confint.idfa
#' @return A list of class `idfa_bootstrap`, with the `fit`; `estimates`, a matrix with a row per
#'   replicate kept and a column per element of `coef(fit)`; the counts `replicates`, `failed` and
#'   `heywood`; and `type`, `"rows"` or `"model"`.
#'
#'   `confint()` returns a matrix, as for a fit.
#' @references Rao, J. N. K. and Wu, C. F. J. (1988). Resampling inference with complex survey data.
#'   *Journal of the American Statistical Association*, 83, 231-241.
#' @seealso [print.idfa_bootstrap()] to print, plot and tidy it.
#' @concept resampling
#' @concept bias correction
#' @examples
#' fit <- idfa(attitude, 2)
#' boot <- idfa_bootstrap(fit, attitude, replicates = 100, seed = 1)
#' boot
#' confint(boot, "uniqueness")
#' plot(boot)
#' @order 1
#' @export
idfa_bootstrap <- function(fit, x = NULL, replicates = 1000, seed = NULL) {
  fit <- check_fit(fit)
  replicates <- check_whole(replicates, "replicates", 2L)
  check_count_memory(replicates, 3 * length(fit$loadings), "replicates")
  from_model <- is.null(x) && draws_from_model(fit)
  sample <- if (from_model) simulation_template(fit) else resampling_rows(fit, x)
  adjusted <- !is.null(sample$covariates) && has_independent_rows(sample)
  if (adjusted && fit$n.obs < 0.88 * row_weights(sample)$n) {
    warn(
      "bootstrap", "With so few rows for each level of the covariates, resampling rows makes the ",
      "intervals too wide. Use confint(fit, robust = TRUE), or fit with those levels as `cluster`."
    )
  }
  found <- bootstrap_estimates(fit, sample, from_model, replicates, seed, replicate_parameters)
  colnames(found$estimates) <- parameter_labels(fit)$term
  new_stored(c(found, type = if (from_model) "model" else "rows"), "idfa_bootstrap")
}

# list(fit, estimates, replicates, failed, heywood). Each row of `estimates` is what
# measure(fit, problem, solution, ...) makes of a replicate.
bootstrap_estimates <- function(fit, sample, from_model, replicates, seed, measure, ...) {
  needed <- function(results) max(unlist(lapply(results, `[[`, "needs")), 0)
  run <- function(fit) {
    options <- fit$input$options
    if (fit$ridge > 0) options$ridge <- fit$ridge
    lean <- unclass(fit)
    lean[c("data", "call", "scores", "correlation")] <- NULL
    run_replicates(
      replicates, bootstrap_replicate,
      fit = lean, sample = sample, options = options, from_model = from_model, measure = measure,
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

# The same fit under a ridge, with its factors' order, signs and names.
with_refitted_ridge <- function(fit, ridge) {
  fit$call$ridge <- fit$control$ridge <- fit$input$options$ridge <- ridge
  problem <- resampled_problem(fit$data, fit$input$options)
  problem[c("source", "options")] <- list(fit$input, fit$input$options)
  problem$source$labels <- fit$labels
  start <- list(start_from_fit(fit, problem$margins))
  solution <- find_optimum(problem$estimate, fit$factors, fit$control, start)
  finish_fits(list(problem), list(solution), list(
    rotation = fit$rotation[intersect(rotation_settings, names(fit$rotation))],
    control = fit$control, call = fit$call, earlier = fit, scores = fit$scoring
  ))[[1L]]
}

# Unless the fit is robust, or normal rows would not resemble its own or would not fit in memory.
draws_from_model <- function(fit) {
  is.null(fit$data) || (!isTRUE(fit$control$robust) && kind_of(fit)$drawable &&
    is.null(why_not_iid(fit$data)) && !has_large_frequencies(fit$data) &&
    fits_in_memory(4 * fit$n.obs * length(fit$D)))
}

# The rows that were fitted, wherever `x` holds them all.
resampling_rows <- function(fit, x) {
  fitted <- fit$data
  if (count_imputations(fitted) > 1L && !is.null(x)) {
    abort("argument", "The fit holds its imputations, and resamples those. Leave `x` out.")
  }
  if (is.null(x)) {
    return(replace(fitted, "row_names", list(NULL)))
  }
  sample <- drop_missing(quietly(read_like(x, fit, "x")), missing = fit$input$options$missing)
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

# A sample without values, and `gaps`: the positions to leave missing.
simulation_template <- function(fit) {
  if (is.na(fit$n.obs)) {
    abort("undefined", "Drawing from the model needs `n.obs`. Fit again with it.")
  }
  if (!is.null(fit$data) && is.null(fit$control$robust) && !could_be_normal(fit)) {
    inform(
      "nonnormal", "This draws normal data, and those fitted are clearly not: the intervals are ",
      "likely to be too short. To resample the rows, give them as `x` or fit with robust = TRUE."
    )
  }
  check_memory(4 * fit$n.obs * length(fit$D), "Drawing from the model", "Give the data as `x`.")
  gaps <- if (anyNA(fit$data$values)) {
    frequencies <- row_weights(fit$data)$weights
    which(is.na(fit$data$values)[rep(seq_along(frequencies), frequencies)[seq_len(fit$n.obs)], ])
  }
  list(variables = names(fit$D), gaps = gaps)
}

draw_sample <- function(template, fit) {
  values <- draw_rows(fit, round(fit$n.obs))
  values[template$gaps] <- NA
  list(values = values, variables = template$variables)
}

# Its `values` and whether it is a `heywood` case; or only the ridge that it `needs`.
bootstrap_replicate <- function(index, fit, sample, options, from_model, measure, ...) {
  control <- fit$control
  control$verbose <- FALSE
  drawn <- if (from_model) draw_sample(sample, fit) else resample(sample)
  problem <- resampled_problem(drawn, options)
  if (problem$estimate$ridge > fit$ridge) {
    return(list(needs = problem$estimate$ridge))
  }
  given <- list(start_from_fit(fit, problem$margins))
  solution <- find_optimum(problem$estimate, fit$factors, control, given, starts = 1L)
  if (solution$status != "converged") stop("it did not converge.")
  list(values = measure(fit, problem, solution, ...), heywood = any(solution$d <= solution$floor))
}

replicate_parameters <- function(fit, problem, solution) {
  finished <- problem$kind$finish(problem$margins, solution)$solution
  values_like(fit, finished$H, finished$d)
}
