# The tests of idfa_groups(), and the items behind a loss of fit.

groups_table <- function(fits, common, layout) {
  if (length(common) == 0L) {
    return(new_data_frame(model = character()))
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

item_contributions <- function(common, layout) {
  tables <- lapply(names(common), function(name) {
    solution <- common[[name]]
    parts <- layout$sigma0$parts
    terms <- lapply(seq_along(parts), function(g) {
      item_scores(group_model(solution, g), parts[[g]], name)
    })
    sum_of <- function(field) Reduce(`+`, lapply(terms, `[[`, field))
    # A uniqueness that is 0 in all groups has a slope that freeing it does not release.
    shared <- if (name == "uniquenesses") sum_of("slope")^2 / sum_of("information") else 0
    table <- data.frame(
      model = name, variable = layout$variables, statistic = pmax(sum_of("statistic") - shared, 0),
      df = (length(parts) - 1) * if (name == "loadings") ncol(solution$H) else 1
    )
    table[order(-table$statistic), ]
  })
  if (length(tables) > 0L) data.frame(do.call(rbind, tables), row.names = NULL)
}

# Rao's score statistic for each variable in one group, as the group's factors adjust to it.
item_scores <- function(model, part, name) {
  gradient <- core_gradient(part, model)
  precision <- chol2inv(chol(tcrossprod(model$H) + diag(model$d, length(model$d))))
  weights <- precision %*% model$H
  inverse <- symmetric_power(crossprod(model$H, weights), -1)
  size <- part$n * part$observed
  if (name == "uniquenesses") {
    slope <- part$n * gradient$d
    information <- size * diag(precision)^2 / 2
    return(list(statistic = slope^2 / information, slope = slope, information = information))
  }
  left <- pmax(diag(precision) - rowSums(weights * weights %*% inverse), 1e-8)
  square <- if (name == "loadings") {
    rowSums(gradient$H * gradient$H %*% inverse)
  } else {
    gradient$mean^2
  }
  list(statistic = part$n^2 * square / (size * left))
}
