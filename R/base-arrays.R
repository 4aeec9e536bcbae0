# Small operations on vectors, matrices and data frames.

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

# A data frame from columns known to be of one length, without data.frame()'s conversions.
new_data_frame <- function(...) {
  columns <- list(...)
  attributes(columns) <- list(
    names = names(columns), row.names = .set_row_names(length(..1)), class = "data.frame"
  )
  columns
}

# As utils::head(), which takes as long as some checks do.
first_of <- function(x, most) x[seq_len(min(length(x), most))]

# At most `most` of the rows 1 to `n`, evenly spaced.
spread_rows <- function(n, most) round(seq.int(1, n, length.out = min(n, most)))

upper_pairs <- function(faulty) which(faulty & upper.tri(faulty), arr.ind = TRUE)

# The `count` entries of a symmetric matrix, off its diagonal and from `least` up, that are largest
# in size.
largest_pairs <- function(x, count, name = "value", least = 0, variables = rownames(x)) {
  pairs <- upper_pairs(abs(x) >= least)
  pairs <- pairs[first_of(order(-abs(x[pairs])), count), , drop = FALSE]
  found <- new_data_frame(variables[pairs[, 1L]], variables[pairs[, 2L]], x[pairs])
  stats::setNames(found, c("first", "second", name))
}

with_intercept <- function(x) cbind(rep(1, nrow(x)), x)

# As sign(), but 1 for 0.
sign_of <- function(x) 1 - 2 * (x < 0)

reflect_columns <- function(x, reflected) x * rep(1 - 2 * reflected, each = nrow(x))

# A power of a symmetric matrix with entries near 1, on the space where it is not zero.
symmetric_power <- function(x, power) {
  spectrum <- eigen(x, symmetric = TRUE)
  kept <- spectrum$values > 1e-10
  vectors <- spectrum$vectors[, kept, drop = FALSE]
  structure(vectors %*% (spectrum$values[kept]^power * t(vectors)), rank = sum(kept))
}

weighted_sum <- function(items, of, weights) Reduce(`+`, Map(`*`, lapply(items, of), weights))

standardise_columns <- function(values, center, scale, fill = NA_real_) {
  core_standardise_columns(values, center, rep_len(scale, length(center)), fill)
}

# Centred columns of length 1, with 0 for a missing value and for a column that cannot be scaled.
rough_scores <- function(values) {
  moments <- core_column_moments(values, rep(1, nrow(values)), 1L)
  scores <- core_standardise_columns(values, moments$mean, sqrt(moments$squares), 0)
  replace(scores, !is.finite(scores), 0)
}

skewness <- function(x) {
  x <- x[!is.na(x)] - mean(x, na.rm = TRUE)
  x <- x / max(abs(x), 0)
  mean(x^3) / mean(x^2)^1.5
}
