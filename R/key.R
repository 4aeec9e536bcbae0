# Scoring keys. A key says how items are added up. It is a matrix of 1, -1 and 0, with a row for
# each item, a column for each scale, and a last column for the total.

# Returns the user's `key` as such a matrix or, if it is NULL, the key that the model suggests.
read_key <- function(key, model) {
  if (is.null(key)) {
    return(suggested_key(model))
  }
  scales <- given_scales(key, names(model$D))
  if (length(dim(key)) == 2L && ends_in_total(scales)) {
    return(scales)
  }
  with_total(scales, model)
}

# By default, an item counts in the `total` as it does in the first of its scales.
with_total <- function(scales, model, total = total_key(first_only, model, TRUE)) {
  first_only <- scales * (col(scales) == max.col(abs(scales), "first"))
  key <- cbind(scales, total)
  `colnames<-`(key, make.unique(colnames(key)))
}

# Whether the last column has the name and the items that a result's key gives to its total.
ends_in_total <- function(key) {
  last <- ncol(key)
  colnames(key)[[last]] == make.unique(c(colnames(key)[-last], "total"))[[last]] &&
    all((key[, last] != 0) == (rowSums(key[, -last, drop = FALSE] != 0) > 0))
}

# Returns the user's scales as a matrix with a row for each of `variables`, and adds no total.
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
    if (anyNA(items)) {
      abort("argument", "`key` has an NA in `", scale, "`. Take it out, or name the item.")
    }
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

# Returns the names of the items in one column of a key, with a minus before each reversed one.
signed_items <- function(signs, items) paste0(ifelse(signs < 0, "-", ""), items)[signs != 0]

# Returns the loadings on factors of unit variance. Those of eiv or of one group have others.
standard_loadings <- function(model) {
  unclass(model$loadings) * rep(sqrt(diag(model$Phi)), each = nrow(model$loadings))
}

# Returns the key that a rotated model suggests. Each item joins the scale of its main factor, with
# the sign of that loading. A general factor takes all items, gives their signs, and is the total.
# A confirmatory model suggests the scales of its own key.
suggested_key <- function(model) {
  if (is_confirmatory(model)) {
    key <- directed_key(model)
    general <- general_factor(model)
    key <- key[, !is_criterion(key), drop = FALSE]
    return(if (is.null(general)) with_total(key, model) else with_total(key, model, key[, general]))
  }
  loadings <- standard_loadings(model)
  general <- general_factor(model)
  member <- col(loadings) == main_factor(loadings, general) | col(loadings) %in% general
  dimnames(member) <- dimnames(loadings)
  scales <- member * sign_of(if (is.null(general)) loadings else loadings[, general])
  chosen <- ncol(scales) == 1L || !is_numbered(model)
  total <- if (is.null(general)) total_key(scales, model, chosen) else scales[, general]
  with_total(scales, model, total)
}

# Returns a confirmatory model's key. Any general scale is often written as the other scales put
# together, so those that run against the general factor as a whole are reversed in it.
directed_key <- function(model) {
  key <- model$hypothesis$key
  general <- general_factor(model)
  for (scale in if (!is.null(general)) seq_len(ncol(key))[-general]) {
    own <- key[, scale] != 0
    agreement <- key[own, general] * model$loadings[own, general]
    if (mean(agreement < 0) > 0.5 && sum(agreement) < 0) key[own, general] <- -key[own, general]
  }
  key
}

# Returns the key of the total of `scales`, which share no item. Each scale gets the sign that makes
# its model covariance with the rest positive: the first principal component gives the signs, and
# reversing one scale at a time improves them. The total's own sign is set by a majority of items,
# with a tie going to the first. If the user has `chosen` the scales' directions, most items keep
# their sign in their scale. Otherwise most items count as they were answered.
total_key <- function(scales, model, chosen) {
  covariance <- crossprod(crossprod(unrotated_loadings(model), scales)) +
    crossprod(scales * model$uniquenesses, scales)
  if (isTRUE(model$hypothesis$orthogonal) && !is.null(model[["correlation"]])) {
    covariance <- crossprod(scales, filled_correlation(model) %*% scales) # the model's would be 0
  }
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

# Returns whether each item has the wrong sign in the column `signs` of a key. The first principal
# component splits the scale's items in two, and the larger side, or else the first item's, is taken
# to be right. An item of the other side is wrong if its correlation with the right side's sum is
# below -0.15, and beyond what chance gives in `n` rows.
is_miskeyed <- function(signs, correlation, n) {
  items <- signs != 0
  if (sum(items) < 2L) {
    return(logical(length(signs)))
  }
  keyed <- correlation[items, items] * tcrossprod(signs[items])
  side <- sign_of(eigen(keyed, symmetric = TRUE)$vectors[, 1L])
  right <- side == sign_of(sum(side) + side[[1L]] / 2)
  limit <- max(0.15, 2 / sqrt(n), na.rm = TRUE) * sqrt(max(sum(keyed[right, right]), 0))
  replace(items, items, !right & drop(keyed %*% right) < -limit)
}

describe_reversed <- function(key) {
  reversed <- colnames(key)[colSums(key * key[, ncol(key)]) < 0]
  if (length(reversed) > 0L) {
    paste0("The total counts ", enumerate(reversed), " in reverse, so that its scales agree.")
  }
}

describe_undirected <- function(model) {
  general <- if (!is_confirmatory(model)) general_factor(model)
  weak <- if (!is.null(general)) names(which(abs(standard_loadings(model)[, general]) < 0.1))
  if (length(weak) > 0L) {
    paste0(
      "The general factor gives each item's direction, but hardly loads on ", enumerate(weak),
      ". Check those directions against the items' wording."
    )
  }
}
