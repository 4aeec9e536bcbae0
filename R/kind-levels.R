# The kinds for covariances within and between clusters, as in Yuan and Bentler (2007). Each is a
# mean of products over the rows. Within clusters, a row's deviation from its cluster's mean is
# multiplied by itself. Between clusters, a row is multiplied by the mean of the other rows in its
# cluster, with which it shares only the cluster effect. If all clusters have the same size, both
# are the maximum likelihood estimates.

level_kind <- function(level) {
  between <- level == "between"
  new_kind(
    level,
    label = if (between) {
      "Between clusters: each cluster is one observation."
    } else {
      "Within clusters: N is the number of rows minus the number of clusters."
    },
    why_not_normal = paste("the fit is", level, "clusters"), drawable = FALSE, level = level,
    margins = function(sample, threads) level_margins(sample, level),
    estimate = level_estimate,
    influence = function(fit) c(level_products(fit$data, level, fit$scale), correlations = TRUE),
    null_size = function(problem) problem$margins$n / mean(1 / (problem$margins$reliable %||% 1))^2,
    own_rows = if (between) scored_means else centred_rows,
    regression = if (between) means_regression else linear_regression,
    scored = if (between) covariance_of_means else function(fit) NULL
  )
}

# Returns the two sides of those products, `complete` and `partners`, and the rows' `weights`, in
# the form that the core's influence takes. Within clusters each row is its own partner.
level_products <- function(sample, level, scale = 1) {
  rows <- row_weights(sample)
  sizes <- cluster_sizes(sample)
  center <- drop(rows$weights %*% sample$values) / rows$n
  z <- standardise_columns(sample$values, center, scale)
  means <- cluster_means(replace(sample, "values", list(z)))$values[cluster_numbers(sample), ]
  others <- pmax(sizes - 1, 1)
  if (level == "within") {
    return(list(complete = (z - means) * sqrt(sizes / others), weights = rows$weights))
  }
  list(complete = z, partners = (sizes * means - z) / others, weights = rows$weights)
}

# Between clusters, the margins gain `reliable`: the reliability of each variable's cluster means.
level_margins <- function(sample, level) {
  margins <- sample_margins(sample, 1L, unbiased = FALSE)
  rows <- level_products(sample, level, margins$scale)
  mean_of <- function(x) drop(rows$weights %*% x) / margins$n
  shares <- mean_of(rows$complete * (rows$partners %||% rows$complete))
  if (any(shares < 1e-10)) {
    abort(
      "column", columns_that(sample$variables[shares < 1e-10], "has", "have"), " no variance ",
      level, " clusters. Leave such columns out at this level, with `variables`."
    )
  }
  if (level == "between") {
    sizes <- cluster_sizes(sample)
    means <- (rows$complete + (sizes - 1) * rows$partners) / sizes
    margins$reliable <- shares / mean_of(means^2)
  }
  replace(margins, "scale", list(margins$scale * sqrt(shares)))
}

level_estimate <- function(sample, margins, options) {
  check_square_memory(length(sample$variables), "Fit fewer variables at one `level`.")
  rows <- level_products(sample, options$level, margins$scale)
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

scored_means <- function(sample) {
  means <- cluster_means(sample)
  means$values[tabulate(cluster_numbers(sample)) == 1L, ] <- NA
  means
}

# Returns the sample with each row's scaled deviation from its cluster's mean, plus the grand mean.
centred_rows <- function(sample) {
  rows <- level_products(sample, "within")
  center <- drop(rows$weights %*% sample$values) / sum(rows$weights)
  sample$values[] <- rows$complete + rep(center, each = nrow(sample$values))
  sample$values[rows$weights == 0, ] <- NA
  sample
}

# Returns the covariance of the observed cluster means: the model's plus the means' sampling error.
covariance_of_means <- function(fit) {
  rows <- level_products(fit$data, "within", fit$scale)
  sizes <- cluster_sizes(fit$data)
  noise <- crossprod(rows$complete / sizes) / fit$n.obs
  implied_correlation(fit) + noise + diag(1e-8, ncol(noise))
}

means_regression <- function(fit) {
  weights <- solve(covariance_of_means(fit), unrotated_loadings(fit))
  function(seen) weights
}
