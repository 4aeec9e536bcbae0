# Scale scores for predict(): the sums and means of the answers themselves, by a key.

sum_types <- c("sum", "mean")

# A matrix with a column for each scale. A row that lacks some of a scale's answers gets the mean of
# the others in their place, unless it lacks more than the share `max_missing`.
scale_scores <- function(fit, table, type, key, ends, max_missing) {
  key <- if (is.null(key)) scale_key(fit) else given_scales(key, names(fit$D))
  warn_of_unequal_levels(fit, key)
  max_missing <- check_share(max_missing, "max_missing")
  used <- rowSums(key != 0) > 0
  check_memory(4 * nrow(table$values) * sum(used), "Scoring", "Give fewer rows as `newdata`.")
  ends <- answer_ends(fit, key, ends)[, used, drop = FALSE]
  values <- as.matrix(table$values[, used, drop = FALSE])
  key <- key[used, , drop = FALSE]
  warn_of_answers_beyond(values, ends)
  answered <- !is.na(values)
  turned <- (key < 0) * replace(colSums(ends), is.na(ends[1L, ]), 0)
  counts <- answered %*% abs(key)
  sums <- replace(values, !answered, 0) %*% key + answered %*% turned
  sizes <- rep(colSums(abs(key)), each = nrow(values))
  scores <- if (type == "sum") sums * (sizes / counts) else sums / counts
  replace(scores, counts == 0 | sizes - counts > max_missing * sizes + 1e-8, NA)
}

# The ends of the answer scale, as a matrix with a column for each item. Ordered factors know their
# own. Other items have the range that their scale's items have together in the fitted rows.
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
  for (j in order(-colSums(key != 0))) { # an item's smallest scale has the last word
    if (any(key[, j] != 0)) ends[, key[, j] != 0] <- range(own[, key[, j] != 0])
  }
  levels <- lengths(fit$input$levels)
  ends[, names(levels)] <- rbind(rep(1, length(levels)), levels)
  narrow <- reversed & colSums(ends != range(own)) > 0 & !variables %in% names(levels)
  for (j in first_of(which(narrow), 1L)) {
    inform(
      "input", "Reversing `", variables[[j]], "` about ", enumerate(signif(ends[, j], 4L)),
      ", the range of its scale's answers, although other items have another. If those are not ",
      "the ends of the answer scale, give `ends`."
    )
  }
  ends
}

# Levels are numbered from 1, so an item that lacks one of them is on another scale than the rest.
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

# Only a rating scale has answers that are impossible.
warn_of_answers_beyond <- function(values, ends) {
  rated <- colSums(ends %% 1) == 0 & ends[2L, ] - ends[1L, ] < most_categories
  beyond <- rated & rowSums(t(values) < ends[1L, ] | t(values) > ends[2L, ], na.rm = TRUE) > 0
  if (any(beyond, na.rm = TRUE)) {
    warn(
      "scores", columns_that(colnames(ends)[which(beyond)], "has", "have"), " answers beyond the ",
      "ends of the scale, which are added as they are. Set codes for a missing value to NA, or ",
      "give the right `ends`."
    )
  }
}
