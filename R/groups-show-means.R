# The report's answer to whether the groups' differences matter: effect sizes and factor means.

# No more columns of intervals than this fit on a page.
most_intervals <- 3L

effects_block <- function(x, style) {
  if (is.null(x$effects)) {
    return(NULL)
  }
  effects <- x$effects[order(-x$effects$d), ]
  name <- function(variables) shorten(display_names(x$fits[[1L]], variables), longest_label)
  unknown <- setdiff(effects$variable[is.na(effects$d)], names(which(is_exact(x$fits[[1L]]))))
  top <- effects[!duplicated(effects$variable) & !is.na(effects$d), ]
  top <- utils::head(top[round(top$d, style$digits) > 0, ], 3L)
  # These are the largest of many. Two groups have one difference for each item.
  tried <- length(unique(effects$variable)) * (length(x$n) - 1L)
  chance <- top$d^2 + top$noise^2 < stats::qchisq(1 - 0.05 / tried, 1) * top$noise^2 &
    !top$variable %in% x$biased
  where <- paste0(" in ", top$group, ifelse(chance, ", perhaps by chance", ""))
  sizes <- paste0(name(top$variable), " (", fixed(top$d, style$digits), where, ")")
  c(
    if (nrow(top) > 0L) paste0("Largest effect sizes, d: ", enumerate(sizes), "."),
    if (nrow(top) == 0L && !all(is.na(effects$d))) "No item's effect size, d, exceeds its noise.",
    if (length(unknown) > 0L) {
      paste0("No d for ", enumerate(name(unknown), 6L), ", as too few other items share a factor.")
    },
    paste(
      "An item's d is how far its expected answer in a group lies from the groups' average, at the",
      "same factor values, in standard deviations."
    ),
    at_console("$effects has all.")
  )
}

# The means have a row for each group. Only a single difference has a row for each factor instead.
means_blocks <- function(x, style) {
  shared <- shared_parameters[seq_len(match(x$shown, shared_parameters))]
  note <- paste0(
    "These and the common loadings assume equal ", enumerate(shared),
    if (any(x$freed)) ", except those that are free", "."
  )
  limits <- x$mean_intervals
  rows <- if (nrow(x$means) == 2L) 2L else TRUE
  if (!is.null(limits) && isTRUE(rows) && ncol(x$means) > most_intervals) {
    reach <- fixed(max(x$means - limits$low, limits$high - x$means), style$digits)
    note <- c(
      paste("Their 95% intervals reach at most", reach, "to either side."),
      at_console("$mean_intervals has each."), note
    )
    limits <- NULL
  }
  cells <- factor_cells(x$means, style)
  if (!is.null(limits)) {
    colnames(cells) <- colnames(x$means)
    cells[] <- interval_cells(x$means, limits$low, limits$high, style$digits)
    cells[1L, ] <- "reference"
  }
  cells <- cells[rows, , drop = FALSE]
  title <- paste0(
    "Factor means relative to ", rownames(x$means)[[1L]],
    if (!is.null(limits)) ", with 95% intervals"
  )
  freed <- if (!is.null(x$freed_means)) factor_cells(x$freed_means[rows, , drop = FALSE], style)
  shift <- describe_shift(x, style)
  if (nrow(cells) == 1L) cells <- `rownames<-`(t(cells), colnames(x$means))
  if (is.null(freed) || ncol(cells) == 1L) {
    return(list(table_block(title, cbind(cells, `Items freed` = c(freed)), c(note, shift))))
  }
  list(
    table_block(title, cells, note),
    table_block("Factor means with the most biased items freed", freed, shift)
  )
}

describe_shift <- function(x, style) {
  if (is.null(x$freed_means)) {
    return(if (x$shown == "intercepts" && !all(is.na(x$effects$d))) {
      "No item is clearly biased enough to be freed."
    })
  }
  shifts <- abs(x$freed_means - x$means)
  at <- which(shifts == max(shifts), arr.ind = TRUE)[1L, , drop = FALSE]
  paste0(
    "Freeing the loadings and intercepts of ", enumerate(x$biased), " moves a mean by at most ",
    fixed(max(shifts), style$digits), " standard deviations: ", colnames(shifts)[[at[[2L]]]],
    " in ", rownames(shifts)[[at[[1L]]]], " goes from ", fixed(x$means[at], style$digits), " to ",
    fixed(x$freed_means[at], style$digits), "."
  )
}
