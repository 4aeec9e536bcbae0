# Scale scores for predict(): the sums and means of the answers themselves, by a key.

sum_types <- c("sum", "mean")

# Returns a matrix with a column for each scale. Missing answers are prorated: each counts as the
# mean of the row's others on that scale. A row that lacks over the share `max_missing` gets NA.
scale_scores <- function(fit, table, type, key, ends, max_missing) {
  key <- if (is.null(key)) suggested_key(fit) else given_scales(key, names(fit$D))
  warn_of_unequal_levels(fit, key)
  max_missing <- check_share(max_missing, "max_missing")
  used <- rowSums(key != 0) > 0
  check_memory(4 * nrow(table$values) * sum(used), "Scoring", "Give fewer rows as `newdata`.")
  ends <- answer_ends(fit, key, ends)[, used, drop = FALSE]
  values <- as.matrix(table$values[, used, drop = FALSE])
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

# Returns the lowest and highest answer, with a column for each item. An ordered factor has its
# first and last level. Other items have the range of their scale's items in the fitted rows.
answer_ends <- function(fit, key, given) {
  variables <- names(fit$D)
  ends <- matrix(NA_real_, 2L, length(variables), dimnames = list(NULL, variables))
  reversed <- rowSums(key < 0) > 0
  if (!is.null(given)) {
    given <- as_plain(given)
    if (!is.numeric(given) || length(given) != 2L || !all(is.finite(given), diff(given) > 0)) {
      refuse_argument("ends", "the lowest and the highest answer, such as c(1, 5)", given)
    }
    return(replace(ends, TRUE, given))
  }
  if (is.null(fit$data)) {
    if (any(reversed)) {
      abort(
        "argument", "This fit has no rows that tell the ends of the answer scale, about which ",
        quote_names(variables[reversed]), " must be reversed. Give them, as in `ends = c(1, 5)`."
      )
    }
    return(ends)
  }
  own <- apply(as.matrix(fit$data$values), 2L, range, na.rm = TRUE)
  for (j in order(-colSums(key != 0))) { # An item in several scales takes the smallest's range.
    if (any(key[, j] != 0)) ends[, key[, j] != 0] <- range(own[, key[, j] != 0])
  }
  levels <- lengths(fit$input$levels)
  ends[, names(levels)] <- rbind(rep(1, length(levels)), levels)
  report_guessed_ends(ends[, reversed & !variables %in% names(levels), drop = FALSE], own)
  ends
}

# Names the reversed items whose `ends` are in doubt, given the range of each item in `own`. If no
# single item spans the ends, the items may be coded differently, as 0 to 5 beside 1 to 6.
report_guessed_ends <- function(ends, own) {
  alike <- function(ranges, end) colSums(ranges == end) == 2L
  whole <- colSums(ends != round(ends)) == 0
  unspanned <- whole & !vapply(seq_len(ncol(ends)), \(j) any(alike(own, ends[, j])), NA)
  doubtful <- if (any(unspanned)) unspanned else !alike(ends, range(own))
  if (any(doubtful)) {
    end <- ends[, which.max(doubtful)]
    inform(
      "input", "Reversing ", quote_names(colnames(ends)[alike(ends, end)]), " about ",
      enumerate(signif(end, 4L)), ", the range of the scale's answers, although ",
      if (any(unspanned)) {
        "no item has both of those answers. Check that all items are coded alike. "
      } else {
        "other items have another. "
      },
      "If those are not the ends of the answer scale, give `ends`."
    )
  }
}

# Levels are coded from 1, so an item that lacks a level codes the same answers by other numbers.
warn_of_unequal_levels <- function(fit, key) {
  levels <- fit$input$levels
  short <- unique(unlist(lapply(seq_len(ncol(key)), function(j) {
    own <- levels[names(levels) %in% rownames(key)[key[, j] != 0]]
    lacks <- function(some) any(vapply(own, \(all) all(some %in% all) && !all(all %in% some), NA))
    names(Filter(lacks, own))
  })))
  if (length(short) > 0L) {
    warn(
      "scores", columns_that(short, "lacks", "lack"), " some levels of the scale's other items, ",
      "so the same answer counts as another number. Give ordered() the same `levels` for all items."
    )
  }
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
