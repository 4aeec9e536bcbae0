# What the correlations say about the order of categories. `codes` holds the items' categories as
# the numbers 1 to `count`, and `rest` any other columns.

# The scores for the categories under which each item agrees best with its closest other column.
category_scores <- function(codes, rest, count) {
  items <- rep(seq_len(ncol(codes)), each = count)
  block <- c(items, ncol(codes) + seq_len(length(rest) / nrow(codes)))
  marks <- codes[, items] == rep(seq_len(count), each = nrow(codes))
  links <- rough_correlations(cbind(marks, rest))[seq_along(items), ]
  links[outer(items, block, "==")] <- 0
  closest <- max.col(rowsum(t(rowsum(t(links^2), block)), items), "first")
  pooled <- tcrossprod(matrix(links * outer(closest[items], block, "=="), count))
  eigen(pooled, symmetric = TRUE)$vectors[, 1L] / sqrt(tabulate(codes, count) + 1)
}

# Whether a parabola nearly fits. The right order gives a line, or a U where what people share is a
# liking for the ends of the scale.
is_smooth <- function(scores) {
  fit <- stats::.lm.fit(outer(seq_along(scores), 0:2, "^"), scores)
  sum(fit$residuals^2) <= 0.1 * sum(fit$effects[-1L]^2)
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

# With each missing value at its column's mean, and 0 for a constant column.
rough_correlations <- function(values) {
  values <- values - rep(colMeans(values, na.rm = TRUE), each = nrow(values))
  values[is.na(values)] <- 0
  products <- crossprod(values)
  products / pmax(tcrossprod(sqrt(diag(products))), 1e-300)
}
