# Codes for a missing value that lie next to the answers, where no gap gives them away. They are
# returned as lists of strays, like those of column_strays().

end_limits <- list(
  items = 4L, # fewer on one scale predict each other too poorly
  glance = c(rows = 240L, columns = 8L), look = c(rows = 1000L, columns = 12L), # clear; decide
  # Standard errors by which the order must break: at an end, which every fit tests; at a -1 that
  # no usual scale has; and among the rest. A glance clears an end that keeps it by as much.
  errors = c(end = 4, lopsided = 1, rest = 1, clear = -1),
  share = 0.25, # a commoner value is an answer, such as "not at all", however it behaves
  blank = 5L # with fewer items, a row of zeros can be someone's answers
)

end_codes <- function(table, profile) {
  zeros <- which(profile$values[1L, ] == 0)
  if (are_blank_rows(table$values, zeros, profile$counts[1L, zeros])) {
    return(list(end_strays(0, profile, zeros)))
  }
  rated <- which(profile$rated & profile$values[1L, ] >= -1 & profile$highest <= most_categories)
  rated <- rated[profile$highest[rated] == which.max(tabulate(profile$highest[rated]))]
  ends <- if (length(rated) >= end_limits$items) false_ends(table$values, profile, rated)
  if (length(ends) > 0L) lapply(ends, end_strays, profile, rated)
}

end_strays <- function(value, profile, columns) {
  cells <- which(profile$values[, columns] == value, arr.ind = TRUE)
  new_strays(rep(value, nrow(cells)), TRUE, columns[cells[, 2L]], profile$counts[, columns][cells])
}

# Whether the `columns` are most of all, and have 0 only in rows that have nothing else.
are_blank_rows <- function(values, columns, counts) {
  length(columns) >= max(end_limits$blank, ncol(values) / 2) && all(counts == counts[[1L]]) &&
    counts[[1L]] < nrow(values) &&
    all(values[which(values[, columns[[1L]]] == 0), columns] %in% 0)
}

# Finds the ends of a scale that behave like "don't know": its top value, or a 0 or -1 at its foot.
# The people who choose such an end are, by their other answers, clearly less extreme than those who
# choose the value beside it, although the rest of the scale is in order.
false_ends <- function(values, profile, columns) {
  ends <- c(min(profile$values[1L, columns]), profile$highest[[columns[[1L]]]])
  tested <- c(ends[[1L]] <= 0, TRUE)
  part <- function(look) {
    values[spread_rows(nrow(values), look[["rows"]]), first_of(columns, look[["columns"]])]
  }
  falls <- end_falls(part(end_limits$glance), ends, FALSE)$ends
  if (isTRUE(all(falls[tested] < end_limits$errors[["clear"]]))) {
    return(NULL)
  }
  values <- part(end_limits$look)
  lopsided <- ends[[1L]] == -1 && ends[[2L]] > 2
  needed <- end_limits$errors[c(if (lopsided) "lopsided" else "end", "end")]
  # The ends help to predict, unless the same people use a code again and again.
  false <- is_false_end(values, ends, TRUE, needed) |
    is_false_end(values, ends, FALSE, needed[[2L]])
  Filter(function(end) mean(values == end, na.rm = TRUE) < end_limits$share, ends[tested & false])
}

# By how many standard errors people's other answers fall over each of the scale's `steps`, and over
# those at its `ends`; and whether the scale `rises` from end to end.
end_falls <- function(values, ends, with_ends) {
  m <- ends[[2L]] - ends[[1L]] + 1
  sums <- core_predictions_by_value(values, ends[[1L]], m, with_ends)
  means <- sums[, 1L] / sums[, 2L]
  variances <- (sums[, 3L] - 2 * means * sums[, 4L] + means^2 * sums[, 5L]) / sums[, 2L]^2
  steps <- (means[-m] - means[-1L]) / sqrt(pmax.int(variances[-m] + variances[-1L], 0))
  list(ends = steps[c(1, m - 1)], steps = steps, rises = means[[1L]] < means[[m]])
}

# For each end, whether it lies among the other values, which rise.
is_false_end <- function(values, ends, with_ends, errors) {
  falls <- end_falls(values, ends, with_ends)
  alone <- sum(falls$steps >= end_limits$errors[["rest"]]) == 1L
  (falls$ends > errors & alone & falls$rises) %in% TRUE
}

# Values at either end of a column whose SPSS or Stata label says that they are no answer.
labelled_codes <- function(table, profile) {
  lapply(intersect(names(table$value_labels), table$variables), function(name) {
    labels <- table$value_labels[[name]]
    j <- match(name, table$variables)
    values <- profile$values[, j]
    code <- values %in% labels[is_no_answer(names(labels))] & !is.na(values)
    rest <- values[!code & !is.na(values)]
    code <- code & (values < min(rest, Inf) | values > max(rest, -Inf))
    new_strays(values[code], TRUE, j, profile$counts[code, j])
  })
}
