# The check for straight-lining: rows that give one answer to every item. Without reverse-keyed
# items such rows can be honest, so they are suspect only if they contradict reverse-keyed items.

straight_limits <- list(
  items = 6L, # the fewest items that a row must answer; with fewer, honest answers often agree
  rows = 4L, share = 0.01, # the least number and share of straight rows that matter
  sample = c(rows = 5000L, columns = 60L), # the most data on which their effect is measured
  opposed = 0.2, errors = 4, # a reversed pair's correlation is this far below 0, and this many SEs
  reversed = 0.15, # the least share of reversed pairs among all pairs that correlate as strongly
  contradiction = 0.5, # an answer contradicts reversed pairs if its mean z product exceeds this
  shift = 0.025 # the least mean amount by which straight rows must weaken those pairs' correlations
)

# Returns the columns of a few whole numbers that share the commonest minimum and maximum.
rating_columns <- function(profile) {
  few <- which(profile$categorical)
  ends <- complex(real = profile$values[1L, few], imaginary = profile$highest[few])
  few[match(ends, ends) == which.max(tabulate(match(ends, ends)))]
}

# Returns the rows that give the same answer in all of the `columns` that they answer. The result is
# NULL if there are too few columns, or as soon as fewer than `fewest` rows remain.
straight_rows <- function(values, columns, fewest = 0) {
  if (length(columns) < straight_limits$items) {
    return(NULL)
  }
  answers <- values[, columns[[1L]]]
  rows <- seq_along(answers)
  for (j in columns[-1L]) {
    own <- values[rows, j]
    kept <- own == answers
    if (anyNA(kept)) {
      answers[is.na(answers)] <- own[is.na(answers)]
      kept[is.na(kept)] <- TRUE
    }
    rows <- rows[kept]
    answers <- answers[kept]
    if (length(rows) < fewest) {
      return(NULL)
    }
  }
  rows[rowSums(!is.na(values[rows, columns, drop = FALSE])) >= straight_limits$items]
}

straight_suspects <- function(table) {
  columns <- rating_columns(table$profile)
  fewest <- max(straight_limits$rows, straight_limits$share * nrow(table$values))
  rows <- straight_rows(table$values, columns, fewest)
  shift <- if (length(rows) >= fewest) straight_shift(table$values, columns, rows)
  if (isTRUE(shift >= straight_limits$shift)) {
    counted <- count_of(length(rows), "row")
    least <- if (anyNA(table$values)) straight_limits$items
    list(new_suspect(
      NULL, NULL, paste(counted, "give one answer throughout, even to reversed items"),
      paste0(
        "In ", counted, " of ", big_number(nrow(table$values)), " every answer is the same, even ",
        "to items that are reversed. Careless answers like these make a false factor: they weaken ",
        "the negative correlations by ", fixed(shift, 2L), " on average."
      ),
      "Leave such rows out, also of any separate weights or groups",
      new_step("drop_straight", table$variables[columns], least = least)
    ))
  }
}

# Returns the mean amount by which the straight `rows` weaken the correlations of reversed pairs.
# Honest straight rows are rarer than rows that are straight but for one answer, so the result is
# NULL unless the straight rows that contradict such pairs outnumber those near misses.
straight_shift <- function(values, columns, rows) {
  limits <- straight_limits
  sampled <- spread_rows(nrow(values), limits$sample[["rows"]])
  values <- values[sampled, columns[spread_rows(length(columns), limits$sample[["columns"]])]]
  straight <- sampled %in% rows
  if (sum(!straight) < least_checked) {
    return(NULL)
  }
  others <- values[!straight, ]
  without <- pairwise_pearson(list(values = others))
  related <- abs(without) > max(limits$opposed, limits$errors / sqrt(nrow(others)))
  pairs <- upper_pairs(related & without < 0)
  if (nrow(pairs) < limits$reversed * nrow(upper_pairs(related))) {
    return(NULL)
  }
  center <- colMeans(others, na.rm = TRUE)
  spread <- apply(others, 2L, stats::sd, na.rm = TRUE)
  answers <- rowMeans(values[straight, , drop = FALSE], na.rm = TRUE)
  contradicting <- Filter(function(answer) {
    z <- (answer - center) / spread
    isTRUE(mean(z[pairs[, 1L]] * z[pairs[, 2L]]) > limits$contradiction)
  }, unique(answers))
  nearly <- vapply(contradicting, function(answer) {
    sum(rowSums(others != answer, na.rm = TRUE) == 1L)
  }, 0)
  if (sum(answers %in% contradicting) >= max(limits$rows, sum(nearly) + 1)) {
    mean((pairwise_pearson(list(values = values)) - without)[pairs])
  }
}
