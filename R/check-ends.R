# Checks for missing-value codes that adjoin the rating scale, so that no gap reveals them. The
# codes are returned as lists of new_strays(): see check-strays.R.

end_limits <- list(
  items = 4L, # fewer items on one scale predict each other too poorly
  # A quick test on a small sample clears most data, and a full test decides the rest.
  quick = c(rows = 240L, columns = 8L), full = c(rows = 1000L, columns = 12L),
  # Critical values for the z statistics of step_tests(): at an end; at a -1 below a scale that goes
  # past 2; at any other step; and the value below which the quick test clears an end.
  z = c(end = 4, lopsided = 1, rest = 1, clear = -1),
  cells = 10L, # fewer cells do not tell the standard error of their mean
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
  ends <- if (length(rated) >= end_limits$items) dont_know_ends(table$values, profile, rated)
  if (length(ends) > 0L) lapply(ends, end_strays, profile, rated)
}

end_strays <- function(value, profile, columns) {
  cells <- which(profile$values[, columns] == value, arr.ind = TRUE)
  new_strays(rep(value, nrow(cells)), TRUE, columns[cells[, 2L]], profile$counts[, columns][cells])
}

# Whether 0 marks unanswered rows: `columns` are at least half of all, and are 0 in the same rows.
are_blank_rows <- function(values, columns, counts) {
  length(columns) >= max(end_limits$blank, ncol(values) / 2) && all(counts == counts[[1L]]) &&
    counts[[1L]] < nrow(values) &&
    all(values[which(values[, columns[[1L]]] == 0), columns] %in% 0)
}

# Returns the end values of a scale that behave like "don't know". The top value is tested, and so
# is a bottom value of 0 or -1. Such an end breaks an otherwise rising trend: by their other
# answers, people who choose it are clearly less extreme than those who choose the value beside it.
dont_know_ends <- function(values, profile, columns) {
  ends <- c(min(profile$values[1L, columns]), profile$highest[[columns[[1L]]]])
  tested <- c(ends[[1L]] <= 0, TRUE)
  part <- function(size) {
    values[spread_rows(nrow(values), size[["rows"]]), utils::head(columns, size[["columns"]])]
  }
  falls <- step_tests(part(end_limits$quick), ends, FALSE)$ends
  if (isTRUE(all(falls[tested] < end_limits$z[["clear"]]))) {
    return(NULL)
  }
  values <- part(end_limits$full)
  lopsided <- ends[[1L]] == -1 && ends[[2L]] > 2
  needed <- end_limits$z[c(if (lopsided) "lopsided" else "end", "end")]
  # End values improve the prediction, unless the same people use a code repeatedly. So try both.
  broken <- breaks_trend(values, ends, TRUE, needed) |
    breaks_trend(values, ends, FALSE, needed[[2L]])
  counts <- vapply(ends, function(end) sum(values == end, na.rm = TRUE), 0)
  rare <- counts < end_limits$share * sum(!is.na(values))
  ends[tested & broken & rare & counts >= end_limits$cells]
}

# Compares, between adjacent values of the scale, the mean answer that a row's other items predict.
# Returns z statistics for a fall in that mean at all `steps` and at the two `ends`, and whether the
# mean `rises` from bottom to top. `with_ends` lets the end values serve as predictors.
step_tests <- function(values, ends, with_ends) {
  m <- ends[[2L]] - ends[[1L]] + 1
  sums <- core_predictions_by_value(values, ends[[1L]], m, with_ends)
  means <- sums[, 1L] / sums[, 2L]
  variances <- (sums[, 3L] - 2 * means * sums[, 4L] + means^2 * sums[, 5L]) / sums[, 2L]^2
  steps <- (means[-m] - means[-1L]) / sqrt(pmax.int(variances[-m] + variances[-1L], 0))
  list(ends = steps[c(1, m - 1)], steps = steps, rises = means[[1L]] < means[[m]])
}

# For each end of the scale, whether its step is the only fall in a trend that otherwise rises.
breaks_trend <- function(values, ends, with_ends, critical) {
  falls <- step_tests(values, ends, with_ends)
  alone <- sum(falls$steps >= end_limits$z[["rest"]]) == 1L
  (falls$ends > critical & alone & falls$rises) %in% TRUE
}

# Returns the values at either end of a column whose SPSS or Stata label marks a non-answer.
labelled_codes <- function(table, profile) {
  lapply(intersect(names(table$value_labels), table$variables), function(name) {
    labels <- table$value_labels[[name]]
    j <- match(name, table$variables)
    values <- profile$values[, j]
    code <- values %in% labels[is_no_answer(names(labels))] & !is.na(values)
    rest <- values[!code & !is.na(values)]
    code <- code & (values < min(rest, Inf) | values > max(rest, -Inf))
    new_strays(values[code], TRUE, j, profile$counts[code, j], sure = TRUE)
  })
}
