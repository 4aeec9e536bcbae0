# The order and the signs of factors, and which variables belong to each.

order_factors <- function(rotmat, unrotated, name) {
  pattern <- unrotated %*% rotmat
  size <- colSums(pattern^2)
  if (has_general_factor(name)) size[[1L]] <- Inf
  reflect_columns(rotmat, colSums(pattern) < 0)[, order(-size), drop = FALSE]
}

# Tucker's coefficient of each column of `x` with each of `y`.
congruence <- function(x, y) {
  crossprod(x, y) / (sqrt(tcrossprod(colSums(x^2), colSums(y^2))) + .Machine$double.xmin)
}

# The signed permutation that matches the columns of `loadings` to `target`, closest pair first.
alignment <- function(loadings, target) {
  cosines <- congruence(loadings, target)
  open <- abs(cosines)
  permutation <- 0 * open
  rows <- row(open)
  columns <- col(open)
  for (step in seq_len(ncol(target))) {
    best <- which.max(open)
    permutation[[best]] <- if (cosines[[best]] < 0) -1 else 1
    open[rows[[best]], ] <- open[, columns[[best]]] <- -1
  }
  permutation
}

# The fit with its factors in the order and signs of `turn`, a signed permutation.
arrange_factors <- function(fit, turn, names) {
  rotation <- fit$rotation
  fit <- with_rotmat(fit, fit$rotmat %*% turn, names)
  arranged <- function(x) {
    reflect_columns(as.matrix(x)[, max.col(t(abs(turn)), "first"), drop = FALSE], colSums(turn) < 0)
  }
  if (!is.null(fit$scores)) {
    fit$scores <- structure(arranged(fit$scores), dimnames = list(rownames(fit$scores), names))
  }
  # A target must follow, or the factors would no longer be its solution.
  for (name in intersect(c("Target", "W"), if (has_target(rotation$name)) names(rotation$args))) {
    fit$rotation$args[[name]] <- arranged(rotation$args[[name]])
  }
  fit
}

# A `general` factor is the main one only of variables that load under 0.2 on the others.
main_factor <- function(loadings, general = NULL) {
  loadings[, general] <- 0.2
  max.col(abs(loadings), "first")
}

# The number of the factor that a bifactor rotation or target leaves free for all variables, if any.
general_factor <- function(fit) {
  rotation <- fit$rotation
  if (ncol(fit$loadings) < 2L || !has_target(rotation$name)) {
    return(if (ncol(fit$loadings) > 1L && has_general_factor(rotation$name)) 1L)
  }
  target <- target_criterion(rotation, fit$loadings)
  free <- which(colSums(target$weights > 0 & target$target == 0) == 0)
  if (length(free) == 1L) unname(free)
}

# For a named list of loadings, a row of their factors' congruences for each pair.
pair_congruences <- function(loadings) {
  pairs <- utils::combn(names(loadings), 2L)
  values <- apply(pairs, 2L, function(pair) {
    diag(congruence(loadings[[pair[[1L]]]], loadings[[pair[[2L]]]]))
  })
  names <- list(paste(pairs[1L, ], "with", pairs[2L, ]), colnames(loadings[[1L]]))
  matrix(values, ncol(pairs), byrow = TRUE, dimnames = names)
}

# The orthogonal Procrustes rotation, which takes `loadings` closest to `target`.
procrustes_rotation <- function(loadings, target) {
  parts <- svd(crossprod(loadings, target))
  tcrossprod(parts$u, parts$v)
}

# The pair_congruences() of some fits, once each is so rotated.
procrustes_congruences <- function(fits, target) {
  pair_congruences(lapply(fits, function(fit) {
    loadings <- unrotated_loadings(fit)
    `colnames<-`(loadings %*% procrustes_rotation(loadings, target), colnames(target))
  }))
}
