#' A model of measurement invariance: factor means, intervals and scores
#'
#' These treat one `model` of a comparison of groups as a model like any other. The factors' means
#' are measured from the first group's, and all is in units whose variances within the groups
#' average 1.
#'
#' The intervals come from a bootstrap of the rows, which respects weights, clusters and strata, and
#' assume neither normal data nor a true model. They allow for bias as those of [idfa_bootstrap()]
#' do, and use a t distribution, so few replicates keep their level; more make them steadier. They
#' are seeded by the comparison's `control`. Groups that were given without rows are taken as
#' normal.
#'
#' Scores include their group's factor means, so they can be compared between groups. For tests of
#' those means, use the intervals and not the scores.
#'
#' @param object,x The result of [idfa_groups()]; for `print()`, its summary.
#' @param model String or `NULL`. `"loadings"`, `"intercepts"` or `"uniquenesses"`, or else
#'   `"metric"`, `"scalar"` or `"strict"`. By default, the one that the comparison shows. `logLik()`
#'   and `glance()` take any row of its table, and `fitted()` and `residuals()` also `"configural"`.
#' @param level Number between 0 and 1.
#' @param replicates Whole number, at least 10.
#' @param parm Character or numeric vector that picks parameters, named as by `coef()`; or some of
#'   `"loading"`, `"covariance"`, `"mean"` and `"uniqueness"`. By default, all.
#' @param newdata,data Data frame or matrix to score. With `NULL`, the data that were compared.
#' @param group Vector of the groups of `newdata`, or the column that holds them. By default, the
#'   column that did so in the comparison.
#' @param type String. The kind of scores, as for [predict.idfa()]; or the scale of a matrix, as for
#'   [fitted.idfa()].
#' @param labels Logical. Whether the columns of scores take the factors' names.
#' @inheritParams print.idfa
#' @param covariates Data frame or matrix with any covariates of `newdata`: see [predict.idfa()].
#' @param ... Not used.
#' @return `coef()` returns a named vector, `confint()` a matrix of limits, `logLik()` a `logLik`
#'   object, `glance()` the model's row of the table with `n.groups` and `nobs`, and `predict()` a
#'   matrix of scores. `summary()` returns a list of class `summary.idfa_groups`, with the `groups`
#'   showing that model, and its `parameters` as a data frame with their intervals.
#'
#'   `augment()` returns the data with the scores, as for a fit, and `nobs()` the size of all groups
#'   together. `fitted()` and `residuals()` return a list with a matrix for each group. Correlations
#'   are in units of that group's observed spread, so a misfit of its variances shows on the
#'   diagonal.
#' @concept latent mean difference
#' @examples
#' comparison <- idfa_groups(iris, 1, group = Species)
#' summary(comparison, model = "strict")
#' confint(comparison, "mean")
#' head(predict(comparison))
#' @order 1
#' @export
summary.idfa_groups <- function(object, ..., model = NULL, level = 0.95, replicates = 50L) {
  warn_of_unused(..., .method = sys.function())
  object <- showing(object, model)
  parameters <- checked_intervals(object, level, replicates)
  object["mean_intervals"] <- list(NULL)
  new_stored(list(groups = object, parameters = parameters, level = level), "summary.idfa_groups")
}

# The name in the table for a `model` argument, which must be among `choices`.
read_model <- function(x, model, choices) {
  if (length(choices) == 0L) abort("undefined", "There is no such model, because ", x$untested, ".")
  usual <- c(metric = "loadings", scalar = "intercepts", strict = "uniquenesses")
  names <- c(stats::setNames(nm = choices), usual[usual %in% choices])
  if (is.null(model)) x$shown else names[[check_choice(model, "model", names(names))]]
}

refuse_model <- function(model) {
  if (!is.null(model)) abort("argument", "Only a comparison of groups has a `model`.")
}

# The comparison with `model` as the one that it shows.
showing <- function(x, model) {
  x <- check_stored(x)
  x$shown <- read_model(x, model, names(x$models))
  with_models(x, x$fits, x$models)
}

checked_intervals <- function(x, level, replicates) {
  replicates <- check_whole(replicates, "replicates", 10L)
  check_count_memory(replicates, 4 * length(x$n) * length(x$loadings), "replicates")
  group_intervals(x, x$shown, check_level(level, "level"), replicates)
}

#' @rdname summary.idfa_groups
#' @export
print.summary.idfa_groups <- function(x, digits = 2L, ...) {
  print_report(x, groups_summary_report(x, read_style(digits, 0.1, TRUE, 200L)), ...)
}

#' @rdname summary.idfa_groups
#' @exportS3Method knitr::knit_print
knit_print.summary.idfa_groups <- function(x, digits = 2L, ..., # nolint: object_name.
                                           caption = NULL) {
  style <- read_style(digits, 0.1, TRUE, Inf, Inf)
  knit_report(x, groups_summary_report(x, style), ..., caption = caption)
}

#' @rdname summary.idfa_groups
#' @export
coef.idfa_groups <- function(object, ..., model = NULL) {
  refuse_unused(...)
  object <- showing(object, model)
  table <- group_parameters(object, object$shown)
  stats::setNames(table$estimate, table$term)
}

#' @rdname summary.idfa_groups
#' @export
confint.idfa_groups <- function(object, parm, level = 0.95, ..., model = NULL, replicates = 50L) {
  refuse_unused(...)
  table <- checked_intervals(showing(object, model), level, replicates)
  interval_matrix(table, if (!missing(parm)) parm, level)
}

#' @rdname summary.idfa_groups
#' @export
logLik.idfa_groups <- function(object, ..., model = NULL) {
  refuse_unused(...)
  row <- glance(object, model = model)
  if (is.na(row$logLik)) {
    reason <- unlist(lapply(check_stored(object)$fits, why_no_likelihood))[[1L]]
    abort("undefined", "This comparison has no likelihood, because ", reason, ".")
  }
  structure(row$logLik, df = row$npar, nobs = row$nobs, class = "logLik")
}

#' @rdname summary.idfa_groups
#' @export
glance.idfa_groups <- function(x, ..., model = NULL) {
  ignore_unused(...)
  x <- check_stored(x)
  row <- invariance_table(x)[x$table$model == read_model(x, model, x$table$model), ]
  data.frame(row, n.groups = length(x$n), nobs = sum(x$n), row.names = NULL)
}

#' @rdname summary.idfa_groups
#' @export
nobs.idfa_groups <- function(object, ...) {
  refuse_unused(..., .passed = "use.fallback")
  sum(check_stored(object)$n)
}

#' @rdname summary.idfa_groups
#' @export
fitted.idfa_groups <- function(object, type = c("correlation", "covariance"), ..., model = NULL) {
  refuse_unused(...)
  lapply(group_fits(object, model), fitted, type = type)
}

#' @rdname summary.idfa_groups
#' @export
residuals.idfa_groups <- function(object, type = c("correlation", "covariance"), ...,
                                  model = NULL) {
  refuse_unused(...)
  lapply(group_fits(object, model), residuals, type = type)
}
