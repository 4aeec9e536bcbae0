# What `cor = "auto"` and `missing = "auto"` stand for. Each takes the best choice that the table of
# conflicts allows beside the call's other `features`.

ordinal_limits <- list(
  answers = 4L, # Pearson correlations of items with up to this many answers make false factors
  rows = 2000L, # the most rows on which skewness is judged
  skew = 0.75, related = 0.15, # the least skewness of an item, and correlation of a pair, to count
  opposed = 1 / 3 # the least share of items that are related to one that is skewed the other way
)

with_chosen_options <- function(options, sample, features) {
  allows <- function(feature) is.null(conflict_among(c(feature, features)))
  if (options$cor == "auto") {
    wide <- "wide" %in% features || length(sample$variables) > dense_limit
    ordinal <- !wide && !isFALSE(options$robust) && allows("ordinal")
    options$cor <- if (ordinal) suitable_correlations(sample, options$criteria) else "pearson"
  }
  if (options$missing == "auto") {
    features <- c(features, input_features(options, sample))
    ways <- if (anyNA(sample$values)) c(if (options$cor == "pearson") "FIML", "pairwise")
    options$missing <- tolower(Find(allows, ways) %||% "listwise")
  }
  options
}

# The items decide. Any `criteria` of a key beside them only make polychoric correlations mixed.
suitable_correlations <- function(sample, criteria) {
  values <- weighted_values(sample)
  profile <- core_profile(values, 1L)
  few <- profile$distinct <= most_categories
  ordered <- few & sample$variables %in% names(sample$levels)
  rated <- ordered | few & profile$whole == 1
  items <- !sample$variables %in% criteria
  coarse <- mean(profile$distinct[items] <= ordinal_limits$answers) > 0.5
  ordinal <- any(ordered[items]) ||
    all(rated[items]) && (coarse || has_opposed_skews(values[, items, drop = FALSE]))
  if (!ordinal) "pearson" else if (all(rated)) "polychoric" else "mixed"
}

# Pearson correlations are low between related items that are skewed in opposite directions, which
# makes "difficulty factors".
has_opposed_skews <- function(values) {
  limits <- ordinal_limits
  values <- values[spread_rows(nrow(values), limits$rows), , drop = FALSE]
  z <- normalised_columns(values)
  skews <- colSums(z * z * z) * sqrt(nrow(z) - missing_by_column(values))
  skewed <- abs(skews) > limits$skew
  least <- limits$opposed * ncol(z)
  sum(skewed) > least && {
    opposed <- cross_products(z[, skewed, drop = FALSE]) * tcrossprod(sign(skews[skewed]))
    sum(rowSums(opposed < -limits$related) > 0) > least
  }
}
