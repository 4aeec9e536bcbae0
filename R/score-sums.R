# Scale scores for predict(): the sums and means of the answers themselves, by a key.

sum_types <- c("sum", "mean")

# Returns a matrix with a column for each scale. Missing answers are prorated: each counts as the
# mean of the row's others on that scale. A row that lacks over the share `max_missing` gets NA.
scale_scores <- function(fit, table, type, key, ends, max_missing) {
  max_missing <- check_share(max_missing, "max_missing")
  recoded <- describe_unequal_levels(fit, key)
  if (!is.null(recoded)) abort("column", recoded)
  used <- rowSums(key != 0) > 0
  check_memory(4 * nrow(table$values) * sum(used), "Scoring", "Give fewer rows as `newdata`.")
  ends <- answer_ends(fit, key, ends)[, used, drop = FALSE]
  values <- as.matrix(table$values[, match(colnames(ends), table$variables), drop = FALSE])
  key <- key[used, , drop = FALSE]
  warn_of_answers_beyond(values, ends)
  answered <- !is.na(values)
  reversal <- (key < 0) * replace(colSums(ends), is.na(ends[1L, ]), 0)
  counts <- answered %*% abs(key)
  sums <- replace(values, !answered, 0) %*% key + answered %*% reversal
  sizes <- rep(colSums(abs(key)), each = nrow(values))
  scores <- if (type == "sum") sums * (sizes / counts) else sums / counts
  replace(scores, counts == 0 | sizes - counts > max_missing * sizes + 1e-8, NA)
}

# Worded levels count from 1, so an item that lacks a level may count the same answers as other
# numbers. This returns a description of such items, or NULL.
describe_unequal_levels <- function(fit, key) {
  levels <- lapply(fit$problem$source$levels, function(set) set[!is_outside_scale(names(set))])
  short <- unique(unlist(lapply(seq_len(ncol(key)), function(j) {
    own <- levels[names(levels) %in% rownames(key)[key[, j] != 0]]
    shifted <- function(some, all) lacks_levels(some, all) && any(some != all[names(some)])
    names(Filter(function(some) any(vapply(unique(own), shifted, NA, some = some)), own))
  })))
  if (length(short) > 0L) {
    paste0(
      columns_that(short, "lacks", "lack"), " some levels of the scale's other items, so the same ",
      "answer counts as another number. Give ordered() the same `levels` for all items, or ",
      "convert them to numbers."
    )
  }
}

warn_of_unequal_levels <- function(fit, key) {
  recoded <- describe_unequal_levels(fit, key)
  if (!is.null(recoded)) warn("scores", recoded)
}

# Only rating scales, with a few whole values, are checked. A continuous variable has no fixed ends.
warn_of_answers_beyond <- function(values, ends) {
  rated <- colSums(ends != round(ends)) == 0 & ends[2L, ] - ends[1L, ] < most_categories
  beyond <- rated & rowSums(t(values) < ends[1L, ] | t(values) > ends[2L, ], na.rm = TRUE) > 0
  if (any(beyond, na.rm = TRUE)) {
    warn(
      "scores", columns_that(colnames(ends)[which(beyond)], "has", "have"), " answers beyond the ",
      "ends of the scale, which are added as they are. Set codes for a missing value to NA, or ",
      "give the right `ends`."
    )
  }
}
