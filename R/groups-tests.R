# The tests of idfa_groups().

no_tests <- data.frame(
  model = "", logLik = 0, npar = 0, statistic = 0, df = 0, p.value = 0, RMSEA = 0, CFI = 0, AIC = 0,
  BIC = 0, heywood = 0L, converged = NA, diff.statistic = 0, diff.df = 0, diff.p.value = 0
)[0L, ]

groups_table <- function(fits, common, pool) {
  if (length(common) == 0L) {
    return(no_tests)
  }
  total <- function(of) sum(vapply(fits, function(fit) as.double(of(fit)), 0))
  each <- function(of, first) unname(c(first, vapply(common, of, first)))
  n <- total(nobs)
  groups <- length(fits)
  p <- pool$estimate$size
  k <- fits[[1L]]$factors
  parts <- pool$estimate$sigma0$parts
  observed <- Reduce(`+`, lapply(parts, function(part) part$share * part$observed))
  likelihood <- cummin(each( # against rounding
    function(x) n * mean_log_likelihood(x$optima[[1L]], pool$units, observed), total(logLik)
  ))
  constraints <- (groups - 1) * c(loadings = k * (p - k), intercepts = p - k, uniquenesses = p)
  added <- unname(c(0, constraints[names(common)]))
  npar <- groups * (p * (k + 1 + pool$means) - choose(k, 2)) - cumsum(added)
  statistic <- 2 * (total(function(fit) fit$n.obs * fit$divergence) + likelihood[[1L]] - likelihood)
  null_excess <- total(function(fit) 2 * fit$n.obs * fit$input$null_divergence - null_degrees(fit))
  df <- total(function(fit) fit$dof) + cumsum(added)
  tests <- mapply(chi_square_indices, statistic, df, n / groups, null_excess)
  change <- mapply(chi_square_test, c(NA, -2 * diff(likelihood)), added)
  data.frame(
    model = c("configural", names(common)), logLik = likelihood, npar = npar,
    statistic = statistic, df = df, p.value = tests["p_value", ], t(tests[c("RMSEA", "CFI"), ]),
    t(mapply(likelihood_indices, likelihood, npar, n)[c("AIC", "BIC"), ]),
    heywood = as.integer(each(function(x) sum(x$d <= x$floor), total(\(fit) length(fit$heywood)))),
    converged = each(function(x) x$status == "converged", total(\(fit) fit$converged) == groups),
    diff.statistic = change["statistic", ], diff.df = c(NA, added[-1L]),
    diff.p.value = change["p_value", ]
  )
}
