# The print, data frame and plot methods for the result of idfa_screen().

#' @rdname idfa_screen
#' @export
print.idfa_screen <- function(x, max_variables = NULL, ...) {
  count <- max_variables %||% if (nrow(open_stored(x)$columns) > 500L) 10L else 100L
  print_report(x, screen_report(x, count), ...)
}

#' @rdname idfa_screen
#' @exportS3Method knitr::knit_print
knit_print.idfa_screen <- function(x, max_variables = 500L, ..., # nolint: object_name.
                                   caption = NULL) {
  knit_report(x, screen_report(x, max_variables), ..., caption = caption)
}

#' @rdname idfa_screen
#' @export
as.data.frame.idfa_screen <- function(x, ...) {
  check_dots(..., .passed = data_frame_arguments)
  open_stored(x)$columns
}

shown_columns <- function(columns, max_variables) {
  ranked <- order(!nzchar(columns$suspect), columns$MSA, -columns$missing)
  columns[sort(utils::head(ranked, min(check_max_variables(max_variables), nrow(columns)))), ]
}

screen_report <- function(x, max_variables) {
  columns <- shown_columns(x$columns, max_variables)
  brief <- function(x) ifelse(is.na(x), "", vapply(x, significant, "", 4L))
  cells <- cbind(
    Missing = big_number(columns$missing), Min = brief(columns$min), Max = brief(columns$max),
    Distinct = big_number(columns$distinct),
    number_cells(cbind(Skew = columns$skew, MSA = columns$MSA), 2L)
  )
  if (all(is.na(columns$MSA))) cells <- cells[, colnames(cells) != "MSA", drop = FALSE]
  rownames(cells) <- columns$variable
  suspect <- x$columns[x$columns$suspect %in% setdiff(columns$suspect, ""), ]
  by_note <- split(suspect$variable, factor(suspect$suspect, unique(suspect$suspect)))
  size <- paste(count_of(x$rows, "row"), "of", count_of(nrow(x$columns), "column"))
  rows <- if (isTRUE(x$pairwise)) "pair by pair" else if (x$complete < x$rows) "of complete rows"
  basis <- paste(c("These use Pearson correlations", rows), collapse = " ")
  c(
    list(
      c(
        paste0(size, "; ", big_number(x$complete), " complete."), describe_adequacy(x, 3L),
        if (!is.na(x$KMO)) paste0(basis, ".")
      ),
      table_block("Columns", cells, c(
        if ("MSA" %in% colnames(cells)) in_manuscript("MSA is the measure of sampling adequacy."),
        describe_shown(nrow(columns), nrow(x$columns), "as.data.frame()", "column")
      )),
      sprintf("Suspect: %s (%s).", vapply(by_note, enumerate, ""), names(by_note)),
      if (length(c(x$findings, x[["far"]])) + nrow(suspect) == 0L) "Nothing is suspect."
    ),
    lapply(x$findings, code_block),
    list(answers_block(x[["answers"]], columns$variable), describe_straight(x)), joint_blocks(x)
  )
}

# The table shows only the values that most columns use, since a column of years would add many.
answers_block <- function(answers, variables) {
  if (!any(rownames(answers) %in% variables)) {
    return(NULL)
  }
  counts <- rbind(answers[rownames(answers) %in% variables, , drop = FALSE], All = colSums(answers))
  cells <- number_cells(100 * replace(counts, counts == 0, NA) / rowSums(counts), 0L)
  cells[cells == "0"] <- "<1"
  shown <- sort(utils::head(order(-colSums(answers > 0)), most_categories + 2L))
  table_block(
    "Answers, in percent", cells[, shown, drop = FALSE],
    describe_shown(length(shown), ncol(answers), "$answers", "value")
  )
}

describe_straight <- function(x) {
  straight <- x[["straight"]]
  if (!is.null(straight)) {
    ends <- x$columns[match(straight$items[[1L]], x$columns$variable), ]
    paste0(
      "Rows that give one answer throughout the ", length(straight$items), " items that range ",
      "from ", ends$min, " to ", ends$max,
      if (x$complete < x$rows) paste(", and answer at least", straight_limits$items), ": ",
      big_number(length(straight$rows)), " (", fixed(100 * length(straight$rows) / x$rows, 1L),
      "%)."
    )
  }
}

joint_blocks <- function(x) {
  pairs <- utils::head(x$duplicates, 10L)
  outliers <- utils::head(x$outliers, 5L)
  distances <- cbind(
    Distance = fixed(outliers$distance, 1L), df = outliers$df, p = p_value_cells(outliers$p.value)
  )
  rownames(distances) <- sprintf("Row %d", outliers$row)
  singular <- is.na(x$KMO) # a p-value would take the columns to be independent
  untested <- singular || anyNA(outliers$p.value)
  far <- x[["far"]]
  if (!is.null(names(far))) far <- sprintf('%d (named "%s")', far, names(far))
  list(
    if (nrow(pairs) > 0L) {
      table_block(
        "Nearly duplicate pairs", pair_cells(pairs, "Correlation", 3L),
        describe_shown(nrow(pairs), nrow(x$duplicates), "$duplicates", "pair")
      )
    },
    if (nrow(outliers) > 0L) {
      table_block(
        "Most outlying rows, by position", distances[, seq_len(3L - untested), drop = FALSE],
        if (singular) {
          "For want of an invertible matrix, these distances ignore the correlations."
        } else if (untested) {
          "The missing values can inflate these distances, so they have no p-values."
        }
      )
    },
    if (length(far) > 0L) paste0("Rows that lie far from the others: ", enumerate(far, 10L), ".")
  )
}

#' @rdname idfa_screen
#' @export
plot.idfa_screen <- function(x, max_variables = 60L, ...) {
  columns <- shown_columns(open_stored(x)$columns, max_variables)
  look <- read_look(list(...), c("col", "pch"))
  layout <- open_rows(columns$variable, panels = 1L, top = 4)
  on.exit(graphics::par(layout$old), add = TRUE, after = FALSE)
  suspect <- nzchar(columns$suspect)
  panels <- list(`Share missing` = columns$missing / max(x$rows, 1L), MSA = columns$MSA)
  width <- layout$width / 2
  for (i in 1:2) {
    at <- function(value) layout$left[[1L]] + width * (i - 0.95 + 0.85 * value)
    graphics::abline(v = at(0:4 / 4), col = "grey88")
    small_axis(1L, at(0:4 / 4), 0:4 / 4)
    small_axis(3L, at(0.5), names(panels)[[i]])
    graphics::segments(at(0), layout$y, at(panels[[i]]), col = "grey70")
    graphics::points(
      at(panels[[i]]), layout$y,
      pch = ifelse(suspect, 17L, mark(look, "pch", 16L, 1L)),
      col = mark(look, "col", series_colours, 2L)[1L + suspect], cex = 1.2 * layout$cex
    )
  }
  note <- c(
    if (any(suspect)) "Triangles mark suspect columns",
    if (nrow(columns) < nrow(x$columns)) paste(nrow(columns), "of", nrow(x$columns), "columns")
  )
  add_title("Screening", note, look, line = 2)
  invisible(columns)
}
