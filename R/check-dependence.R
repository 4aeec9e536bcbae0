# Checks for linearly dependent columns, which are redundant if there are more rows than columns.

refuse_dependent <- function(sets, variables) {
  named <- vapply(utils::head(sets, 5L), function(set) quote_names(variables[set], 30L), "")
  named <- c(paste(named, collapse = "; "), if (length(sets) > length(named)) "; and more")
  if (length(sets) > 0L && all(vapply(sets, attr, NA, "ipsative"))) {
    abort(
      "dependent", "Every row has the same sum of ", named, ", as rankings and shares do. That ",
      "forces negative correlations, so such data do not suit a factor model, even without one ",
      "column. Use items that were each answered freely."
    )
  } else if (length(sets) > 0L) {
    abort(
      "dependent", "These columns are linearly dependent, as a copy or a total beside its items ",
      "would be: ", named, ". Leave out one column of each set; for a total, that total."
    )
  }
}

dependence_limits <- list(
  rounding = 1e-10, # a share of variance that counts as 0; its square root does so for a weight
  items = c(3L, 300L), # the range of the number of items for which rounded means are sought
  means = 50L, # the most columns that are tested for being such a mean
  rows = c(3L, 20L), # the fewest and the most rows per item in that test's regression
  unexplained = 0.005, # the share of a mean's variance that rounding to one decimal can cause
  copy = 0.98 # a column that correlates this much with one item is a recoding, not a mean
)

# Returns a set of column numbers for each redundant column of a singular matrix: that column and
# those it is a combination of, by a pivoted Cholesky decomposition. A set is `ipsative` if it has
# over two columns and their sum is constant, given the standard deviations `scale`.
dependent_sets <- function(correlation, scale = rep(1, ncol(correlation))) {
  rounding <- dependence_limits$rounding
  root <- suppressWarnings(chol(correlation, pivot = TRUE, tol = rounding))
  pivot <- attr(root, "pivot")
  basis <- seq_len(min(attr(root, "rank"), ncol(correlation) - 1L))
  weights <- abs(backsolve(root[basis, basis, drop = FALSE], root[basis, -basis, drop = FALSE]))
  lapply(seq_len(ncol(weights)), function(j) {
    used <- weights[, j] > sqrt(rounding) * max(weights[, j])
    set <- sort(c(pivot[basis][used], pivot[-basis][[j]]))
    spread <- sum(correlation[set, set] * tcrossprod(scale[set] / max(scale[set])))
    structure(set, ipsative = length(set) > 2L && spread < rounding * length(set)^2)
  })
}

# Returns a hash of each row: a fixed linear combination of its standardised values, rounded.
row_keys <- function(values, margins, digits) {
  mixture <- as.matrix(cos(seq_along(margins$scale)) / margins$scale)
  signif(core_centered_product(values, margins$center, mixture, 1L), digits)
}

# Finds columns that are rounded means of some items, and so are not exactly dependent on them.
mean_suspects <- function(table) {
  profile <- table$profile
  limits <- dependence_limits
  items <- which(profile$categorical)
  if (all(profile$whole == 1) || findInterval(length(items), limits$items) != 1L) {
    return(NULL)
  }
  inside <- profile$values[1L, ] >= min(profile$values[1L, items]) &
    profile$highest <= max(profile$highest[items])
  columns <- utils::head(which(profile$whole == 0 & profile$range > 0 & inside), limits$means)
  needed <- limits$rows * length(items)
  rows <- if (length(columns) > 0L) spread_rows(nrow(table$values), needed[[2L]])
  values <- stats::na.omit(table$values[rows, c(items, columns), drop = FALSE])
  if (nrow(values) <= needed[[1L]]) {
    return(NULL)
  }
  z <- normalised_columns(values)
  own <- z[, -seq_along(items), drop = FALSE]
  z <- z[, seq_along(items)]
  residual <- colSums(qr.resid(qr(z), own)^2)
  copies <- colSums(abs(crossprod(z, own)) > limits$copy) > 0
  rounded <- residual < limits$unexplained & residual > limits$rounding
  means <- table$variables[columns[rounded & !copies]]
  if (length(means) > 0L) {
    list(new_suspect(
      means, "a mean of other columns", paste(enumerate(means, 4L), "may be made from the items"),
      paste(
        columns_that(means, "follows", "follow"),
        "from the items but for rounding, as a scale's mean would. That makes a false factor."
      ),
      "Leave such columns out", new_step("drop", means)
    ))
  }
}
