# Modification indices: about how far a model's statistic would fall if one item were freed.
#
# An item's share of the loss is judged from the model before, as in Wald's test. Under the
# constraint itself, a factor can turn towards an item that differs much, and hide it.

modification_indices <- function(fits, common, pool, table) {
  parts <- pool$estimate$sigma0$parts
  tables <- lapply(seq_along(common), function(i) {
    name <- names(common)[[i]]
    freer <- if (i == 1L) lapply(fits, separate_model, pool$units) else common[[i - 1L]]$members
    shares <- switch(name,
      loadings = loading_shares,
      intercepts = intercept_shares,
      uniquenesses = uniqueness_shares
    )(freer, parts)
    items <- data.frame(
      model = name, variable = pool$variables,
      statistic = table$diff.statistic[[i + 1L]] * pmin(pmax(shares, 0), 1),
      df = (length(parts) - 1) * if (name == "loadings") fits[[1L]]$factors else 1
    )
    items[order(-shares), ]
  })
  if (length(tables) > 0L) data.frame(do.call(rbind, tables), row.names = NULL)
}

separate_model <- function(fit, units) {
  ratio <- fit$scale / units
  list(H = unrotated_loadings(fit) * ratio, d = fit$uniquenesses * ratio^2)
}

sum_over_groups <- function(of, ...) Reduce(`+`, Map(of, ...))

model_precision <- function(model) core_solve(model$H, model$d, diag(length(model$d)))

# The precision of a difference between groups that the factors cannot take up.
precision_left <- function(loadings, d) {
  precision <- model_precision(list(H = loadings, d = d))
  weights <- precision %*% loadings
  precision - weights %*% tcrossprod(symmetric_power(crossprod(loadings, weights), -1), weights)
}

# For each variable, what freeing it takes from the quadratic form of `gaps` in `precision`, and its
# term of that form. `metric` weighs the columns of `gaps`.
wald_terms <- function(gaps, precision, metric = 1) {
  slopes <- precision %*% gaps
  weighted <- slopes %*% metric
  cbind(rowSums(weighted * slopes) / pmax(diag(precision), 1e-8), rowSums(weighted * gaps))
}

wald_shares <- function(terms) terms[, 1L] / max(sum(terms[, 2L]), 1e-12)

# How far each group's loadings leave the span of the largest group's, and the other way round.
loading_shares <- function(models, parts) {
  sizes <- vapply(parts, `[[`, 0, "n")
  departure <- function(from, to) {
    noise <- function(g) models[[g]]$d / (sizes[[g]] * parts[[g]]$observed)
    variance <- 1 / sizes[[from]] + 1 / sizes[[to]]
    precision <- precision_left(models[[from]]$H, (noise(from) + noise(to)) / variance) / variance
    own <- models[[to]]$H
    wald_terms(own, precision, crossprod(own, model_precision(models[[to]]) %*% own))
  }
  largest <- which.max(sizes)
  wald_shares(sum_over_groups(
    function(g) departure(g, largest) + departure(largest, g), seq_along(sizes)[-largest]
  ))
}

intercept_shares <- function(models, parts) {
  precisions <- Map(function(model, part) {
    part$share * precision_left(model$H, model$d / part$observed)
  }, models, parts)
  means <- lapply(models, `[[`, "mean")
  common <- symmetric_power(Reduce(`+`, precisions), -1) %*%
    sum_over_groups(`%*%`, precisions, means)
  wald_shares(sum_over_groups(wald_terms, lapply(means, `-`, common), precisions))
}

# By the divergence that moving one uniqueness to its mean over the groups would add.
uniqueness_shares <- function(models, parts) {
  common <- weighted_sum(models, function(model) model$d, vapply(parts, `[[`, 0, "share"))
  losses <- sum_over_groups(function(model, part) {
    growth <- pmax((common - model$d) * diag(model_precision(model)), 1e-8 - 1)
    part$n * part$observed * (log1p(growth) - growth / (1 + growth))
  }, models, parts)
  losses / max(sum(losses), 1e-12)
}
