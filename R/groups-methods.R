#' Show a comparison of groups
#'
#' `print()` shows the tests, the items that lose most fit, the common loadings, and each group's
#' factors. `plot()` draws the loadings of the separate fits, with a mark for each group.
#'
#' @param x The result of [idfa_groups()].
#' @param digits Whole number. Decimal places.
#' @param cutoff Number. Loadings smaller than this are left blank.
#' @param max_variables Whole number or `Inf`. Of more variables than this, those with the highest
#'   loadings on each factor are shown.
#' @param ... For `plot()`, arguments of [title()].
#' @return `print()` returns `x`, invisibly. `tidy()` returns its `table`. `plot()` returns the
#'   loadings drawn, invisibly, as a data frame of `group`, `variable`, `factor` and `estimate`.
#' @examples
#' plot(idfa_groups(iris, 1, group = Species))
#' @export
print.idfa_groups <- function(x, digits = 2L, cutoff = 0.1, max_variables = 30L, ...) {
  print_report(x, groups_report(x, read_style(digits, cutoff, TRUE, max_variables)), ...)
}

#' @rdname print.idfa_groups
#' @exportS3Method knitr::knit_print
knit_print.idfa_groups <- function(x, digits = 2L, cutoff = 0.1, # nolint: object_name.
                                   max_variables = 60L, ...) {
  knit_report(x, groups_report(x, read_style(digits, cutoff, TRUE, max_variables, Inf)), ...)
}

#' @rdname print.idfa_groups
#' @export
tidy.idfa_groups <- function(x, ...) {
  refuse_unused(...)
  check_stored(x)$table
}

groups_report <- function(x, style) {
  x <- check_stored(x)
  first <- x$fits[[1L]]
  sizes <- ifelse(is.na(x$n), "", paste0(" (", big_number(x$n), ")"))
  header <- c(
    paste0(
      "Comparison of ", count_of(first$factors, "factor"), " for ",
      count_of(length(first$D), "variable"), " in ", length(x$n), " groups: ",
      enumerate(paste0(names(x$n), sizes)), "."
    ),
    kind_of(first)$label, describe_ridge(first$ridge),
    describe_doubts(unique(unlist(lapply(x$fits, function(fit) fit$input$doubts)))),
    if (!is.null(x$untested)) paste0("No tests, because ", x$untested, ".")
  )
  worst <- utils::head(order(apply(x$congruence, 1L, min)), 15L)
  congruence <- table_block(
    "Congruence of the separate fits' loadings",
    factor_cells(x$congruence[sort(worst), , drop = FALSE], style),
    if (length(worst) < nrow(x$congruence)) "Showing the least alike; $congruence has all."
  )
  if (!is.null(x$untested)) {
    return(list(header, congruence))
  }
  c(
    list(header, tests_block(x$table), describe_losses(x)), common_blocks(x, style),
    list(congruence)
  )
}

# For a matrix with a column for each factor.
factor_cells <- function(values, style) {
  room <- room_for(style) - min(max(nchar(rownames(values), "width")), longest_label)
  width <- max(room / ncol(values) - 1L, style$digits + 3L)
  colnames(values) <- column_heads(colnames(values), floor(width))
  number_cells(values, style$digits)
}

invariance_names <- c(
  configural = "configural", loadings = "loadings (metric)", intercepts = "intercepts (scalar)",
  uniquenesses = "uniquenesses (strict)"
)

tests_block <- function(table) {
  column <- function(values, digits) ifelse(is.na(values), "", fixed(values, digits))
  cells <- cbind(
    `Chi-sq` = column(table$statistic, 1L), df = column(table$df, 0L),
    RMSEA = column(table$RMSEA, 3L), CFI = column(table$CFI, 3L), BIC = column(table$BIC, 1L),
    Change = column(table$diff.statistic, 1L), df = column(table$diff.df, 0L),
    p = p_value_cells(table$diff.p.value)
  )
  rownames(cells) <- invariance_names[table$model]
  table_block("Measurement invariance, each model tested against the one before", cells, c(
    if (any(table$heywood > 0L)) {
      paste0("Heywood cases in: ", toString(table$model[table$heywood > 0L]), ".")
    },
    if (!all(table$converged)) {
      paste0("NOT CONVERGED: ", toString(table$model[!table$converged]), ".")
    }
  ))
}

describe_losses <- function(x) {
  lines <- lapply(unique(x$contributions$model), function(model) {
    items <- utils::head(x$contributions[x$contributions$model == model, ], 3L)
    names <- shorten(display_names(x$fits[[1L]], items$variable), longest_label)
    paste0(
      "Equal ", model, ": ", enumerate(paste0(names, " (", fixed(items$statistic, 1L), ")")), "."
    )
  })
  c(
    "Largest modification indices: about what freeing each item would gain in chi-square.",
    unlist(lines)
  )
}

common_blocks <- function(x, style) {
  loadings <- unclass(x$loadings)
  blocks <- loadings_blocks(shown_model(x$models)$pooled, style, loadings[, 0L, drop = FALSE])
  blocks[[1L]]$title <- sub("^Loadings", "Common loadings", blocks[[1L]]$title)
  if (!is.null(blocks[[2L]])) {
    blocks[[2L]]$title <- paste(blocks[[2L]]$title, "within groups, on average")
  }
  variances <- do.call(rbind, lapply(x$Phi, diag))
  colnames(variances) <- colnames(loadings)
  c(blocks, list(
    table_block(
      "Factor variances", factor_cells(variances, style), "$Phi has the covariances too."
    ),
    if (!is.null(x$means)) {
      table_block(
        "Factor means", factor_cells(x$means, style),
        "These and the common loadings assume equal loadings and intercepts."
      )
    }
  ))
}

#' @rdname print.idfa_groups
#' @export
plot.idfa_groups <- function(x, max_variables = 40L, ...) {
  refuse_unused(..., .passed = title_arguments())
  x <- check_stored(x)
  first <- x$fits[[1L]]
  common <- shown_model(x$models)$pooled %||% first
  rows <- grouped_variables(common, check_max_variables(max_variables))[, "row"]
  layout <- open_rows(display_names(first)[rows], panels = 1L, top = 4)
  on.exit(graphics::par(layout$old))
  drawn <- data.frame(
    expand.grid(
      variable = names(first$D)[rows], factor = colnames(first$loadings), group = names(x$fits),
      stringsAsFactors = FALSE, KEEP.OUT.ATTRS = FALSE
    )[c("group", "variable", "factor")],
    estimate = unlist(
      lapply(x$fits, function(fit) unclass(fit$loadings)[rows, ]), use.names = FALSE
    )
  )
  strips <- open_strips(layout, first$factors, 1.1 * max(1, abs(drawn$estimate)))
  group <- match(drawn$group, names(x$fits))
  marks <- rep_len(c(1L, 2L, 0L, 5L, 6L, 3L), length(x$fits))
  colours <- rep_len(series_colours, length(x$fits))
  graphics::points(
    strips$at(drawn$estimate), rep_len(strips$y, nrow(drawn)),
    pch = marks[group], col = colours[group], cex = layout$cex
  )
  label_factors(unique(strips$at(0)), strips$width, colnames(first$loadings))
  graphics::legend(
    "top", fit_labels(names(x$fits), graphics::par("pin")[[1L]] / length(x$fits) - 0.3, 0.8),
    pch = marks, col = colours, horiz = TRUE, bty = "n", cex = 0.8, xpd = NA, text.width = NA,
    inset = -0.5 / graphics::par("pin")[[2L]]
  )
  add_title("Loadings of the separate fits", describe_part(rows, first$loadings), ..., line = 2.7)
  invisible(drawn)
}
