# Checks for faults that are peculiar to data with many variables, such as gene expression.

wide_limits <- list(
  cells = 10000L, # the most cells that are sampled to recognise raw counts
  few_genes = 500L, # data with fewer columns are not taken for raw counts
  tail = 10, # the least ratio of the 99th percentile to the median in positive raw counts
  genes = 1000L, tall = 20, # the fewest rows of a genes-by-samples matrix, in all and per column
  alike = 0.8, # the mean correlation of samples exceeds this, because genes differ in level
  names = 5L, # the row names that are read to tell real names from row numbers
  variables = 100L, # data with more variables than this count as wide
  rows = 5L, # leverage is checked only if the rows exceed this times (factors + 1)
  leverage = 0.9, # a row with more leverage on the scores has a factor to itself
  far = 2, deviations = 4 # a far row's least ratio to the median, and robust z on the log scale
)

# Finds data that seem to be raw counts. Normalised counts are not whole numbers, but keep the long
# tail that logarithms remove. A container's `assay` surely holds genes, so whole numbers or that
# tail suffice there. Other data must be wide and have the tail.
count_suspects <- function(table, assay = NULL) {
  size <- dim(table$values)
  if (is.null(assay) && size[[2L]] < max(size[[1L]], wide_limits$few_genes)) {
    return(NULL)
  }
  values <- if (is.matrix(table$values)) table$values else table$values@x
  values <- stats::na.omit(values[spread_rows(length(values), wide_limits$cells)])
  levels <- stats::quantile(values[values > 0], c(0.5, 0.99), names = FALSE)
  tailed <- isTRUE(levels[[2L]] > wide_limits$tail * levels[[1L]])
  whole <- !is.null(assay) && all(values == round(values))
  if (all(values >= 0) && max(values, 0) > most_categories && (tailed || whole)) {
    list(new_suspect(
      NULL, NULL, "the values seem to be raw counts",
      paste(
        "The data seem to hold raw counts or intensities, whose factors mostly follow each",
        "sample's total, such as its depth of sequencing."
      ),
      "Normalise them and take logarithms, as edgeR::cpm(log = TRUE) or limma::voom() does"
    ))
  }
}

# Finds samples that wide data hold twice. Each row is summed over some columns with arbitrary
# weights, and only rows with equal sums are compared. Rows with few distinct values are skipped,
# since they could be equal by chance.
twin_suspects <- function(table) {
  values <- table$values
  if (ncol(values) <= max(nrow(values), wide_limits$variables)) {
    return(NULL)
  }
  some <- spread_rows(ncol(values), wide_limits$variables)
  sums <- colSums(t(values[, some]) * sin(some), na.rm = TRUE)
  first <- match(sums, sums)
  later <- Filter(function(i) {
    identical(values[i, ], values[first[[i]], ]) && length(unique(values[i, ])) > most_categories
  }, which(duplicated(sums)))
  if (length(later) > 0L) {
    names <- (if (!anyDuplicated(table$row_names)) table$row_names) %||% table$positions
    pairs <- enumerate(paste("row", names[later], "repeats row", names[first[later]]), 3L)
    list(new_suspect(
      NULL, NULL, pairs, paste0("Some rows are equal in every column: ", pairs, "."),
      "A sample that was entered twice counts as two, and can get a factor of its own. Keep it once"
    ))
  }
}

report_if_transposed <- function(sample, correlation) {
  size <- dim(sample$values)
  if (size[[1L]] >= max(wide_limits$genes, wide_limits$tall * size[[2L]]) &&
    isTRUE(mean(correlation %||% 0) > wide_limits$alike) &&
    !is_placeholder(utils::head(sample$row_names, wide_limits$names))) {
    inform(
      "input", "Taking the ", size[[2L]], " columns as the variables. They are all alike, as ",
      "samples are: if the ", big_number(size[[1L]]), " rows are genes, fit t() of this."
    )
  }
}

# Refuses variables that are observed in so few rows that their mean, loadings and slopes fit them
# exactly, which makes the likelihood unbounded.
refuse_seldom_seen <- function(sample, factors) {
  least <- factors + 1L + if (is.null(sample$covariates)) 0L else qr(sample$covariates)$rank
  seen <- core_column_moments(sample$values, as.double(row_weights(sample)$weights > 0), 1L)$weight
  seldom <- seen <= least & seen < max(seen)
  if (any(seldom)) {
    leave_out(
      new_step("drop_seldom", sample$variables[seldom], least = least), "observed in at most ",
      count_of(least, "row"), ", too few for ", count_of(factors, "factor"), "."
    )
  }
}

# Finds variables with just enough rows to be fitted. Overfitting biases their uniquenesses to 0.
seldom_seen_findings <- function(sample, factors) {
  seen <- drop(row_counts(sample) %*% !is.na(sample$values))
  seldom <- sample$variables[seen < min(3 * (factors + 1), max(seen) / 2)]
  if (length(seldom) > 0L) {
    finding(
      "sparse", columns_that(seldom), " observed in fewer than ", 3 * (factors + 1), " rows. With ",
      count_of(factors, "factor"), ", the uniqueness of such a column is far too low, and often ",
      "0. Leave such columns out, or do not rely on their estimates.",
      doubt = paste("the uniquenesses of", enumerate(seldom, 6L), "rest on very few rows")
    )
  }
}

# Returns the outlying rows of wide data, worst first, from each row's residual sum of `squares`. A
# fit's residuals cannot reveal such a row, since the fit gives it a factor of its own.
far_rows <- function(squares) {
  typical <- stats::median(squares, na.rm = TRUE)
  spread <- stats::mad(log(squares), na.rm = TRUE)
  far <- squares > typical * max(wide_limits$far, exp(wide_limits$deviations * spread))
  intersect(order(-squares), which(far))
}

# Finds rows that have a factor to themselves, by their leverage on `scores` in any rotation.
lone_row_findings <- function(scores, names) {
  decomposition <- qr(scores)
  leverages <- rowSums(qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE]^2)
  lone <- names[leverages > wide_limits$leverage]
  if (length(lone) > 0L) {
    rows <- paste0(if (length(lone) > 1L) "rows " else "row ", enumerate(lone))
    finding(
      "suspect", "A whole factor describes little but ", rows, ". An outlying sample does this, ",
      "and so do variables that differ in only a few rows, such as rare genes. Look at such rows, ",
      "or leave such variables out.", unless_right,
      doubt = paste("a factor describes little but", rows)
    )
  }
}
