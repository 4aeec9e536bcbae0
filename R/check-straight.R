# Straight-lining: rows that give one answer throughout. Without reversed items such rows can be
# honest, so they are suspect only where they contradict some.

straight_limits <- list(
  items = 6L, # on one scale, that a row must answer; with fewer, honest answers often agree
  rows = 4L, share = 0.01, # fewer such rows than either of these do not matter
  look = c(rows = 5000L, columns = 60L), # on which their effect is measured
  opposed = 0.2, errors = 4, # how far below 0, also in standard errors, a reversed pair correlates
  reversed = 0.15, # the least share of such pairs among all that correlate as much
  contradiction = 0.5, # the product of such a pair's standard scores that contradicts it
  shift = 0.025 # by which those rows must weaken the correlations of such pairs, on average
)

# The columns of whole numbers that have the commonest pair of ends.
rating_columns <- function(profile) {
  few <- which(profile$whole == 1 & profile$distinct > 1 & profile$distinct <= most_categories)
  ends <- complex(real = profile$values[1L, few], imaginary = profile$highest[few])
  few[match(ends, ends) == which.max(tabulate(match(ends, ends)))]
}

# Returns the `rows` that have one answer in all the `columns` that they answer. It gives up, with
# NULL, once fewer than `fewest` can be left.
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

straight_suspects <- function(table, origin) {
  columns <- rating_columns(table$profile)
  fewest <- max(straight_limits$rows, straight_limits$share * nrow(table$values))
  rows <- straight_rows(table$values, columns, fewest)
  shift <- if (length(rows) >= fewest) straight_shift(table$values, columns, rows)
  if (isTRUE(shift >= straight_limits$shift)) {
    counted <- count_of(length(rows), "row")
    list(new_suspect(
      NULL, NULL, paste(counted, "give one answer throughout, even to reversed items"),
      paste0(
        "In ", counted, " of ", big_number(nrow(table$values)), " every answer is the same, even ",
        "to items that are reversed. Careless answers like these make a false factor: they weaken ",
        "the negative correlations by ", fixed(shift, 2L), " on average."
      ),
      "Leave such rows out, also of any separate weights or groups",
      straight_code(origin, table, columns)
    ))
  }
}

# How far the straight `rows` weaken the correlations of opposed items. It is NULL unless those that
# contradict such items outnumber the rows that are straight but for one answer, as honest rows
# cannot.
straight_shift <- function(values, columns, rows) {
  limits <- straight_limits
  looked <- spread_rows(nrow(values), limits$look[["rows"]])
  values <- values[looked, columns[spread_rows(length(columns), limits$look[["columns"]])]]
  straight <- looked %in% rows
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

straight_code <- function(origin, table, columns) {
  short <- if (anyNA(table$values)) paste(" || sum(!is.na(.a)) <", straight_limits$items)
  fill_code(paste0(
    "{x} <- {x}[apply(subset({x}, select = {columns}), 1, function(.a) length(table(.a)) > 1",
    short, "), ]"
  ), origin, table$variables[columns])
}
