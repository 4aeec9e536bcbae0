# The lowest and highest possible answers, about which a key's reversed items are turned.

answer_limits <- list(
  slip = 2.5, # up to this many answers at an end that no other item has may be typing errors
  # An end is firm if more observations, or a greater share of them, chose it. Some would then have
  # chosen a further answer, had there been one.
  firm = c(count = 20, share = 0.2),
  sparse = 5 # with up to this many observations at an end, several further answers may be unused
)

# Returns the ends, with a column for each item. An item that `key` does not reverse needs none: if
# none are given or declared, it has the range of the key's items in the fitted rows, or else NA.
answer_ends <- function(fit, key, given) {
  variables <- names(fit$D)
  ends <- given_ends(given, variables)
  used <- rowSums(key != 0) > 0
  open <- used & is.na(ends[1L, ])
  if (!any(open)) {
    return(ends)
  }
  sample <- fit$problem$sample
  answers <- fit$problem$source$answers %||% if (!is.null(sample)) answer_profile(list(sample))
  reversed <- rowSums(key < 0) > 0
  described <- variables %in% c(names(fit$problem$source$levels), names(sample$value_labels))
  for (j in which(open & (reversed | described))) {
    ends[, j] <- item_ends(fit, j, answers, smallest_scale(key, j), reversed[[j]]) %||% NA
  }
  unknown <- is.na(ends[1L, ])
  if (any(unknown & reversed)) refuse_unknown_ends(variables, unknown & reversed, answers)
  if (!is.null(answers)) ends[, unknown] <- range(answers$ends[, used], na.rm = TRUE)
  ends
}

# Returns the user's `ends` as a matrix, with NA for the items that it leaves out.
given_ends <- function(given, variables) {
  ends <- matrix(NA_real_, 2L, length(variables), dimnames = list(NULL, variables))
  if (is.null(given)) {
    return(ends)
  }
  pairs <- lapply(if (is.list(given)) given else list(given), as_plain)
  items <- names(pairs) %||% character(length(pairs))
  is_pair <- function(x) is.numeric(x) && length(x) == 2L && all(is.finite(x), x[[1L]] < x[[2L]])
  if (length(pairs) == 0L || anyDuplicated(items) || !all(vapply(pairs, is_pair, NA))) {
    wanted <- "the lowest and the highest answer, such as c(1, 5), or a list of such pairs by item"
    refuse_argument("ends", wanted, given)
  }
  for (unknown in setdiff(items, c(variables, ""))) {
    abort(
      "argument", "`ends` has the item `", unknown, "`, which the fit lacks. ",
      suggest(unknown, variables)
    )
  }
  at <- match(variables, items, nomatch = match("", items))
  ends[, !is.na(at)] <- unlist(pairs[at[!is.na(at)]])
  ends
}

# Returns the items of the smallest scale that holds item j.
smallest_scale <- function(key, j) {
  scales <- key[, key[j, ] != 0, drop = FALSE] != 0
  which(scales[, which.min(colSums(scales))])
}

# Returns the ends of item j, or NULL if they are in doubt. `answers` is from answer_profile(), and
# `peers` are the items of its scale. The rows are consulted only if the item is `reversed`.
item_ends <- function(fit, j, answers, peers, reversed) {
  item <- names(fit$D)[[j]]
  levels <- fit$problem$source$levels[[item]]
  shown <- function() if (reversed && !is.null(answers)) shown_ends(answers, j, peers)
  if (is.null(levels)) {
    labels <- fit$problem$sample$value_labels[[item]]
    ends <- declared_ends(labels, answers$values[, j])
    inside <- labels[labels >= ends[1L] & labels <= ends[2L]]
    trusted <- !is.null(ends) && !has_detached_end(sort(unique(c(inside, answers$values[, j]))))
    return(if (trusted) ends else shown())
  }
  # By default ordered() makes levels of only the answers that occur, which declares nothing.
  ends <- declared_ends(levels)
  default <- !is.null(answers) && all(levels %in% answers$values[, j]) &&
    any(vapply(fit$problem$source$levels, lacks_levels, NA, some = levels))
  if (!default || can_start_scale(ends[1L] %||% 1) && all(ends == shown())) ends
}

# Returns the ends that the rows show for item j, or NULL if they leave them in doubt.
shown_ends <- function(answers, j, peers) {
  ends <- c(-shown_end(answers, 1L, j, peers), shown_end(answers, 2L, j, peers))
  spanned <- !anyNA(ends) && can_start_scale(ends[[1L]]) &&
    any(colSums(answers$ends == ends) == 2L, na.rm = TRUE)
  if (spanned) {
    values <- sort(unique(c(ends, answers$values[, peers])))
    if (!has_detached_end(values[values >= ends[[1L]] & values <= ends[[2L]]])) ends
  }
}

# Scales start at 1 or below, so a higher answer is not the lowest possible, however common it is.
can_start_scale <- function(answer) answer <= 1

# Returns the highest possible answer of item j, or NA. `side` 1 gives the lowest, negated.
shown_end <- function(answers, side, j, peers) {
  reach <- answers$ends[side, ] * c(-1, 1)[[side]]
  counts <- answers$counts[side, ]
  is_firm <- function(items) {
    (side == 2L || can_start_scale(-reach[[j]])) &&
      any(c(sum(counts[items]), mean(answers$shares[side, items])) > answer_limits$firm)
  }
  is_attested <- function(end) {
    sum(reach == end) > 1L || sum(counts[reach == end]) > answer_limits$slip
  }
  own <- reach[[j]]
  alike <- function(items) items[reach[items] == own]
  # A scale whose answers thin out together is compared with the fit's other rating scales.
  if (own == max(reach[peers]) && !is_firm(alike(peers))) {
    rated <- answers$ends[2L, ] - answers$ends[1L, ] < most_categories
    peers <- union(peers, which(rated & answers$ends[-side, ] == answers$ends[-side, j]))
  }
  furthest <- max(reach[peers])
  near <- furthest - own <= 1 || counts[[j]] <= answer_limits$sparse
  end <- if (own == furthest) {
    own
  } else if (near && !is_firm(j) && sum(reach[peers] == furthest) >= length(alike(peers))) {
    furthest
  } else if (is_firm(alike(peers)) && length(alike(peers)) > length(peers) / 2) {
    own
  }
  if (!is.null(end) && is_attested(end)) end else NA
}

refuse_unknown_ends <- function(variables, doubtful, answers) {
  first <- which.max(doubtful)
  reason <- if (is.null(answers)) {
    "this fit has no rows that show those"
  } else {
    paste0(
      "the fitted rows leave those in doubt: `", variables[[first]], "` runs from ",
      paste(signif(answers$ends[, first], 4L), collapse = " to ")
    )
  }
  by_item <- deparse1(stats::setNames(list(c(1, 5), c(1, 4)), c("", variables[[first]])))
  abort(
    "argument", columns_that(variables[doubtful]), " to be reversed about the lowest and highest ",
    "possible answer, but ", reason, ". Give them as in `ends = c(1, 5)` or, if they differ by ",
    "item, as in `ends = ", by_item, "`."
  )
}
