# The kind for a mean of the products that the design gives for a level: see design-levels.R.

products_kind <- function() {
  new_kind(
    why_not_normal = "the rows are clustered", definite = FALSE,
    margins = function(sample, threads) level_margins(sample), estimate = level_estimate,
    influence = function(fit) c(level_products(fit$problem$sample, fit$scale), correlations = TRUE),
    null_size = function(problem) problem$margins$n / mean(1 / (problem$margins$reliable %||% 1))^2
  )
}

# Between clusters, the margins gain `reliable`: the reliability of each variable's cluster means.
level_margins <- function(sample) {
  margins <- sample_margins(sample, 1L, unbiased = FALSE)
  rows <- level_products(sample, margins$scale)
  mean_of <- function(x) drop(rows$weights %*% x) / margins$n
  shares <- mean_of(rows$complete * (rows$partners %||% rows$complete))
  if (any(shares < 1e-10)) {
    abort(
      "column", columns_that(sample$variables[shares < 1e-10], "has", "have"), " no variance ",
      sample$at_level, " clusters. Leave such columns out at this level, with `variables`."
    )
  }
  if (!is.null(rows$partners)) {
    sizes <- cluster_sizes(sample)
    means <- (rows$complete + (sizes - 1) * rows$partners) / sizes
    margins$reliable <- shares / mean_of(means^2)
  }
  replace(margins, "scale", list(margins$scale * sqrt(shares)))
}

level_estimate <- function(sample, margins, options) {
  check_square_memory(length(sample$variables), "Fit fewer variables at one `level`.")
  rows <- level_products(sample, margins$scale)
  weighted <- (rows$partners %||% rows$complete) * (rows$weights / margins$n)
  products <- core_centered_crossprod(rows$complete, 0 * margins$scale, weighted, options$threads)
  parts <- core_standardise((products + t(products)) / 2)
  parts <- ensure_definite(parts, sample$variables, options, by_pair = TRUE)
  matrix_estimate(parts, notes = list(findings = low_icc_findings(sample, margins, options)))
}

# Finds variables with no significant variance between clusters, by the one-way ANOVA F test at 5%.
low_icc_findings <- function(sample, margins, options) {
  if (is.null(margins$reliable) || !options$check) {
    return(NULL)
  }
  critical <- stats::qf(0.95, margins$n - 1, length(weighted_rows(sample)) - margins$n)
  low <- sample$variables[1 / (1 - pmin(margins$reliable, 1)) < critical]
  if (length(low) > 0L) {
    finding(
      "input", columns_that(low, "varies", "vary"), " between clusters no more than chance ",
      "allows, so such a column's loadings are mostly noise. Leave such columns out at this level.",
      doubt = paste("the loadings of", enumerate(low, 6L), "are mostly noise at this level")
    )
  }
}
