# A key says how items are added up. It is a matrix of 1, -1 and 0, with a row for each item, a
# column for each scale, and a last column for the total.

# The key that a rotated model suggests.
scale_key <- function(model) {
  loadings <- unclass(model$loadings)
  general <- general_factor(model)
  member <- col(loadings) == main_factor(loadings, general) | col(loadings) %in% general
  dimnames(member) <- dimnames(loadings)
  scales <- member * sign_of(if (is.null(general)) loadings else loadings[, general])
  total <- if (is.null(general)) total_key(scales, model) else scales[, general]
  key <- cbind(scales, total)
  `colnames<-`(key, make.unique(colnames(key)))
}

# The total of `scales` that share no item, each turned so that it agrees with the rest under the
# model. The first principal component gives the directions, and single turns then improve on it.
total_key <- function(scales, model) {
  covariance <- crossprod(crossprod(unrotated_loadings(model), scales)) +
    crossprod(scales * model$uniquenesses, scales)
  directions <- sign_of(eigen(covariance, symmetric = TRUE)$vectors[, 1L])
  repeat {
    agreement <- directions * covariance %*% directions - diag(covariance)
    if (min(agreement) > -1e-10) break
    directions[[which.min(agreement)]] <- -directions[[which.min(agreement)]]
  }
  total <- drop(scales %*% directions)
  # A single scale keeps its direction. Otherwise most items do, or in a tie the first.
  leading <- if (ncol(scales) == 1L) directions else sum(total) + total[total != 0][[1L]] / 2
  total * sign_of(leading)
}

describe_turned <- function(key) {
  turned <- colnames(key)[colSums(key * key[, ncol(key)]) < 0]
  if (length(turned) > 0L) {
    paste0("The total counts ", enumerate(turned), " in reverse, so that its scales agree.")
  }
}
