# Reading `key`, `orthogonal` and `correlated` as a hypothesis: see model-hypothesis.R.

# Returns the hypothesis, or NULL if there is no `key`. Its variables are the key's, in order of
# appearance, or those of them that are among `variables`.
read_hypothesis <- function(key, orthogonal, correlated, variables) {
  if (!is.null(orthogonal)) check_flag(orthogonal, "orthogonal")
  if (is.null(key)) {
    if (!is.null(orthogonal) || !is.null(correlated)) {
      abort(
        "argument", "`orthogonal` and `correlated` need a `key`. For uncorrelated exploratory ",
        'factors, use rotation = "varimax".'
      )
    }
    return(NULL)
  }
  if (inherits(key, "idfa")) {
    fit <- check_fit(key, "key")
    orthogonal <- orthogonal %||% fit$hypothesis$orthogonal %||% !is.null(general_factor(fit))
    correlated <- correlated %||% Map(c, fit$correlated$first, fit$correlated$second)
    key <- scales_of_fit(fit)
  }
  key <- keyed_scales(key, orthogonal)
  pairs <- read_pairs(correlated, key)
  refuse_unkeyed(variables, rownames(key))
  kept <- which(rownames(key) %in% (variables %||% rownames(key)))
  pairs <- matrix(match(pairs, kept), ncol = 2L)
  key <- key[kept, order(is_criterion(key[kept, , drop = FALSE])), drop = FALSE]
  for (empty in colnames(key)[colSums(key != 0) == 0]) {
    abort("argument", "The scale `", empty, "` has no items. Name some, or take it out of `key`.")
  }
  pairs <- pairs[!is.na(rowSums(pairs)), , drop = FALSE]
  hypothesis <- list(key = key, orthogonal = isTRUE(orthogonal), pairs = pairs)
  check_criteria(hypothesis)
  check_hypothesis_identified(hypothesis)
}

# Returns the scales that a fit suggests, without those that it has too few items to make.
scales_of_fit <- function(fit) {
  key <- fit$hypothesis$key %||% suggested_key(fit)[, seq_len(fit$factors), drop = FALSE]
  needed <- if (is_confirmatory(fit)) 1L else 2L + !is.null(general_factor(fit))
  few <- colSums(key != 0) < needed
  if (any(few)) {
    inform(
      "input", "Left out of the key, as the main factor of too few items: ",
      quote_names(colnames(key)[few]), "."
    )
  }
  key[, !few, drop = FALSE]
}

# A result's key ends in its total, which can be a factor only in a bifactor model.
keyed_scales <- function(key, orthogonal) {
  key <- as_plain(key)
  tabular <- length(dim(key)) == 2L
  items <- if (tabular) rownames(key) else sub("^-", "", unlist(key, use.names = FALSE))
  scales <- given_scales(key, unique(items))
  if (tabular && !isTRUE(orthogonal) && ends_in_total(scales)) {
    scales <- scales[, -ncol(scales), drop = FALSE]
  }
  scales[rowSums(scales != 0) > 0, , drop = FALSE]
}

read_pairs <- function(correlated, key) {
  correlated <- as_plain(correlated)
  if (length(dim(correlated)) == 2L) correlated <- asplit(as.matrix(correlated), 1L)
  if (is.character(correlated)) correlated <- list(correlated)
  is_pair <- function(x) is.character(x) && length(x) == 2L && !anyNA(x) && x[[1L]] != x[[2L]]
  if (!all(vapply(correlated, is_pair, NA))) {
    abort(
      "argument", "`correlated` must list pairs of two different items, as in ",
      'list(c("q4", "q6"), c("q4", "q7")), or be a table with a pair in each row.'
    )
  }
  items <- as.character(unlist(correlated))
  for (unknown in setdiff(items, rownames(key))) {
    abort(
      "argument", "`correlated` has `", unknown, "`, which is not an item of the key. ",
      suggest(unknown, rownames(key))
    )
  }
  pairs <- matrix(match(items, rownames(key)), ncol = 2L, byrow = TRUE)
  pairs <- cbind(pmin(pairs[, 1L], pairs[, 2L]), pmax(pairs[, 1L], pairs[, 2L]))
  pairs[!duplicated(pairs[, 1L] + nrow(key) * pairs[, 2L]), , drop = FALSE]
}

# A confirmatory model needs the correlation matrix, and tells its items from its criteria.
keyed_options <- function(options, hypothesis) {
  options$matrix_free <- options$matrix_free %||% FALSE
  options$criteria <- names(which(is_exact(list(hypothesis = hypothesis))))
  options
}

# Returns the problem with its hypothesis. `key` is the user's argument.
with_hypothesis <- function(problem, hypothesis, key) {
  check_combination("key", features_of(problem))
  if (inherits(key, "idfa")) {
    fit <- open_stored(key)
    hypothesis$explored <- count_explored(fit, problem)
    texts <- fit$labels[names(fit$labels) %in% rownames(hypothesis$key)]
    if (is.null(problem$source$labels) && length(texts) > 0L) problem$source$labels <- texts
  }
  problem$estimate$hypothesis <- hypothesis
  problem
}
