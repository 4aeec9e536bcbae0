# What the input says about the answers that its items allow.

# Returns the answers in the rows that count, of a list of `samples` together. `values` has each
# column's lowest and highest distinct values, ascending. `ends` has a row for the lowest and one
# for the highest, `counts` has how many observations gave them, and `shares` what proportion.
answer_profile <- function(samples) {
  parts <- lapply(samples, function(sample) as.matrix(weighted_values(sample)))
  values <- do.call(rbind, unname(parts))
  profile <- core_profile(values, 1L)
  columns <- seq_len(ncol(values))
  last <- pmax.int(colSums(!is.na(profile$values)), 1)
  at_ends <- function(field) rbind(field[1L, ], field[cbind(last, columns)])
  n <- sum(vapply(samples, function(sample) row_weights(sample)$n, 0))
  counts <- at_ends(profile$counts)
  list(
    values = profile$values, ends = at_ends(profile$values), counts = counts * n / nrow(values),
    shares = counts / rep(profile$observed, each = 2L)
  )
}

# Returns the ends that an item's levels or value labels declare, or NULL. `labelled` holds values
# named by their labels. Labels may cover only part of a scale, so they declare nothing if some of
# the `given` answers lie beyond them.
declared_ends <- function(labelled, given = NULL) {
  if (length(labelled) < 2L) {
    return(NULL)
  }
  labelled <- sort(labelled)
  void <- is_outside_scale(names(labelled)) | is_code_level(as.character(labelled))
  answers <- labelled[!void]
  given <- setdiff(given, c(labelled, NA, NaN))
  if (length(answers) > 1L && all(given > min(answers) & given < max(answers))) range(answers)
}

# Tells whether an end of the ascending `values` stands apart, as a code for a missing value does.
has_detached_end <- function(values) {
  steps <- diff(values)
  last <- length(steps)
  last > 1L && (steps[[1L]] >= 2 * max(steps[-1L]) || steps[[last]] >= 2 * max(steps[-last]))
}

# Tells whether the levels `some` are a proper part of the levels `all`.
lacks_levels <- function(some, all) length(some) < length(all) && all(names(some) %in% names(all))
