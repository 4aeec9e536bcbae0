# Listing several fits of the same data side by side.

#' @rdname logLik.idfa
#' @export
anova.idfa <- function(object, ..., robust = NULL) {
  fits <- lapply(list(object, ...), check_fit, "...")
  kinds <- unique(vapply(fits, function(fit) fit$problem$options$cor, ""))
  if (length(kinds) > 1L) {
    abort("argument", "These fits differ in `cor`: ", quote_values(kinds), ". Give all the same.")
  }
  if (!all(vapply(fits, same_data, NA, object))) {
    abort("argument", "These fits cannot be compared, as they were made from different data.")
  }
  factors <- vapply(fits, `[[`, 0L, "factors")
  fits <- fits[order(factors)]
  robust <- any(vapply(fits, function(fit) inference_of(fit, robust)$robust, NA))
  table <- do.call(rbind, lapply(fits, glance, robust = robust))
  columns <- c(
    Factors = "n.factors", logLik = "logLik", AIC = "AIC", BIC = "BIC", RMSEA = "RMSEA",
    CFI = "CFI", `Fit Chisq` = "statistic", `Fit Df` = "df", `Pr(>Fit)` = "p.value"
  )
  table <- stats::setNames(table[columns], names(columns))
  if (is.null(object$inference$no_likelihood)) {
    table <- cbind(table[1L], npar = vapply(fits, \(fit) attr(logLik(fit), "df"), 0), table[-1L])
  }
  heading <- paste0("Each model's own ", if (robust) "scaled ", "test of fit\n")
  table <- Filter(function(column) !all(is.na(column)), table)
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
