#' Confidence intervals and standard errors of loadings
#'
#' `confint()` gives intervals for the standardised loadings, factor correlations and uniquenesses,
#' and `vcov()` their covariances. `tidy(fit, conf.int = TRUE)` adds the standard errors.
#'
#' A fit to rows has sandwich errors (Zhang, Preacher and Jennrich, 2012), which assume neither
#' normal data nor a true model, and allow for missing values, thresholds and the design. From 150
#' rows up they cover close to their level, unless the factors are weak: see
#' `vignette("calibration")`. The intervals of factor correlations allow for the rotation's bias, so
#' they are not centred on the estimates. Nor are a confirmatory fit's, which use Fisher's z.
#'
#' @section Special cases:
#' A matrix, or `robust = FALSE`, gets normal theory, which agrees with lavaan's `efa()` under the
#' same rotation: see [idfa_switching]. For questionnaire items those intervals are too short.
#'
#' Under a survey design the limits use a t distribution, on the clusters minus the strata, reduced
#' where weights or sizes are unequal. Under 50 clusters the errors come from the delete-one
#' jackknife, and under 8 there are none. In a subpopulation of under 100 rows, errors can be
#' somewhat smaller than the jackknife's.
#'
#' A Heywood case is held fixed: its limits are `NA`, and the attribute `fixed` names it.
#' [idfa_bootstrap()] lets it vary, and also serves wide data, over 2,000 variables or 60 factors,
#' and the rarer rotations.
#'
#' @param object An [idfa()] fit.
#' @param parm Character or numeric vector that picks parameters, named as in [coef.idfa()]; or
#'   some of `"loading"`, `"correlation"` and `"uniqueness"`. By default, all.
#' @param level Number between 0 and 1. The confidence level.
#' @param ... Not used.
#' @param robust Logical or `NULL`. `NULL` follows the fit, `TRUE` gives robust figures, and `FALSE`
#'   normal theory.
#' @return `confint()` returns a matrix of limits, with a row per parameter, and `vcov()` a square
#'   matrix.
#' @references Zhang, G., Preacher, K. J. and Jennrich, R. I. (2012). The infinitesimal jackknife
#'   with exploratory factor analysis. *Psychometrika*, 77, 634-648.
#' @concept sandwich estimator
#' @concept robust standard errors
#' @concept infinitesimal jackknife
#' @examples
#' fit <- idfa(attitude, 2)
#' confint(fit, c("raises:Factor2", "correlation"))
#' vcov(fit)[1:3, 1:3]
#' @export
confint.idfa <- function(object, parm, level = 0.95, ..., robust = NULL) {
  check_dots(...)
  object <- open_stored(object)
  rows <- chosen_rows(parameter_labels(object), if (!missing(parm)) parm)
  table <- wald_table(object, check_level(level, "level"), robust, rows)
  limits <- interval_matrix(table, NULL, level)
  fixed <- unique(table$term[table$fixed])
  if (length(fixed) > 0L) structure(limits, fixed = fixed) else limits
}

#' @rdname confint.idfa
#' @export
vcov.idfa <- function(object, ..., robust = NULL) {
  check_dots(...)
  object <- open_stored(object)
  terms <- parameter_labels(object)$term
  check_square_memory(length(terms), "Use confint(), which needs no such matrix.")
  covariance <- parameter_covariance(object, inference_of(object, robust), full = TRUE)
  dimnames(covariance) <- list(terms, terms)
  covariance
}

# Returns the rows of a table of parameters that confint()'s `parm` picks.
chosen_rows <- function(table, parm) {
  parm <- as_plain(parm)
  rows <- seq_len(nrow(table))
  if (is.character(parm)) {
    check_names(stats::setNames(nm = parm), c(unique(table$type), table$term), "parameter")
    rows <- unlist(lapply(parm, function(name) which(table$term == name | table$type == name)))
  } else if (!is.null(parm)) {
    if (!all(parm %in% rows)) refuse_argument("parm", "the names or numbers of parameters", parm)
    rows <- parm
  }
  rows
}

interval_matrix <- function(table, parm, level) {
  limits <- cbind(table$conf.low, table$conf.high)
  percent <- format(50 + c(-50, 50) * level, trim = TRUE, scientific = FALSE, digits = 3L)
  dimnames(limits) <- list(table$term, paste(percent, "%"))
  limits[chosen_rows(table, parm), , drop = FALSE]
}

# Returns the estimates, errors and limits of the parameters in `rows`. As in corrected_limits(),
# the limits are moved by any bias, and its square is added to the variance.
wald_table <- function(fit, level, robust, rows = seq_along(estimate)) {
  estimate <- parameter_values(fit)
  error <- sqrt(pmax(parameter_covariance(fit, inference_of(fit, robust), full = FALSE)[, 1L], 0))
  bias <- if (any(rows %in% biased_terms(fit))) rotation_bias(fit, error) else 0
  quantile <- stats::qt((1 + level) / 2, parameter_df(fit, pmax(error^2, 1e-300)))
  margin <- quantile * sqrt(error^2 + bias^2)
  table <- do.call(new_data_frame, c(parameter_labels(fit), list(
    estimate = estimate, std.error = error, conf.low = estimate - bias - margin,
    conf.high = estimate - bias + margin, fixed = is_fixed(fit)
  )))
  if (is_confirmatory(fit)) table <- with_fisher_limits(table, margin, is_bounded(fit, table))
  within_range(fit, table)[rows, ]
}

# Returns the table with the limits of its `bounded` parameters set by Fisher's z, which for a
# uniqueness is the logit. Unlike a sample correlation's, their errors do not vanish at a bound, and
# there z would stretch the far limit without end. So the range is widened until the estimate lies
# two `margins` inside it.
with_fisher_limits <- function(table, margins, bounded) {
  centre <- ifelse(table$type == "uniqueness", 0.5, 0)
  offset <- table$estimate - centre
  reach <- pmax(1 - centre, abs(offset) + 2 * margins)
  step <- margins / (reach - offset^2 / reach)
  limit <- function(side) centre + reach * tanh(atanh(offset / reach) + side * step)
  moved <- which(bounded & margins > 1e-8) # the loading of a Heywood case has only rounding error
  table$conf.low[moved] <- limit(-1)[moved]
  table$conf.high[moved] <- limit(1)[moved]
  table
}

# The pattern loadings of correlated factors have no bounds, unless a variable has only one.
is_bounded <- function(fit, table) {
  single <- table$variable %in% names(fit$D)[rowSums(free_loadings(fit)) == 1L]
  table$type %in% c("uniqueness", "correlation", "residual") | !fit$rotation$oblique | single
}

# Returns the table with its limits cut to each parameter's range. A bound is widened where a ridge
# has put the estimate beyond it.
within_range <- function(fit, table) {
  most <- ifelse(is_bounded(fit, table), pmax(abs(table$estimate), 1), Inf)
  least <- ifelse(table$type == "uniqueness", 0, -most)
  limits <- c("conf.low", "conf.high")
  table[limits] <- lapply(table[limits], function(limit) pmin(pmax(limit, least), most))
  table
}
