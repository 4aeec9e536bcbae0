# Codes for a missing value that lie next to the answers, where no gap gives them away. They are
# returned as lists of strays, like those of column_strays().

end_codes <- function(table, profile) {
  zeros <- which(profile$values[1L, ] == 0)
  if (are_blank_rows(table$values, zeros, profile$counts[1L, zeros])) {
    return(end_strays(profile, 0, zeros))
  }
  rated <- which(profile$rated & profile$values[1L, ] >= 0 & profile$highest <= most_categories)
  top <- which.max(tabulate(profile$highest[rated]))
  rated <- rated[profile$highest[rated] == top]
  ends <- if (length(rated) >= 4L) false_ends(table$values, profile, rated)
  unlist(lapply(ends, end_strays, profile = profile, columns = rated), recursive = FALSE)
}

end_strays <- function(profile, value, columns) {
  cells <- which(profile$values[, columns] == value, arr.ind = TRUE)
  list(list(
    value = rep(value, nrow(cells)), code = rep(TRUE, nrow(cells)), column = columns[cells[, 2L]],
    count = profile$counts[, columns][cells]
  ))
}

# Whether the `columns` are most of all, and have 0 only in rows that have nothing else.
are_blank_rows <- function(values, columns, counts) {
  length(columns) >= max(5, ncol(values) / 2) && all(counts == counts[[1L]]) &&
    all(values[which(values[, columns[[1L]]] == 0), columns] %in% 0)
}

# Of 0 and the top of a scale, those that are rare and chosen by people who, by their other answers,
# are clearly less extreme than those who choose the value beside it.
false_ends <- function(values, profile, columns) {
  top <- max(profile$highest[columns])
  known <- profile$values[, columns]
  counts <- profile$counts[, columns]
  mass <- function(value) sum(counts[known == value], na.rm = TRUE)
  ends <- c(0, top)
  rare <- c(mass(0) > 0 && mass(0) < mass(1) / 2, mass(top) < mass(top - 1) / 2)
  if (!any(rare)) {
    return(NULL)
  }
  values <- values[spread_rows(nrow(values), 1000L), first_of(columns, 12L)]
  totals <- core_predictions_by_value(values, top + 1)
  means <- totals[, 1L] / totals[, 2L]
  error <- sqrt(1 / totals[ends + 1, 2L] + 1 / totals[c(2, top), 2L])
  ends[which(rare & -diff(means)[c(1, top)] > 4 * error)]
}

# A real end of the scale adds to the correlations, but a code takes from them.
weakens_correlations <- function(values, value) {
  values <- values[, seq_len(min(ncol(values), 50L)), drop = FALSE]
  strength <- function(x) {
    squares <- pairwise_pearson(list(values = x))^2
    mean(squares[upper.tri(squares)], na.rm = TRUE) - 1 / mean(colSums(!is.na(x)))
  }
  with <- strength(values)
  isTRUE(strength(replace(values, values %in% value, NA)) > 1.1 * with + 0.2 / nrow(values))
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
    list(
      value = values[code], code = rep(TRUE, sum(code)), column = rep(j, sum(code)),
      count = profile$counts[code, j]
    )
  })
}
