# Reports for the result of idfa_items().

#' @rdname idfa_items
#' @export
print.idfa_items <- function(x, digits = 2L, max_variables = NULL, ...) {
  print_report(x, items_report(x, digits, max_variables %||% 100L, paper = FALSE), ...)
}

#' @rdname idfa_items
#' @exportS3Method knitr::knit_print
knit_print.idfa_items <- function(x, digits = 2L, max_variables = NULL, # nolint: object_name.
                                  ..., caption = NULL) {
  count <- max_variables %||% long_table(nrow(x$items))
  knit_report(x, items_report(x, digits, count, paper = TRUE), ..., caption = caption)
}

#' @rdname idfa_items
#' @export
as.data.frame.idfa_items <- function(x, ...) {
  check_dots(..., .passed = data_frame_arguments)
  open_stored(x)$items
}

#' @rdname idfa_items
#' @export
tidy.idfa_items <- function(x, ...) {
  check_dots(..., .unknown = "allow")
  open_stored(x)$items
}

#' @rdname idfa_items
#' @export
plot.idfa_items <- function(x, ...) {
  open_stored(x)
  check_dots(...)
  abort("undefined", "These figures have no plot. Print them, or plot the fit for its loadings.")
}

#' @rdname idfa_reliability
#' @export
plot.idfa_reliability <- plot.idfa_items

item_heads <- c(
  loading = "Loading", cross_loading = "Cross", communality = "h2", mean = "Mean", sd = "SD",
  item_rest = "Item-rest", alpha_dropped = "Alpha", omega_dropped = "Omega"
)

items_report <- function(x, digits, count, paper) {
  digits <- check_digits(digits)
  items <- x$items
  rownames(items) <- labelled_names(items$variable, items$label)
  items <- items[order(match(items$scale, x$scales$scale), -abs(items$loading)), ]
  urgent <- order(!items$variable %in% x$worst, !nzchar(items$flag))
  shown <- items[sort(utils::head(urgent, check_max_variables(count))), ]
  numbers <- as.matrix(Filter(function(column) !all(is.na(column)), shown[names(item_heads)]))
  cells <- `colnames<-`(number_cells(numbers, digits), item_heads[colnames(numbers)])
  # Each scale's items are listed under a row with the scale's name, alpha and omega.
  scales <- x$scales[match(unique(shown$scale), x$scales$scale), ]
  heads <- array("", c(nrow(scales), ncol(cells)), list(scales$scale, colnames(cells)))
  rownames(heads)[is.na(scales$scale)] <- "In no scale"
  whole <- number_cells(cbind(Alpha = scales$alpha, Omega = scales$omega), digits)
  for (name in intersect(colnames(whole), colnames(cells))) heads[, name] <- whole[, name]
  if (!paper) rownames(cells) <- paste0("  ", rownames(cells))
  order <- order(c(seq_len(nrow(scales)), match(shown$scale, scales$scale)))
  table <- table_block(
    "Item statistics", rbind(heads, cells)[order, , drop = FALSE],
    c(
      if ("Cross" %in% colnames(cells)) "Cross is the largest other loading.",
      paste(
        "h2 is the communality, and Item-rest the correlation with the rest of the scale. Alpha",
        "and omega beside an item are its scale's without it."
      ),
      x$notes, describe_shown(nrow(shown), nrow(items), "as.data.frame()")
    ),
    bold = cbind(order <= nrow(scales), array(FALSE, c(length(order), ncol(cells)))),
    corner = "Item"
  )
  flags <- flagged_blocks(x, shown[nzchar(shown$flag), ])
  if (paper) c(list(table), flags) else c(flags, list(table))
}

flagged_blocks <- function(x, flagged) {
  limits <- x$cutoffs
  rules <- paste0(
    "An item is weak if it loads under ", limits$min_loading, ". It loads twice if it has a ",
    "cross-loading of at least ", limits$max_cross, ", and lowers its scale if alpha would rise ",
    "by over ", limits$max_gain, " without it."
  )
  if (nrow(flagged) == 0L) {
    return(list(c("No item is flagged.", rules)))
  }
  flagged <- flagged[order(!flagged$variable %in% x$worst), ]
  lines <- paste0(flagged$variable, ": ", flagged$flag, ".")
  advice <- if (length(x$miskeyed) > 0L) {
    paste0(
      "The key has ", enumerate(x$miskeyed), " the wrong way round, which distorts the other ",
      "figures. Check the wording, and reverse before you drop anything:"
    )
  } else {
    paste0(
      "Drop one item at a time, and confirm the result on new rows: these rules capitalise on ",
      "chance.", if (!is.null(x$code)) " To drop the worst:"
    )
  }
  list(c("Flagged items.", lines, rules), list(note = at_console(advice), code = x$code))
}
