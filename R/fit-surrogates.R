# Surrogate variables: scores that keep the factors' association with the protected variables, after
# Wang, Zhao, Hastie and Owen (2017). A variable's raw effect is its loadings times that
# association, plus an effect of its own. Most have none, so a robust regression over the variables
# tells them apart.

surrogate_limits <- list(
  rejected = c(1e-4, 0.01), # the shares of unaffected variables that get no weight, first and last
  steps = 30L, settled = 1e-4,
  steadied = 0.05, # of the median uniqueness, added to each so that no variable can decide alone
  least_df = 2, # the residual degrees of freedom that a test of the outcome needs
  judged_df = 10, # and those that tell how many variables are affected
  unaffected = 0.5, alarm = 1e-3 # the least share that the method needs, and the level of its test
)

# NULL, or list(slopes, center, unaffected): the regression of the unrotated factors on the
# protected columns, their means, and the share of the variables that seem to have no effect of
# their own.
factor_association <- function(fit) {
  if (is.null(fit$input$protect) || !is.null(fit$input$association)) {
    return(fit$input$association)
  }
  to_basis <- protected_rows(fit$input$protect, fit$input$offset)
  own <- colSums(to_basis != 0) > 0
  unique <- fit$uniquenesses + surrogate_limits$steadied * stats::median(fit$uniquenesses) + 1e-12
  found <- robust_regression(
    fit$H / (fit$scale * sqrt(unique)),
    fit$input$offset$slopes[, own, drop = FALSE] / (fit$scale * sqrt(unique))
  )
  # In units of their errors, the effects that are left would be chi-squares without any of their
  # own.
  rows <- row_weights(fit$data)
  errors <- fit$uniquenesses / unique * rows$n / max(fit$n.obs - fit$factors - 1, 1) /
    (fit$input$observed %||% 1)
  small <- found$squares < errors * stats::qchisq(0.5, sum(own))
  list(
    slopes = to_basis[, own, drop = FALSE] %*% t(found$coefficients),
    center = utils::tail(covariate_means(fit), nrow(to_basis)), unaffected = min(2 * mean(small), 1)
  )
}

covariate_means <- function(fit) {
  rows <- row_weights(fit$data)
  drop(rows$weights %*% fit$data$covariates) / rows$n
}

# list(coefficients, squares) for the rows of `y` on those of `x`, with Tukey's biweight of the
# length of each residual, whose `squares` those are. So the coding of y's columns does not matter.
robust_regression <- function(x, y) {
  limits <- surrogate_limits
  both <- cbind(x, y)
  own <- seq_len(ncol(x))
  weights <- rep(1, nrow(x))
  coefficients <- 0
  for (rejected in limits$rejected) {
    reach <- stats::qchisq(1 - rejected, ncol(y)) / stats::qchisq(0.5, ncol(y))
    for (step in seq_len(limits$steps)) {
      before <- coefficients
      products <- core_cross_products(both, numeric(ncol(both)), weights, 1L)
      inverse <- symmetric_power(products[own, own, drop = FALSE], -1)
      coefficients <- inverse %*% products[own, -own, drop = FALSE]
      leaving <- rbind(-coefficients, diag(ncol(y)))
      squares <- rowSums(core_centered_product(both, numeric(ncol(both)), leaving, 1L)^2)
      weights <- pmax(1 - squares / (reach * stats::median(squares) + 1e-300), 0)^2
      if (max(abs(coefficients - before)) < limits$settled * max(abs(coefficients), 1)) break
    }
  }
  list(coefficients = coefficients, squares = squares)
}

# Finds that a fit leaves too little to test with, or that its protected variables affect too many
# of the others. In a small study, noise in the loadings would pass for such effects.
association_findings <- function(fit) {
  left <- fit$n.obs - 1 - fit$factors
  if (left < surrogate_limits$least_df) {
    return(finding(
      "suspect", "With ", count_of(fit$factors, "surrogate variable"), ", a test of the outcome ",
      "has ", count_of(left, "residual degree"), " of freedom, and so almost no power. Use fewer ",
      "factors, or none.",
      doubt = paste("a test has only", count_of(left, "residual degree"), "of freedom")
    ))
  }
  unaffected <- fit$input$association$unaffected
  p <- length(fit$D)
  chance <- stats::pbinom(unaffected * p / 2, p, surrogate_limits$unaffected / 2)
  if (chance < surrogate_limits$alarm && left >= surrogate_limits$judged_df) {
    protected <- enumerate(fit$input$protect$needs)
    finding(
      "suspect", "Only about ", round(100 * unaffected), "% of the variables seem ",
      "unaffected by ", protected, ", and `protect` needs most to be. The surrogate variables may ",
      "take up real effects, or miss confounding. Compare results with and without them.",
      doubt = paste("most variables seem affected by", protected)
    )
  }
}

# What the protected variables of some rows add to their unrotated scores; 0 without any.
associated_part <- function(fit, covariates) {
  found <- factor_association(fit)
  if (is.null(found)) {
    return(0)
  }
  own <- covariates[, utils::tail(seq_len(ncol(covariates)), length(found$center)), drop = FALSE]
  (own - rep(found$center, each = nrow(own))) %*% found$slopes
}

# The multiple correlation of each surrogate variable with the protected columns.
surrogate_associations <- function(fit) {
  scores <- model_predictions(fit, fit$data, "regression")
  root <- sqrt(row_weights(fit$data)$weights) * stats::complete.cases(scores)
  scores <- replace(scores, is.na(scores), 0) * root
  columns <- utils::tail(seq_len(ncol(fit$data$covariates)), length(factor_association(fit)$center))
  left <- function(design) colSums(qr.resid(qr(design * root), scores)^2)
  sqrt(pmax(1 - left(cbind(1, fit$data$covariates[, columns])) / left(matrix(1, length(root))), 0))
}
