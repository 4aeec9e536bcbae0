# A key says how items are added up. It is a matrix of 1, -1 and 0, with a row for each item, a
# column for each scale, and a last column for the total.

# The user's `key` in that form or, without one, the model's own.
read_key <- function(key, model) {
  if (is.null(key)) {
    return(scale_key(model))
  }
  scales <- given_scales(key, names(model$D))
  last <- ncol(scales)
  if (last > 1L && colnames(scales)[[last]] == "total") {
    return(scales)
  }
  first_only <- scales * (col(scales) == max.col(abs(scales), "first"))
  key <- cbind(scales, total = total_key(first_only, model, TRUE))
  `colnames<-`(key, make.unique(colnames(key)))
}

# A matrix with a row for each of `variables`, and a column for each scale that the user gave.
given_scales <- function(key, variables) {
  key <- as_plain(key)
  if (is.data.frame(key)) key <- as.matrix(key)
  if (is.matrix(key)) key <- key_as_list(key, variables)
  if (!is.list(key) || length(key) == 0L || !are_factor_names(names(key) %||% NA) ||
    !all(vapply(key, is.character, NA))) {
    wanted <- 'a list that names each scale and its items, such as list(Calm = c("q1", "-q2"))'
    refuse_argument("key", wanted, key)
  }
  scales <- vapply(names(key), function(scale) {
    items <- key[[scale]]
    reversed <- !items %in% variables & grepl("^-", items)
    items[reversed] <- substring(items[reversed], 2L)
    for (unknown in setdiff(items, variables)) {
      abort(
        "argument", "`key` has the item `", unknown, "`, which the fit lacks. If it was dropped, ",
        "take it out of the key. ", suggest(unknown, variables)
      )
    }
    if (anyDuplicated(items) > 0L) {
      twice <- quote_names(unique(items[duplicated(items)]))
      abort("argument", "`key` has ", twice, " twice in `", scale, "`. List each item once.")
    }
    replace(numeric(length(variables)), match(items, variables), 1 - 2 * reversed)
  }, numeric(length(variables)))
  if (all(scales == 0)) abort("argument", "`key` has no items. Name some for each scale.")
  `rownames<-`(scales, variables)
}

key_as_list <- function(key, variables) {
  items <- rownames(key) %||% if (nrow(key) == length(variables)) variables
  if (!is.numeric(key) || !all(key %in% -1:1) || is.null(items)) {
    refuse_argument("key", "a matrix of 1, -1 and 0, with the items' names on its rows", key)
  }
  scales <- lapply(seq_len(ncol(key)), function(j) signed_items(key[, j], items))
  stats::setNames(scales, colnames(key) %||% paste0("Scale", seq_along(scales)))
}

# The items of one column of a key, with a minus before those that are reversed.
signed_items <- function(signs, items) paste0(ifelse(signs < 0, "-", ""), items)[signs != 0]

# The key that a rotated model suggests.
scale_key <- function(model) {
  loadings <- unclass(model$loadings)
  general <- general_factor(model)
  member <- col(loadings) == main_factor(loadings, general) | col(loadings) %in% general
  dimnames(member) <- dimnames(loadings)
  scales <- member * sign_of(if (is.null(general)) loadings else loadings[, general])
  chosen <- ncol(scales) == 1L || !is_numbered(model)
  total <- if (is.null(general)) total_key(scales, model, chosen) else scales[, general]
  key <- cbind(scales, total)
  `colnames<-`(key, make.unique(colnames(key)))
}

# The total of `scales` that share no item, each turned so that it agrees with the rest under the
# model. The first principal component gives the directions, and single turns then improve on it.
# If the scales' directions were `chosen`, most items keep theirs. Otherwise these are arbitrary,
# and most items count as they were answered. The first item decides a tie.
total_key <- function(scales, model, chosen) {
  covariance <- crossprod(crossprod(unrotated_loadings(model), scales)) +
    crossprod(scales * model$uniquenesses, scales)
  directions <- sign_of(eigen(covariance, symmetric = TRUE)$vectors[, 1L])
  repeat {
    agreement <- directions * covariance %*% directions - diag(covariance)
    if (min(agreement) > -1e-10) break
    directions[[which.min(agreement)]] <- -directions[[which.min(agreement)]]
  }
  total <- drop(scales %*% directions)
  agreeing <- (if (chosen) total * rowSums(scales) else total)[total != 0]
  total * sign_of(sum(agreeing) + agreeing[[1L]] / 2)
}

describe_turned <- function(key) {
  turned <- colnames(key)[colSums(key * key[, ncol(key)]) < 0]
  if (length(turned) > 0L) {
    paste0("The total counts ", enumerate(turned), " in reverse, so that its scales agree.")
  }
}

describe_undirected <- function(model) {
  general <- general_factor(model)
  weak <- if (!is.null(general)) names(which(abs(model$loadings[, general]) < 0.1))
  if (length(weak) > 0L) {
    paste0(
      "The general factor gives each item's direction, but hardly loads on ", enumerate(weak),
      ". Check those directions against the items' wording."
    )
  }
}
