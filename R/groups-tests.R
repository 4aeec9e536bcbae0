# The tests of idfa_groups().

no_tests <- data.frame(
  model = "", logLik = 0, npar = 0, statistic = 0, df = 0, p.value = 0, RMSEA = 0, CFI = 0, AIC = 0,
  BIC = 0, heywood = 0L, converged = NA, diff.statistic = 0, diff.df = 0, diff.p.value = 0
)[0L, ]

groups_table <- function(fits, common, layout) {
  if (length(common) == 0L) {
    return(no_tests)
  }
  total <- function(of) sum(vapply(fits, function(fit) as.double(of(fit)), 0))
  n <- total(nobs)
  groups <- length(fits)
  p <- length(layout$variables)
  k <- fits[[1L]]$factors
  constant <- sum(vapply(layout$sigma0$parts, function(part) {
    part$n * sum(part$observed * (log(layout$units) + log(2 * pi) / 2))
  }, 0))
  likelihood <- c(total(logLik), -n * vapply(common, function(x) x$optima[[1L]], 0) - constant)
  likelihood <- unname(cummin(likelihood)) # against rounding
  constraints <- (groups - 1) * c(loadings = k * (p - k), intercepts = p - k, uniquenesses = p)
  added <- unname(c(0, constraints[names(common)]))
  npar <- groups * (p * (k + 1 + layout$means) - choose(k, 2)) - cumsum(added)
  df <- total(function(fit) fit$dof) + cumsum(added)
  statistic <- 2 * (total(function(fit) fit$n.obs * fit$divergence) + likelihood[[1L]] - likelihood)
  null_excess <- total(function(fit) 2 * fit$n.obs * fit$input$null_divergence - null_degrees(fit))
  change <- c(NA, -2 * diff(likelihood))
  heywood <- vapply(common, function(x) sum(x$d <= x$floor), 0)
  heywood <- as.integer(c(total(function(fit) length(fit$heywood)), heywood))
  converged <- vapply(common, function(x) x$status == "converged", NA)
  converged <- c(total(function(fit) fit$converged) == groups, converged)
  tail <- function(x, df) ifelse(df > 0, stats::pchisq(x, df, lower.tail = FALSE), NA_real_)
  data.frame(
    model = c("configural", names(common)), logLik = likelihood, npar = npar,
    statistic = statistic, df = df, p.value = tail(statistic, df),
    RMSEA = ifelse(df > 0, sqrt(groups * pmax(statistic - df, 0) / (df * n)), NA_real_),
    CFI = as.double(comparative_fit(statistic - df, null_excess)), AIC = 2 * (npar - likelihood),
    BIC = log(n) * npar - 2 * likelihood,
    heywood = heywood, converged = converged,
    diff.statistic = change, diff.df = c(NA, added[-1L]), diff.p.value = tail(change, added),
    row.names = NULL
  )
}
