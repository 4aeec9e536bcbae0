#' Bootstrap a fit
#'
#' Refits the model to resampled data, and gives percentile intervals for the rotated loadings,
#' factor correlations and uniquenesses. These need neither an interior optimum nor a particular
#' rotation and, when rows are resampled, no normality.
#'
#' Each replicate is treated as the fit was. It runs from the fit and from one fresh start, is
#' rotated, and has its factors matched to the fit's in order and sign. Replicates that fail, or do
#' not converge, are counted and left out; Heywood cases are counted and kept. They run on the
#' user's [future][future::plan] plan, with progressr progress, and a seed gives the same result
#' under any plan.
#'
#' @param fit An [idfa()] fit.
#' @param x The data frame or matrix that was fitted. The rows that the fit used are resampled, in
#'   whole clusters and within strata if it has those; a stratum of G gives G - 1 draws, as in Rao
#'   and Wu's method. With `NULL`, normal data are drawn from the fitted model instead, with the
#'   same values missing. That does not suit polychoric correlations or a survey's design.
#' @param replicates Whole number, at least 2.
#' @param seed Whole number, or `NULL` to use R's current random numbers.
#' @param object A bootstrap.
#' @inheritParams confint.idfa
#' @return A list of class `idfa_bootstrap`, with the `fit`; `estimates`, a matrix with a row per
#'   replicate kept and a column per element of `coef(fit)`; the counts `replicates`, `failed` and
#'   `heywood`; and `type`, `"rows"` or `"model"`.
#'
#'   `confint()` returns a matrix, as for a fit.
#' @seealso [print.idfa_bootstrap()] to print, plot and tidy it.
#' @examples
#' fit <- idfa(attitude, 2)
#' boot <- idfa_bootstrap(fit, attitude, replicates = 100, seed = 1)
#' boot
#' confint(boot, "uniqueness")
#' plot(boot)
#' @export
idfa_bootstrap <- function(fit, x = NULL, replicates = 1000, seed = NULL) {
  fit <- check_fit(fit)
  replicates <- check_whole(replicates, "replicates", 2L)
  check_count_memory(replicates, 3 * length(fit$loadings), "replicates")
  options <- fit$input$options
  sample <- if (is.null(x)) simulation_template(fit) else resampling_rows(fit, x, options)
  adjusted <- !is.null(sample$covariates) && has_independent_rows(sample)
  if (adjusted && fit$n.obs < 0.88 * row_weights(sample)$n) {
    warn(
      "bootstrap", "With so few rows for each level of the covariates, resampling rows makes the ",
      "intervals too wide. Use confint(fit, robust = TRUE), or fit with those levels as `cluster`."
    )
  }
  lean <- unclass(fit)
  lean[c("data", "call", "scores", "correlation")] <- NULL
  results <- map_tasks(
    seq_len(replicates), bootstrap_replicate,
    fit = lean, sample = sample, options = options,
    from_model = is.null(x), seed = seed,
    progress = progress_reporter("Bootstrap", fit$control$verbose)
  )
  failed <- is_failure(results)
  if (any(failed)) {
    text <- c(
      sum(failed), " of ", replicates, " replicates failed, and are left out. The first: ",
      conditionMessage(results[[which.max(failed)]])
    )
    if (sum(!failed) < 2L) abort("undefined", text) else warn("bootstrap", text)
  }
  estimates <- do.call(rbind, lapply(results[!failed], `[[`, "values"))
  colnames(estimates) <- parameter_labels(fit)$term
  new_stored(class = "idfa_bootstrap", list(
    fit = fit, estimates = estimates, replicates = replicates, failed = sum(failed),
    heywood = sum(vapply(results[!failed], `[[`, NA, "heywood")),
    type = if (is.null(x)) "model" else "rows"
  ))
}

# The rows that were fitted, wherever `x` holds them all.
resampling_rows <- function(fit, x, options) {
  sample <- drop_missing(quietly(read_like(x, fit, "x")), missing = options$missing)
  fitted <- fit$data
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
  if (!kind_of(fit)$drawable || !is.null(why_not_iid(fit$data))) {
    abort("undefined", "The model does not say how to draw such data. Give the data as `x`.")
  }
  check_memory(4 * fit$n.obs * length(fit$D), "Drawing from the model", "Give the data as `x`.")
  gaps <- if (anyNA(fit$data$values)) {
    frequencies <- row_weights(fit$data)$weights
    which(is.na(fit$data$values)[rep(seq_along(frequencies), frequencies), ])
  }
  list(variables = names(fit$D), gaps = gaps)
}

draw_sample <- function(template, fit) {
  values <- draw_rows(fit, round(fit$n.obs))
  values[template$gaps] <- NA
  list(values = values, variables = template$variables)
}

bootstrap_replicate <- function(index, fit, sample, options, from_model) {
  control <- fit$control
  control$verbose <- FALSE
  drawn <- if (from_model) draw_sample(sample, fit) else resample(sample)
  problem <- resampled_problem(drawn, options)
  given <- list(start_from_fit(fit, problem$margins))
  solution <- find_optimum(problem$estimate, fit$factors, control, given, starts = 1L)
  if (solution$status != "converged") stop("it did not converge.")
  heywood <- any(solution$d <= solution$floor)
  solution <- problem$kind$finish(problem$margins, solution)$solution

  target <- unclass(fit$loadings)
  rownames(solution$H) <- rownames(target)
  rotmat <- tryCatch(
    find_rotation(solution$H, fit$rotation, 1L, near = target)$rotmat,
    idfa_warning_rotation = function(w) stop("its rotation did not converge.")
  )
  rotmat <- rotmat %*% alignment(solution$H %*% rotmat, target)
  model <- list(
    loadings = solution$H %*% rotmat, uniquenesses = solution$d,
    Phi = if (fit$rotation$oblique) tcrossprod(solve(rotmat))
  )
  list(values = parameter_values(model, fit$rotation$oblique), heywood = heywood)
}
