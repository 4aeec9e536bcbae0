# The report of summary.idfa_groups(): one model's parameters, with intervals where groups differ.

groups_summary_report <- function(x, style) {
  groups <- open_stored(x$groups)
  type <- x$parameters$type
  own <- !is.na(x$parameters$group)
  # A few groups stand side by side, and many get a row each.
  by_group <- function(cells) if (length(groups$n) > most_intervals) t(cells) else cells
  crossed <- function(cells, ...) tapply(cells, lapply(list(...), \(x) factor(x, unique(x))), c)
  blank <- function(cells) replace(cells, is.na(cells), "")
  with_intervals <- function(title, chosen) {
    table <- x$parameters[chosen & own, ]
    if (nrow(table) > 0L) {
      terms <- substr(table$term, 1L, nchar(table$term) - nchar(table$group) - 3L)
      terms <- switch(table$type[[1L]], mean = table$factor, intercept = table$variable, terms)
      cells <- interval_cells(table$estimate, table$conf.low, table$conf.high, style$digits)
      cells <- by_group(blank(crossed(cells, terms, table$group)))
      split_blocks(paste0(title, ", with ", 100 * x$level, "% intervals"), cells, most_intervals)
    }
  }
  shared <- x$parameters[type %in% location_types & !own, ]
  uniquenesses <- groups$models[[groups$shown]]$uniquenesses
  c(
    list(c(groups_header(groups), paste0("The model is ", invariance_names[[groups$shown]], "."))),
    tests_blocks(groups), utils::head(common_blocks(groups, style), 1L),
    list(
      if (nrow(shared) > 0L) {
        heads <- substring(shared$term, nchar(shared$variable) + 2L)
        heads <- sub("^threshold", "Threshold ", sub("^intercept", "Intercept", heads))
        table_block(
          paste("Common", enumerate(paste0(unique(shared$type), "s"))),
          blank(crossed(fixed(shared$estimate, style$digits), shared$variable, heads)),
          paste0("In pooled standard deviations, at the factor means of ", names(groups$n)[1L], ".")
        )
      }
    ),
    with_intervals("Free loadings", type == "loading"),
    with_intervals("Free intercepts", type == "intercept"),
    with_intervals("Free thresholds", type == "threshold"),
    with_intervals("Factor covariances", type == "covariance"),
    with_intervals("Residual correlations", type == "residual"),
    with_intervals(paste("Factor means relative to", names(groups$n)[[1L]]), type == "mean"),
    split_blocks("Uniquenesses", by_group(number_cells(uniquenesses, style$digits)), most_columns)
  )
}

# Returns the table in blocks of up to `most` columns.
split_blocks <- function(title, cells, most) {
  parts <- split(seq_len(ncol(cells)), (seq_len(ncol(cells)) - 1L) %/% most)
  lapply(unname(parts), function(part) {
    table_block(paste0(title, if (part[[1L]] > 1L) " (continued)"), cells[, part, drop = FALSE])
  })
}
