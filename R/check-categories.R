# What the correlations say about the order of categories. `codes` holds the items' categories as
# the numbers 1 to `count`, and `rest` any other columns.

# The scores for the categories under which each item agrees best with its closest other column.
category_scores <- function(codes, rest, count) {
  c(core_category_scores(cbind(codes, rest), ncol(codes), count))
}

# Whether a parabola nearly fits. The right order gives a line, or a U where what people share is a
# liking for the ends of the scale.
is_smooth <- function(scores) {
  line <- seq_along(scores) - (length(scores) + 1) / 2
  bend <- line^2 - sum(line^2) / length(line)
  explained <- sum(scores * line)^2 / sum(line^2) + sum(scores * bend)^2 / sum(bend^2)
  explained >= 0.9 * (sum(scores^2) - sum(scores)^2 / length(scores))
}

# Ranks for the categories under which the items correlate much more strongly than they do as
# `given`, or NULL. The gain in the squared correlation, times the rows, must exceed `least`.
better_ranks <- function(scores, codes, given, rest, least) {
  strength <- function(values) {
    squares <- rough_correlations(cbind(matrix(values, nrow(codes)), rest))^2
    diag(squares) <- 0
    mean(apply(squares[seq_len(ncol(codes)), , drop = FALSE], 1L, max))
  }
  ranks <- as.double(rank(scores, ties.method = "first"))
  before <- strength(given)
  gain <- strength(ranks[codes]) - before
  if (gain <= 0.3 * before || gain * nrow(codes) <= least) {
    return(NULL)
  }
  # A liking for the ends bends the scores, so neighbours may still have to change places.
  repeat {
    tried <- c(list(ranks), lapply(seq_along(ranks)[-1L], function(r) {
      replace(ranks, match(r - 0:1, ranks), r - 1:0)
    }))
    best <- which.max(vapply(tried, function(candidate) strength(candidate[codes]), 0))
    if (best == 1L) {
      return(ranks)
    }
    ranks <- tried[[best]]
  }
}

# Centred columns of length 1, with 0 for a missing value and for a column that cannot be scaled.
rough_scores <- function(values) {
  moments <- core_column_moments(values, rep(1, nrow(values)), 1L)
  scores <- core_standardise_columns(values, moments$mean, sqrt(moments$squares), 0)
  replace(scores, !is.finite(scores), 0)
}

rough_correlations <- function(values) crossprod(rough_scores(values))
