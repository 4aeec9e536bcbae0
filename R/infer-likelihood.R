#' Log-likelihood, AIC and BIC, and the comparison of models
#'
#' `anova()` lists fits of the same data, each with its own test of fit. Where a confirmatory fit is
#' nested in the next, it adds their difference test, which is scaled as in Satorra (2000) and
#' conservative if the smaller model merges factors. Its scaling is taken at the smaller model, so a
#' large difference can be smaller than lavaan's. Numbers of exploratory factors get no such
#' test, as it would favour too many: use [idfa_select()].
#'
#' `logLik()` is the normal log-likelihood, as in lavaan, so [AIC()] and [BIC()] work too. It takes
#' a covariance matrix to have the divisor N - 1, and counts the means as parameters only under
#' FIML. It needs Pearson correlations, listwise or by FIML, of independent rows and without a
#' ridge.
#'
#' @param object An [idfa()] fit.
#' @param ... For `anova()`, further fits.
#' @inheritParams confint.idfa
#' @return `logLik()` returns a `logLik` object, `nobs()` a number, and `anova()` an `anova` table,
#'   which `tidy()` makes a plain data frame.
#' @references Satorra, A. (2000). Scaled and adjusted restricted tests in multi-sample analysis of
#'   moment structures. In *Innovations in Multivariate Statistical Analysis*, 233-247. Kluwer.
#' @examples
#' one <- idfa(covmat = ability.cov, factors = 1)
#' two <- update(one, factors = 2)
#' BIC(one, two)
#' anova(one, two)
#' @export
logLik.idfa <- function(object, ...) {
  check_dots(...)
  object <- open_stored(object)
  if (!is.null(object$inference$no_likelihood)) refuse_likelihood("fit", object)
  n <- object$n.obs
  p <- length(object$D)
  margins <- object$problem$margins
  scales <- margins$scale * likelihood_shrinkage(object)
  parameters <- choose(p + 1, 2) - max(model_df(object), 0) + p * kind_of(object)$means
  value <- n * mean_log_likelihood(object$objective, scales, margins$observed %||% 1)
  structure(value, df = parameters, nobs = n, class = "logLik")
}

# The error names the arguments that would give a likelihood, where other correlations would.
refuse_likelihood <- function(noun, fit) {
  features <- features_of(fit$problem)
  arguments <- if (is.null(why_not_iid(fit$problem$sample))) {
    c(
      if (any(c("ranks", "ordinal") %in% features)) 'cor = "pearson"',
      if ("pairwise" %in% features) 'missing = "fiml"',
      if (!is.null(fit$control$ridge) && fit$ridge > 0) "ridge = NULL"
    )
  }
  abort(
    "undefined", "This ", noun, " has no likelihood, because ", fit$inference$no_likelihood, ".",
    if (length(arguments) > 0L) c(" For one, fit with ", enumerate(arguments), ".")
  )
}

# Returns the mean log-likelihood of a row, from the `objective` of variables that were divided by
# `scales`. `observed` is the share of the rows that have each variable.
mean_log_likelihood <- function(objective, scales, observed) {
  -objective - sum(observed * (log(scales) + log(2 * pi) / 2))
}

#' @rdname logLik.idfa
#' @export
nobs.idfa <- function(object, ...) {
  check_dots(..., .passed = "use.fallback")
  open_stored(object)$n.obs
}
