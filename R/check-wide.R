# Faults that are peculiar to data with many variables, such as genes.

wide_limits <- list(
  cells = 10000L, # enough to tell counts by
  few_genes = 500L, tail = 10, # counts have a 99th percentile of so many times their median
  genes = 1000L, tall = 20, # the least rows of a matrix of genes, in all and for each sample
  alike = 0.8, # the genes' own levels make samples correlate more than this
  names = 5L, listed = 20L, # that tell names from numbers; the most that code lists
  variables = 100L, rows = 5L, # beyond these, and rows for each factor, one row should weigh little
  share = 0.9, # of a factor's variance, which makes it a single row's
  far = 2, deviations = 4 # times the median distance, and robust deviations above it: a far sample
)

# Normalised counts are not whole, but they keep the long tail that logarithms lose. Only a
# container's `assay` is surely of genes, so other data must be wide and have that tail.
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

report_if_transposed <- function(sample, correlation) {
  size <- dim(sample$values)
  if (size[[1L]] >= max(wide_limits$genes, wide_limits$tall * size[[2L]]) &&
    isTRUE(mean(correlation %||% 0) > wide_limits$alike) &&
    !is_placeholder(first_of(sample$row_names, wide_limits$names))) {
    inform(
      "input", "Taking the ", size[[2L]], " columns as the variables. They are all alike, as ",
      "samples are: if the ", big_number(size[[1L]]), " rows are genes, fit t() of this."
    )
  }
}

# A variable in so few rows is fitted exactly by its mean and loadings, so its likelihood has no
# top.
refuse_seldom_seen <- function(sample, factors, origin) {
  least <- factors + 1L + if (is.null(sample$covariates)) 0L else qr(sample$covariates)$rank
  seen <- core_column_moments(sample$values, as.double(row_weights(sample)$weights > 0), 1L)$weight
  seldom <- seen <= least & seen < max(seen)
  if (any(seldom)) {
    code <- if (origin$listed) {
      drop_code(origin, sample$variables[seldom])
    } else {
      filter_code(origin, "!is.na({v})", least)
    }
    abort("column", with_code(paste0(
      columns_that(sample$variables[seldom]), " observed in at most ", count_of(least, "row"),
      ", too few for ", count_of(factors, "factor"), ". Leave such columns out"
    ), code))
  }
}

# With a few rows more, the factors still fit a variable so closely that its uniqueness is far too
# low.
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

# The rows of wide data that lie far from the others, by each row's residual `squares`. A model
# cannot tell them, since it gives such a row a factor of its own.
far_rows <- function(squares) {
  typical <- stats::median(squares, na.rm = TRUE)
  spread <- stats::mad(log(squares), na.rm = TRUE)
  far <- squares > typical * max(wide_limits$far, exp(wide_limits$deviations * spread))
  intersect(order(-squares), which(far))
}

# Code that drops the `constant` variables of `table`, if they are so in all of its rows.
constant_code <- function(constant, origin, values) {
  zeros <- core_column_moments(values, rep(1, nrow(values)), 1L)
  zeros <- zeros$mean == 0 & zeros$squares == 0
  if (!origin$listed && identical(sum(zeros), length(constant))) {
    filter_code(origin, "{v} != 0, na.rm = TRUE", 0L)
  } else if (length(constant) <= wide_limits$listed && !origin$sparse) {
    drop_code(origin, constant)
  }
}

# Finds rows that have a factor to themselves. `scores` are any rotation of a fit's.
lone_row_findings <- function(scores, names) {
  decomposition <- qr(scores)
  shares <- rowSums(qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE]^2)
  lone <- names[shares > wide_limits$share]
  if (length(lone) > 0L) {
    rows <- paste0(if (length(lone) > 1L) "rows " else "row ", enumerate(lone))
    finding(
      "suspect", "A whole factor describes little but ", rows, ". An outlying sample does this, ",
      "and so do variables that differ in only a few rows, such as rare genes. Look at that row, ",
      "or leave such variables out.", unless_right,
      doubt = paste("a factor describes little but", rows)
    )
  }
}
