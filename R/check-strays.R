# Finding the values in a column that are not answers.
#
# Real counts and sizes have far-out values too. So a value is suspect only if it leaves a scale
# that most columns share, is a usual code that stands apart, or is far beyond a column without a
# tail.

# A data frame of each stray `value`, its `column`, and whether it is a `code`.
stray_values <- function(table, profile) {
  p <- length(table$variables)
  found <- c(
    if (!is.null(table$value_labels)) labelled_codes(table, profile), end_codes(table, profile),
    if (!all(profile$rated) || any(profile$values[1L, ] < 0)) distant_strays(table, profile)
  )
  field <- function(name) unlist(lapply(found, `[[`, name), use.names = FALSE)
  if (length(unlist(found)) == 0L) {
    return(NULL)
  }
  strays <- data.frame(lapply(stats::setNames(nm = c("value", "code", "column", "count")), field))
  # Among skewed counts, a lone 99 at the top of a column is chance.
  often <- stats::ave(strays$count, strays$value, FUN = sum) >= max(2, p / 200)
  unlikely <- often | strays$value < 0 | (strays$value > 990 & p < 200)
  strays$code[is.na(strays$code) & unlikely] <- TRUE
  beside <- strays$value == -1 & profile$values[2L, strays$column] %in% 0
  if (any(beside) && !weakens_correlations(table$values, -1)) strays$code[beside] <- NA
  strays <- strays[!is.na(strays$code), ]
  strays[!duplicated(strays[c("value", "column")]), ]
}

# A list of column_strays(), for the columns whose profile leaves room for any.
distant_strays <- function(table, profile) {
  p <- length(table$variables)
  lowest <- profile$values[1L, ]
  gapped <- (profile$gap >= 2 | lowest %in% -1) & profile$distinct <= nrow(profile$values)
  scale <- if (any(gapped)) shared_scale(profile)
  # With more columns or fewer rows, chance puts some value farther out.
  steep <- max(2, p / 20) * (1 + 20 / nrow(table$values))
  open <- profile$distinct > 2 & !table$variables %in% names(table$levels) & profile$gap > 0 & (
    lowest < 0 & lowest %in% c(usual_codes, -8:-1) & profile$values[2L, ] >= 0 |
      lowest < -8 & lowest %in% usual_codes |
      profile$gap > profile$range / 3 & profile$highest %in% usual_codes |
      profile$gap > steep * (profile$range - profile$gap) / 2 & profile$distinct > 5 |
      !is.null(scale) & gapped
  )
  lapply(which(open), column_strays, table$values, profile, scale, steep)
}

# `code` is NA for a value that only looks like one.
column_strays <- function(j, data, profile, scale, steep) {
  known <- !is.na(profile$values[, j])
  values <- profile$values[known, j]
  counts <- profile$counts[known, j]
  strays <- if (profile$distinct[[j]] == length(values)) off_scale(values, counts, scale)
  if (is.null(strays)) {
    codes <- isolated_codes(values, counts)
    kept <- !codes | counts == 1 & values > 0
    typos <- far_values(values[kept], counts[kept], data[, j], steep)
    code <- rep(c(NA, FALSE), c(sum(codes), length(typos)))
    strays <- list(value = c(values[codes], typos), code = code)
  }
  c(
    strays, list(column = rep(j, length(strays$value)), count = counts[match(strays$value, values)])
  )
}

# The ends of the run of whole numbers that most columns with few values use, if it ends abruptly as
# a rating scale does and counts do not. Otherwise NULL. `shared` has all that most columns use.
shared_scale <- function(profile) {
  few <- profile$distinct <= nrow(profile$values)
  values <- profile$values[, few]
  small <- which(abs(values) <= 20 & values == round(values))
  users <- tabulate(values[small] + 22L, 43L) # how many columns have each of -21 to 21
  common <- users >= max(sum(few) / 2, 3)
  if (!any(common)) {
    return(NULL)
  }
  counts <- profile$counts[, few][small][order(values[small])]
  mass <- diff(c(0, cumsum(counts))[c(0L, cumsum(users)) + 1L]) # how many cells have each
  runs <- cumsum(!common)
  run <- which(common & runs == which.max(tabulate(runs[common])))
  top <- max(run)
  if (min(run) == 21L && top >= 25L) run <- run[-1L] # no scale runs from -1 to 3 or more
  fall <- if (min(run) == 22L) 8 else 3 # counts start at 0, and must show more
  abrupt <- users[[top + 1L]] < users[[top]] / fall && mass[[top]] >= 2.5 * users[[top]]
  if (length(run) > 1L && abrupt) structure(range(run) - 22L, shared = which(common) - 22L)
}

# list(value, code) for a column that is on `scale` but for a few values well off it; else NULL.
off_scale <- function(values, counts, scale) {
  if (is.null(scale)) {
    return(NULL)
  }
  distance <- pmax(scale[[1L]] - values, values - scale[[2L]], 0)
  off <- distance > 0
  shared <- attr(scale, "shared")
  distance[values == -1 & -1 %in% shared] <- Inf
  code <- values %in% c(usual_codes, -8:-1, 9, intersect(7:8, if (9 %in% values) 7:8 else shared))
  # In a few rows, a longer scale or a count can leave a small gap by chance.
  sure <- distance >= max(diff(scale), 5) | (scale[[1L]] != 0 & sum(counts) >= 100)
  rare <- counts <= max(2, sum(counts) / 200) & sure
  # Tails thin out, but the same value again and again is a code, however odd.
  heap <- sure & !rare & (distance >= 3 | counts >= 20) &
    sum(off) <= 2L & sum(!off) >= min(4, diff(scale) + 1)
  code <- code | heap
  on_scale <- any(diff(values[!off]) == 1) && sum(counts[off & !code]) <= max(3, sum(counts) / 50)
  if (on_scale && all((distance >= 2 & (code | rare))[off])) {
    list(value = values[off], code = code[off])
  }
}

# Which of a column's ascending values are usual codes that stand apart from all the others.
isolated_codes <- function(values, counts) {
  # A heap at one small negative number, below values that start at 0.
  heap <- values %in% -8:-1 & sum(values < 0) == 1L & counts >= 5 & counts > 3 * counts[3L]
  code <- values %in% usual_codes | heap & length(values) > 12L
  if (sum(!code) < 2L) {
    return(logical(length(values)))
  }
  rest <- range(values[!code])
  distance <- pmax(rest[[1L]] - values, values - rest[[2L]])
  code & (distance > diff(rest) | values < 0 & rest[[1L]] >= 0 & counts > 1)
}

# The few values that lie beyond the rest by `steep` times its range, where that has no long tail.
far_values <- function(values, counts, column, steep) {
  n <- length(values)
  if (n < 6L || max(diff(values)) <= steep * (values[[n - 3L]] - values[[4L]]) && n > 7L) {
    return(numeric())
  }
  if (any(abs(values - round(values, 4L)) > 1e-9)) steep <- 2 * steep # no one typed these
  low <- rep(0:3, 4L)
  high <- rep(0:3, each = 4L)
  for (at in order(-low - high)[-16L]) {
    inner <- c(1L + low[[at]], n - high[[at]])
    if (diff(inner) < 4L) next
    far <- setdiff(seq_len(n), inner[[1L]]:inner[[2L]])
    ends <- values[inner]
    ratio <- min(pmax(ends[[1L]] - values[far], values[far] - ends[[2L]])) / diff(ends)
    if (ratio <= steep) next
    rest <- column[which(column >= ends[[1L]] & column <= ends[[2L]])]
    few <- length(rest) >= 15L && sum(counts[far]) <= max(3, length(rest) / 100)
    if (few && (ratio > 25 * steep || abs(skewness(rest)) < 0.9)) {
      return(values[far])
    }
  }
  numeric()
}

skewness <- function(x) {
  x <- x[!is.na(x)] - mean(x, na.rm = TRUE)
  x <- x / max(abs(x), 0)
  mean(x^3) / mean(x^2)^1.5
}
