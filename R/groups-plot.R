# The plot of a comparison of groups.

#' @rdname print.idfa_groups
#' @export
plot.idfa_groups <- function(x, max_variables = 40L, ...) {
  x <- open_stored(x)
  look <- read_look(list(...), c("col", "pch"))
  first <- x$fits[[1L]]
  common <- x$models[[x$shown]]$pooled %||% first
  rows <- grouped_variables(common, check_max_variables(max_variables))[, "row"]
  layout <- open_rows(display_names(first)[rows], panels = 1L, top = 4)
  on.exit(graphics::par(layout$old), add = TRUE, after = FALSE)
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
  marks <- mark(look, "pch", c(1L, 2L, 0L, 5L, 6L, 3L), length(x$fits))
  colours <- mark(look, "col", series_colours, length(x$fits))
  graphics::points(
    strips$at(drawn$estimate), rep_len(strips$y, nrow(drawn)),
    pch = marks[group], col = colours[group], cex = layout$cex
  )
  label_factors(unique(strips$at(0)), strips$width, colnames(first$loadings))
  names <- shortened_labels(names(x$fits), graphics::par("pin")[[1L]] / length(x$fits) - 0.3, 0.8)
  add_key(2.5, legend = names, pch = marks, col = colours)
  add_title("Loadings of the separate fits", describe_part(rows, first$loadings), look, line = 2.7)
  invisible(drawn)
}
