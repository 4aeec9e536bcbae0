#' Log-likelihood, AIC, BIC and likelihood-ratio tests
#'
#' `logLik()` is the normal log-likelihood at its maximum, so [AIC()] and [BIC()] work too. It takes
#' a covariance matrix to have the divisor N - 1, and equals lavaan's log-likelihood. Its degrees of
#' freedom count loadings and uniquenesses, minus k(k - 1) / 2 for the rotation of k factors, and
#' count the means only under `missing = "fiml"`. `logLik()` gives an error for input that has no
#' such likelihood: pairwise, rank, polychoric, mixed or smoothed correlations, a ridge, sampling
#' weights, clusters, strata and imputations.
#'
#' `anova()` gives likelihood-ratio tests between fits of the same data with different numbers of
#' factors. **Those tests favour too many factors**: if the smaller model is true, the larger is not
#' identified, and the chi-square reference does not hold. So the last three columns give each
#' model's own test of fit, which does hold. That is the scaled test of [summary.idfa()] if `robust`
#' or any of the fits asks for it.
#'
#' @param object An [idfa()] fit.
#' @param ... For `anova()`, further fits.
#' @inheritParams confint.idfa
#' @return `logLik()` returns a `logLik` object, `nobs()` a number, and `anova()` an `anova` table.
#' @examples
#' one <- idfa(covmat = ability.cov, factors = 1)
#' two <- update(one, factors = 2)
#' BIC(one, two)
#' anova(one, two)
#' @export
logLik.idfa <- function(object, ...) {
  check_dots(...)
  object <- open_stored(object)
  reason <- object$inference$no_likelihood
  if (!is.null(reason)) abort("undefined", "This fit has no likelihood, because ", reason, ".")
  n <- object$n.obs
  p <- length(object$D)
  margins <- object$problem$margins
  scales <- margins$scale * likelihood_shrinkage(object)
  parameters <- choose(p + 1, 2) - max(degrees_of_freedom(p, object$factors), 0) +
    p * kind_of(object)$means
  value <- n * mean_log_likelihood(object$objective, scales, margins$observed %||% 1)
  structure(value, df = parameters, nobs = n, class = "logLik")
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

#' @rdname logLik.idfa
#' @export
anova.idfa <- function(object, ..., robust = NULL) {
  fits <- lapply(list(object, ...), check_fit, "...")
  if (!all(vapply(fits, same_data, NA, object))) {
    abort("argument", "These fits are not nested, as they were made from different data.")
  }
  factors <- vapply(fits, `[[`, 0L, "factors")
  fits <- fits[order(factors)]
  likelihoods <- lapply(fits, logLik)
  robust <- any(vapply(fits, function(fit) inference_of(fit, robust)$robust, NA))
  own <- vapply(fits, function(fit) {
    fit_indices(fit, if (robust) scaled_test(fit))[c("statistic", "df", "p_value")]
  }, numeric(3L))
  parameters <- vapply(likelihoods, attr, 0, "df")
  df <- c(NA, diff(parameters))
  ratio <- c(NA, 2 * diff(unlist(likelihoods)))
  table <- data.frame(
    Factors = sort(factors), npar = parameters, logLik = unlist(likelihoods),
    AIC = vapply(likelihoods, stats::AIC, 0), BIC = vapply(likelihoods, stats::BIC, 0),
    Chisq = ratio, Df = df,
    `Pr(>Chisq)` = ifelse(df > 0, stats::pchisq(ratio, df, lower.tail = FALSE), NA),
    `Fit Chisq` = own[1L, ], `Fit Df` = own[2L, ], `Pr(>Fit)` = own[3L, ], check.names = FALSE
  )
  heading <- c("Tests of the number of factors\n", strwrap(paste(
    "Pr(>Chisq) compares each model with the one before by normal theory. It is too small where",
    "the smaller model is true, as the larger is then not identified. Go by Pr(>Fit), each model's",
    paste0("own ", if (robust) "scaled ", "test of fit.")
  )), "")
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

# Whether two fits have the same variables, sample size, standard deviations and null divergence.
same_data <- function(fit, other) {
  variables <- names(other$D)
  if (!setequal(names(fit$D), variables) || !isTRUE(all.equal(fit$n.obs, other$n.obs))) {
    return(FALSE)
  }
  fingerprint <- function(x) {
    scale <- stats::setNames(x$problem$margins$scale, names(x$D))
    list(null_divergence(x), scale[variables] / other$scale)
  }
  isTRUE(all.equal(fingerprint(fit), fingerprint(other), tolerance = 1e-6))
}
