# The reports of the result of idfa_reliability().

#' @rdname idfa_reliability
#' @export
print.idfa_reliability <- function(x, digits = 3L, ...) {
  print_report(x, reliability_report(x, digits), ...)
}

#' @rdname idfa_reliability
#' @exportS3Method knitr::knit_print
knit_print.idfa_reliability <- function(x, digits = 3L, ..., # nolint: object_name.
                                        caption = NULL) {
  knit_report(x, reliability_report(x, digits), ..., caption = caption)
}

#' @rdname idfa_reliability
#' @export
summary.idfa_reliability <- function(object, ...) {
  check_dots(..., .unknown = "warn")
  object <- open_stored(object)
  `class<-`(object, union("summary.idfa_reliability", class(object)))
}

measure_labels <- c(
  raw_omega = "Raw omega", raw_alpha = "Raw alpha", omega = "Omega", omega_total = "Omega total",
  alpha = "Alpha", omega_hierarchical = "Omega hierarchical", determinacy = "Determinacy",
  omega_specific = "Omega specific", ECV = "ECV", AVE = "AVE"
)

reliability_report <- function(x, digits) {
  digits <- check_digits(digits)
  x <- open_stored(x)
  whole <- inherits(x, "summary.idfa_reliability")
  if (inherits(x, "idfa_reliability_groups")) {
    return(group_reliability_report(x, whole, digits))
  }
  measures <- known_measures(x)
  scales <- seq_len(nrow(x$factors))
  cells <- function(rows, columns = TRUE) {
    values <- measures[rows, columns, drop = FALSE]
    values <- values[, colSums(!is.na(values)) > 0L, drop = FALSE]
    number_cells(`colnames<-`(values, unname(measure_labels[colnames(values)])), digits)
  }
  sizes <- c(x$factors$n_items, if (!is.null(x$key)) sum(x$key[, ncol(x$key)] != 0) else "")
  keys <- describe_scales(x$factors)
  if (!whole) {
    several <- length(scales) > 1L
    rows <- if (several) seq_len(nrow(measures)) else scales
    shown <- cells(rows, colnames(measures) %in% c(leading_measure(measures), if (several) "AVE"))
    notes <- c(
      without_medium(x$notes, "summary"),
      if ("AVE" %in% colnames(shown)) "AVE is the average variance extracted.", keys, see_summary
    )
    table <- cbind(Items = sizes[rows], shown)
    return(list(table_block("Reliability", table, notes, corner = "Scale"), htmt_block(x, digits)))
  }
  total <- cells(-scales)
  colnames(total)[colnames(total) == "Omega"] <- measure_labels[["omega_total"]]
  list(
    table_block(
      "Reliability of each scale", cbind(Items = sizes[scales], cells(scales)), keys,
      corner = "Scale"
    ),
    if (ncol(total) == 0L) x$notes,
    if (ncol(total) > 0L) table_block("Reliability of all items together", total, x$notes),
    htmt_block(x, digits)
  )
}

# Returns a matrix of every measure, with a row for each scale and a last one for the total.
known_measures <- function(x) {
  total <- x$total
  names(total)[names(total) == "omega_total"] <- "omega"
  rows <- c(x$factors$factor, "Total")
  column <- function(name) c(x$factors[[name]] %||% rep(NA, nrow(x$factors)), total[[name]] %||% NA)
  `rownames<-`(vapply(names(measure_labels), \(name) column(name) + 0, numeric(length(rows))), rows)
}

# Returns the name of the figure to report: the best that the input gives for the plain sum.
leading_measure <- function(measures) {
  Find(function(name) !all(is.na(measures[, name])), c("raw_omega", "raw_alpha")) %||% "omega"
}

see_summary <- c(console = "summary() shows alpha and the other measures.")

describe_scales <- function(factors) {
  keys <- paste0(factors$factor, ": ", shorten(factors$items, 2000L), ".")
  c("Items, with a minus if reversed.", keys[factors$n_items > 0L])
}

htmt_block <- function(x, digits) {
  ratios <- x[["HTMT"]]
  if (all(is.na(ratios))) {
    return(NULL)
  }
  known <- rowSums(!is.na(ratios)) > 0L
  ratios <- ratios[known, known]
  if (ncol(ratios) > most_columns) {
    cells <- pair_cells(largest_pairs(ratios, 10L), "HTMT", digits, whole = TRUE)
    title <- "Largest heterotrait-monotrait ratios"
    return(table_block(title, cells, at_console("$HTMT has all."), corner = "Scale"))
  }
  ratios <- replace(ratios, upper.tri(ratios), NA)[-1L, -ncol(ratios), drop = FALSE]
  table_block("Heterotrait-monotrait ratios (HTMT)", number_cells(ratios, digits), corner = "Scale")
}

# Returns a table of the figure to report or, for the `whole` report, one of each measure. Each has
# a row for each of `groups`. A note on just some names its group.
group_reliability_report <- function(groups, whole, digits) {
  measures <- lapply(groups, known_measures)
  all <- do.call(rbind, measures)
  shown <- union(leading_measure(all), if (whole) names(which(colSums(!is.na(all)) > 0L)))
  notes <- lapply(groups, function(group) without_medium(group$notes, if (!whole) "summary"))
  shared <- notes[[1L]][notes[[1L]] %in% Reduce(intersect, notes)]
  own <- Map(function(name, all) {
    rest <- all[!all %in% shared]
    replace(rest, seq_along(rest), paste0(name, ": ", rest))
  }, names(groups), notes)
  notes <- c(
    shared, unlist(unname(own)), describe_scales(groups[[1L]]$factors), if (!whole) see_summary
  )
  lapply(shown, function(name) {
    values <- do.call(rbind, lapply(measures, function(own) own[, name]))
    first <- name == shown[[1L]]
    cells <- number_cells(values[, first | colSums(!is.na(values)) > 0L, drop = FALSE], digits)
    title <- paste(measure_labels[[name]], "in each group")
    table_block(title, cells, if (first) notes, corner = "Group")
  })
}
