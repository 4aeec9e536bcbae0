# Faults that are peculiar to data with many variables, such as genes.

wide_limits <- list(
  cells = 10000L, # enough to tell counts by
  genes = 1000L, tall = 20, # the least rows of a matrix of genes, in all and for each sample
  alike = 0.8, # the genes' own levels make samples correlate more than this
  names = 5L, listed = 20L, # that tell names from numbers; the most that code lists
  variables = 100L, rows = 5L, # beyond these, and rows for each factor, one row should weigh little
  share = 0.9 # of a factor's variance, which makes it a single row's
)

count_suspects <- function(table) {
  values <- if (is.matrix(table$values)) table$values else table$values@x
  values <- stats::na.omit(values[spread_rows(length(values), wide_limits$cells)])
  if (all(values >= 0 & values == round(values)) && max(values, 0) > most_categories) {
    list(new_suspect(
      NULL, NULL, "the values seem to be raw counts",
      "The assay seems to hold raw counts, whose factors mostly follow the depth of sequencing.",
      "Normalise them and take logarithms, as limma's voom() or a `logcounts` assay does"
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
