#' A model of measurement invariance: factor means, intervals and scores
#'
#' `summary()` gives one model of [idfa_groups()] with its intervals. Factor means are differences
#' from the first group's. Items and factors are scaled to pooled within-group variances of 1, and
#' intercepts and thresholds refer to factor values of 0.
#'
#' The intervals come from a bootstrap of the rows, corrected as in [idfa_bootstrap()], with t
#' limits that hold for few replicates. Groups given as matrices are assumed normal. Factor scores
#' include their group's means, but test those means by the intervals, not the scores.
#'
#' @param object,x The result of [idfa_groups()]; for `print()`, its summary.
#' @param model String or `NULL`. `"loadings"`, `"intercepts"` or `"uniquenesses"`, or `"metric"`,
#'   `"scalar"` or `"strict"`; by default, the one printed. `logLik()`, `glance()`, `fitted()` and
#'   `residuals()` also take `"configural"`, and `glance()` takes `"thresholds"`.
#' @param level Number between 0 and 1. The confidence level.
#' @param replicates Whole number, at least 10. The number of bootstrap replicates.
#' @param parm Character or numeric vector that picks parameters, named as by `coef()`; or some of
#'   `"loading"`, `"covariance"`, `"mean"`, `"uniqueness"`, `"intercept"` and `"threshold"`. By
#'   default, all but the last two.
#' @param intercepts Logical. Whether `coef()` also gives the items' intercepts and thresholds.
#' @param newdata,data Data frame or matrix to score; by default, the data compared.
#' @param group Vector of the groups of `newdata`, or their column; by default, the comparison's
#'   column.
#' @param type String. The kind of scores, as in [predict.idfa()], or of matrix, as in
#'   [fitted.idfa()].
#' @param labels Logical. Whether `augment()` names the scores as [idfa_label()] named the factors.
#' @inheritParams print.idfa
#' @param covariates Data frame or matrix with any covariates of `newdata`: see [predict.idfa()].
#' @inheritParams confint.idfa
#' @param ... Not used.
#' @return `summary()` returns a list of class `summary.idfa_groups`, with the comparison as
#'   `groups`, and a data frame of `parameters`. `glance()` returns the model's row of the table,
#'   with `n.groups` and `nobs`. `fitted()` and `residuals()` return a matrix for each group, scaled
#'   for correlations by its observed standard deviations. The others return what they do for a fit.
#' @concept latent mean difference
#' @examples
#' comparison <- idfa_groups(iris, 1, group = Species)
#' summary(comparison, model = "strict")
#' confint(comparison, "mean")
#' head(predict(comparison))
#' @order 1
#' @export
summary.idfa_groups <- function(object, ..., model = NULL, level = 0.95, replicates = 50L) {
  check_dots(..., .unknown = "warn")
  object <- choose_model(object, model)
  parameters <- checked_intervals(object, level, replicates)
  object["mean_intervals"] <- list(NULL)
  new_stored(list(groups = object, parameters = parameters, level = level), "summary.idfa_groups")
}

# Returns the table's name for the `model` argument, which must be one of `choices` or a synonym.
read_model <- function(x, model, choices) {
  if (length(choices) == 0L) abort("undefined", "There is no such model, because ", x$untested, ".")
  usual <- c(metric = "loadings", scalar = "intercepts", strict = "uniquenesses")
  names <- c(stats::setNames(nm = choices), usual[usual %in% choices])
  if (is.null(model)) x$shown else names[[check_choice(model, "model", names(names))]]
}

refuse_model <- function(model) {
  if (!is.null(model)) abort("argument", "Only a comparison of groups has a `model`.")
}

# Returns the comparison with the estimates of `model` as its `loadings`, `Phi` and `means`.
choose_model <- function(x, model) {
  x <- open_stored(x)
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
  style <- read_style(digits, 0.1, TRUE, Inf, manuscript = TRUE)
  knit_report(x, groups_summary_report(x, style), ..., caption = caption)
}

#' @rdname summary.idfa_groups
#' @export
coef.idfa_groups <- function(object, ..., model = NULL, intercepts = FALSE) {
  check_dots(...)
  object <- choose_model(object, model)
  table <- group_parameters(object, object$shown)
  chosen <- check_flag(intercepts, "intercepts") | !table$type %in% location_types
  stats::setNames(table$estimate, table$term)[chosen]
}

#' @rdname summary.idfa_groups
#' @export
confint.idfa_groups <- function(object, parm, level = 0.95, ..., model = NULL, replicates = 50L) {
  check_dots(...)
  table <- checked_intervals(choose_model(object, model), level, replicates)
  if (missing(parm) || is.null(parm)) parm <- which(!table$type %in% location_types)
  interval_matrix(table, parm, level)
}

#' @rdname summary.idfa_groups
#' @export
logLik.idfa_groups <- function(object, ..., model = NULL) {
  check_dots(...)
  row <- glance(object, model = model)
  if (is.na(row$logLik)) refuse_group_likelihood(open_stored(object))
  structure(row$logLik, df = row$npar, nobs = row$nobs, class = "logLik")
}

#' @export
anova.idfa_groups <- function(object, ..., robust = NULL) {
  if (...length() > 0L) {
    abort(
      "argument", "A comparison of groups tests its own models, so give anova() just one. For the ",
      "test of freeing an item, see `$contributions` of the comparison that holds it equal."
    )
  }
  object <- open_stored(object)
  if (!is.null(object$untested)) abort("undefined", "No tests, because ", object$untested, ".")
  table <- table_of_tests(object, robust)
  rownames(table) <- invariance_names[table$model]
  shown <- setdiff(anova_columns, c("n.factors", "npar", "logLik", "AIC", "BIC"))
  new_anova(table[shown], "test of fit, and its difference from the one above")
}

#' @rdname summary.idfa_groups
#' @export
glance.idfa_groups <- function(x, ..., model = NULL, robust = NULL) {
  check_dots(..., .unknown = "allow")
  x <- open_stored(x)
  row <- table_of_tests(x, robust)[x$table$model == read_model(x, model, x$table$model), ]
  data.frame(row, n.groups = length(x$n), nobs = sum(x$n), row.names = NULL)
}

#' @rdname summary.idfa_groups
#' @export
nobs.idfa_groups <- function(object, ...) {
  check_dots(..., .passed = "use.fallback")
  sum(open_stored(object)$n)
}

#' @rdname summary.idfa_groups
#' @export
fitted.idfa_groups <- function(object, type = c("correlation", "covariance"), ..., model = NULL) {
  check_dots(...)
  lapply(group_fits(object, model), fitted, type = type)
}

#' @rdname summary.idfa_groups
#' @export
residuals.idfa_groups <- function(object, type = c("correlation", "covariance"), ...,
                                  model = NULL) {
  check_dots(...)
  lapply(group_fits(object, model), residuals, type = type)
}
