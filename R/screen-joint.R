# What idfa_screen() says of the columns together.

# Every column of `table` varies.
joint_screen <- function(table) {
  values <- table$values
  p <- ncol(values)
  complete <- missing_by_row(values) == 0
  joint <- list(complete = sum(complete), KMO = NA_real_, sphericity = NULL, MSA = rep(NA_real_, p))
  correlation <- matrix(0, 0L, 0L)
  if (p > 1L && p <= dense_limit) {
    listwise <- sum(complete) > max(p, nrow(values) / 2 - 1)
    used <- if (listwise) take_rows(table, complete) else table
    correlation <- pairwise_pearson(used["values"])
    n <- min(weight_together(used$values, rep(1, nrow(used$values))))
    nonsingular <- nonsingular_columns(correlation, n, table$variables)
    joint$notes <- nonsingular$notes
    joint$pairwise <- !listwise && !all(complete)
  }
  joint$duplicates <- largest_pairs(correlation, Inf, "correlation", 0.9, table$variables)
  kept <- if (length(correlation) > 0L) nonsingular$kept
  if (length(kept) < 2L) {
    outliers <- outlying_rows(values, NULL)
    wide <- p > 2 * nrow(values) && nrow(values) %in% least_checked:dense_limit
    return(c(joint, list(outliers = outliers, far = if (wide) far_samples(values))))
  }
  correlation <- correlation[kept, kept]
  adequacy <- sampling_adequacy(correlation)
  joint$KMO <- adequacy$KMO
  joint$MSA[kept] <- adequacy$MSA
  statistic <- -core_standardise(correlation)$log_det * bartlett_size(n, length(kept), 0)
  joint$sphericity <- chi_square_test(statistic, choose(length(kept), 2))
  c(joint, list(outliers = outlying_rows(values[, kept], correlation)))
}

# The columns `kept` for a positive definite matrix, if there is one, and `notes` on dependent ones.
nonsingular_columns <- function(correlation, n, variables) {
  kept <- which(rowSums(!is.na(correlation)) > 1L)
  part <- correlation[kept, kept, drop = FALSE]
  if (anyNA(part) || n <= length(kept) || length(kept) < 2L || !is_semidefinite(part)) {
    return(NULL)
  }
  sets <- if (core_standardise(part)$log_det == -Inf) dependent_sets(part)
  last <- kept[vapply(sets, max, 0)]
  others <- vapply(sets, function(set) enumerate(variables[kept[set[-length(set)]]], 3L), "")
  kept <- setdiff(kept, last)
  nonsingular <- is.finite(core_standardise(correlation[kept, kept, drop = FALSE])$log_det)
  notes <- stats::setNames(sprintf("follows from %s", others), variables[last])
  list(kept = if (nonsingular) kept, notes = notes)
}

# Each row is judged by what a regression on the other rows leaves of it, so a sample that is only
# extreme on the common factors is not far. Squares would let a far sample set the columns' scale.
far_samples <- function(values) {
  values <- values[, spread_rows(ncol(values), max(2000L, 4L * nrow(values))), drop = FALSE]
  values <- values - rep(apply(values, 2L, stats::median, na.rm = TRUE), each = nrow(values))
  z <- t(values) / colMeans(abs(values), na.rm = TRUE)
  products <- core_cross_products(replace(z, is.na(z), 0), numeric(ncol(z)), rep(1, nrow(z)), 1L)
  ridge <- diag(1e-3 * mean(diag(products)), ncol(z))
  far_rows(1 / diag(solve(products + ridge)) / colMeans(!is.na(z)))
}

outlying_rows <- function(values, correlation) {
  moments <- core_column_moments(values, rep(1, nrow(values)), 1L)
  z <- standardise_columns(values, moments$mean, sqrt(moments$squares / (moments$weight - 1)))
  df <- rowSums(!is.na(z))
  distance <- rowSums(z^2, na.rm = TRUE)
  patterns <- if (!is.null(correlation)) split(which(df > 0), missing_patterns(z)[df > 0])
  for (rows in patterns) {
    seen <- !is.na(z[rows[[1L]], ])
    root <- chol(correlation[seen, seen])
    distance[rows] <- colSums(backsolve(root, t(z[rows, seen, drop = FALSE]), transpose = TRUE)^2)
  }
  tail <- stats::pchisq(distance, df, lower.tail = FALSE, log.p = TRUE)
  rows <- utils::head(intersect(order(tail), which(df > 0)), 10L)
  new_data_frame(row = rows, distance = distance[rows], df = df[rows], p.value = exp(tail[rows]))
}
