# Linearly dependent columns. With more rows than columns, they mean that some are redundant.

refuse_dependent <- function(sets, variables) {
  named <- vapply(first_of(sets, 5L), function(set) quote_names(variables[set], 30L), "")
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
  rounding = 1e-10, # a share of the variance that rounding can leave; its root, of a weight
  items = c(3L, 300L), means = 50L, # columns that a mean can come from, and that are tried as one
  rows = c(3L, 20L), # for each item: fewer fit anything, and more add nothing
  left = 0.005, # the share of a mean's variance that its rounding to one decimal can be
  copy = 0.98 # a column that correlates this much with one item is a recoding, not a mean
)

# For each redundant column of a singular matrix, that column and those it is a combination of. A
# set is `ipsative` if its sum is constant, in units of `scale`, and it is no mere reversed copy.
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

# One generic combination of the columns tells rows apart. `units` has their `center` and `scale`.
row_keys <- function(values, units, digits) {
  mixture <- as.matrix(cos(seq_along(units$scale)) / units$scale)
  signif(core_centered_product(values, units$center, mixture, 1L), digits)
}

# A mean of some items that was rounded, and so is not quite dependent on them.
mean_suspects <- function(table, origin) {
  profile <- table$profile
  limits <- dependence_limits
  items <- which(profile$whole == 1 & profile$distinct %in% 2:most_categories)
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
  z <- rough_scores(values)
  own <- z[, -seq_along(items), drop = FALSE]
  z <- z[, seq_along(items)]
  left <- colSums(qr.resid(qr(z), own)^2)
  copies <- colSums(abs(crossprod(z, own)) > limits$copy) > 0
  means <- table$variables[columns[left < limits$left & left > limits$rounding & !copies]]
  if (length(means) > 0L) {
    list(new_suspect(
      means, "a mean of other columns", paste(enumerate(means, 4L), "may be made from the items"),
      paste(
        columns_that(means, "follows", "follow"),
        "from the items but for rounding, as a scale's mean would. That makes a false factor."
      ),
      "Leave such columns out", drop_code(origin, means)
    ))
  }
}
