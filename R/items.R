#' Item analysis: item-rest correlations, and alpha and omega if an item is dropped
#'
#' Describes each item within its scale, and flags those that are weak, load twice, or lower their
#' scale. Drop one item at a time and fit again, since each changes the others' figures. **Dropping
#' by these rules fits the scales to the chance in these rows, so confirm them on new ones.**
#'
#' | column | content |
#' | --- | --- |
#' | `variable`, `label` | the item's name, and its text if it has one |
#' | `scale` | the smallest scale of the key that has it, or `NA` |
#' | `loading`, `cross_loading` | its loading on that scale's factor, and its largest other one |
#' | `communality` | the share of its variance that the factors explain |
#' | `mean`, `sd` | of its answers as they were given, without reversing them |
#' | `missing` | the number of rows that lack it, including those that the fit dropped |
#' | `item_rest` | its correlation with the sum of the scale's other items, as the key has them |
#' | `alpha_dropped`, `omega_dropped` | the raw alpha and raw omega of that sum |
#' | `flag` | what is wrong with it, or `""` |
#'
#' The factor of your own scale is the main one of over half its items, and otherwise each item's
#' own. In a bifactor fit, the general factor's loading counts against weakness, and is no
#' cross-loading. Omega is not refitted without the item. A correlation matrix has no raw figures,
#' so it gets those of standardised items; so does the omega of a Spearman fit. What the input
#' cannot tell is `NA`, as are the last three figures in a matrix-free fit of over 2,000 variables.
#'
#' @inheritParams idfa_reliability
#' @param fit An [idfa()] fit. For a comparison of groups, give one of its `fits`.
#' @param min_loading Number. An item whose loading is smaller is weak.
#' @param max_cross Number. An item with a cross-loading at least as large loads twice.
#' @param max_gain Number. An item lowers its scale if alpha would rise by more without it.
#' @param x The result of `idfa_items()`.
#' @inheritParams print.idfa
#' @param ... Not used.
#' @return A list of class `idfa_items`. Its `items`, which `as.data.frame()` also gives, have a row
#'   for each variable of the fit. `scales` has each scale's `alpha` and `omega` with all its items,
#'   `key` is as in [idfa_reliability()], and `worst` names the item to drop first, if any.
#' @references Howard, M. C. (2016). A review of exploratory factor analysis decisions and overview
#'   of current practices. *International Journal of Human-Computer Interaction*, 32, 51-62.
#' @concept alpha if item deleted
#' @concept item-total correlation
#' @concept scale development
#' @examples
#' fit <- idfa(attitude, 2, rotation = "oblimin")
#' idfa_items(fit)
#' key <- list(Treatment = c("rating", "complaints", "privileges", "learning", "critical"))
#' as.data.frame(idfa_items(fit, key))
#' @order 1
#' @export
idfa_items <- function(fit, key = NULL, ..., min_loading = 0.4, max_cross = 0.3, max_gain = 0.005) {
  refuse_unused(...)
  name <- substitute(fit)
  if (inherits(fit, "idfa_groups")) {
    abort("argument", "idfa_items() takes one fit. For a group's, give it `$fits[[<its name>]]`.")
  }
  fit <- check_fit(fit)
  cutoffs <- list(min_loading = min_loading, max_cross = max_cross, max_gain = max_gain)
  cutoffs[] <- Map(check_share, cutoffs, names(cutoffs))
  own <- is.null(key)
  key <- read_key(key, fit)
  scales <- key[, -ncol(key), drop = FALSE]
  warn_of_unequal_levels(fit, scales)
  scale <- max.col((scales != 0) / rep(pmax(colSums(scales != 0), 1), each = nrow(key)), "last")
  scale[rowSums(scales != 0) == 0] <- NA
  loadings <- item_loadings(fit, scales, scale, own)
  rests <- rest_statistics(fit, scales, scale)
  items <- data.frame(
    variable = names(fit$D), label = variable_texts(fit), scale = colnames(scales)[scale],
    loadings[c("loading", "cross_loading")], communality = fit$communalities,
    mean = fit$center %||% NA_real_, sd = if (is_standardised(fit)) NA_real_ else fit$scale,
    missing = missing_counts(fit), rests$items, row.names = NULL
  )
  faults <- cbind(
    weak = loadings$strength < cutoffs$min_loading,
    `loads twice` = abs(items$cross_loading) >= cutoffs$max_cross,
    `lowers its scale` = items$alpha_dropped - rests$scales$alpha[scale] > cutoffs$max_gain,
    `runs against its scale, so check its direction` = items$item_rest < 0
  )
  items$flag <- apply(faults, 1L, function(own) toString(names(which(own))))
  clarity <- loadings$strength - pmax(abs(items$cross_loading), 0, na.rm = TRUE)
  # A strong item that runs against its scale needs reversing, and not dropping.
  droppable <- !is.na(scale) & (faults[, "weak"] | !(items$item_rest < 0) %in% TRUE)
  counts <- rowSums(faults, na.rm = TRUE) * droppable
  worst <- if (any(counts > 0)) items$variable[[order(-counts, clarity)[[1L]]]]
  new_stored(class = "idfa_items", list(
    items = items, scales = rests$scales, key = key, cutoffs = cutoffs, worst = worst,
    code = dropping_code(fit, name, worst),
    notes = c(describe_doubts(fit$input$doubts), describe_adjustment(fit), rests$note)
  ))
}

# Returns each item's `loading` and `cross_loading`, and the `strength` by which it is judged.
# `scale` numbers each item's column of `scales`, which are the factors if the key is the fit's
# `own`.
item_loadings <- function(fit, scales, scale, own) {
  loadings <- unclass(fit$loadings)
  general <- general_factor(fit)
  main <- main_factor(loadings, general)
  shared <- apply(scales != 0, 2L, function(member) {
    counts <- tabulate(main[member], fit$factors)
    if (max(counts) > sum(member) / 2) which.max(counts) else NA_integer_
  })
  factor <- if (own) scale else ifelse(is.na(shared[scale]), main, shared[scale])
  rows <- seq_along(factor)
  others <- loadings * (col(loadings) != factor & !col(loadings) %in% general)
  cross <- others[cbind(rows, main_factor(others))]
  loading <- loadings[cbind(rows, factor)]
  list(
    loading = loading,
    cross_loading = replace(cross, fit$factors - lengths(lapply(factor, union, general)) == 0L, NA),
    strength = pmax(abs(loading), rowSums(abs(loadings[, general, drop = FALSE])))
  )
}

# Returns data frames for the `items` and the `scales`, and a `note` on which figures they hold.
rest_statistics <- function(fit, scales, scale) {
  unknown <- rep(NA_real_, length(scale))
  if (is.null(fit$correlation) && length(scale) > dense_limit) {
    return(list(
      items = data.frame(item_rest = unknown, alpha_dropped = unknown, omega_dropped = unknown),
      scales = data.frame(scale = colnames(scales), alpha = NA_real_, omega = NA_real_)
    ))
  }
  moments <- item_moments(fit)
  standard <- list(covariance = moments$fitted, errors = moments$uniquenesses)
  raw <- list(covariance = moments$raw, errors = moments$errors)
  for_alpha <- if (anyNA(raw$covariance)) standard else raw
  for_omega <- if (anyNA(raw, recursive = TRUE)) standard else raw
  own <- cbind(seq_along(scale), scale)
  size <- colSums(scales != 0)[scale] - 1
  # The variance of the rest, and the share of it that the rest's `errors` leave.
  rest <- function(covariance, errors = diag(covariance)) {
    with_rest <- (scales * covariance %*% scales)[own] - diag(covariance)
    variance <- sum_variances(covariance, scales)[scale] - 2 * with_rest - diag(covariance)
    variance[which(size < 1 | variance <= 0)] <- NA
    share <- 1 - (colSums(scales^2 * errors)[scale] - errors) / variance
    correlation <- with_rest / sqrt(variance * diag(covariance))
    list(correlation = correlation, share = ifelse(size > 1, share, NA_real_))
  }
  plain <- rest(for_alpha$covariance)
  measures <- sum_measures(moments, scales)
  list(
    items = data.frame(
      item_rest = plain$correlation, alpha_dropped = size / (size - 1) * plain$share,
      omega_dropped = do.call(rest, for_omega)$share
    ),
    scales = data.frame(
      scale = colnames(scales),
      alpha = measures[, if (anyNA(raw$covariance)) "alpha" else "raw_alpha"],
      omega = measures[, if (anyNA(raw, recursive = TRUE)) "omega" else "raw_omega"],
      row.names = NULL
    ),
    note = if (anyNA(raw$covariance)) {
      "Alpha and omega describe sums of standardised items."
    } else if (anyNA(raw$errors)) {
      "Omega describes sums of standardised ranks."
    }
  )
}

# A fit of an earlier format did not count the values that its dropped rows lacked.
missing_counts <- function(fit) {
  if (!is.null(fit$input$gaps) || is.null(fit$data) || length(fit$na.action) > 0L) {
    return(as.integer(fit$input$gaps %||% NA))
  }
  as.integer(missing_by_column(fit$data$values))
}

# The call that fits again without the `worst` item, if such a model can be fitted. `name` is the
# expression that gave the fit.
dropping_code <- function(fit, name, worst) {
  if (is.null(worst) || degrees_of_freedom(length(fit$D) - 1L, fit$factors) < 0 ||
    identical(fit$call[[1L]], quote(idfa_groups))) {
    return(NULL)
  }
  if (!is.name(name)) name <- quote(fit)
  term <- fit$input$terms$given[[worst]] %||% as.name(worst)
  call <- call("update", name, call("~", call("-", quote(.), term)))
  if (!is_numbered(fit)) call$start <- name
  paste(" ", deparse1(call("<-", name, call)))
}
