# The plots of a comparison of groups.

#' @rdname print.idfa_groups
#' @export
plot.idfa_groups <- function(x, max_variables = 40L, ..., type = c("loadings", "means")) {
  x <- open_stored(x)
  type <- check_choice(type, "type", c("loadings", "means"))
  look <- read_look(list(...), c("col", "pch"))
  if (type == "means") plot_group_means(x, look) else plot_group_loadings(x, max_variables, look)
}

# More groups than there are symbols are drawn alike, around the common loadings.
group_symbols <- c(1L, 2L, 0L, 5L, 6L, 3L)

plot_group_loadings <- function(x, max_variables, look) {
  first <- x$fits[[1L]]
  factors <- colnames(first$loadings)
  common <- x$models[[x$shown]]$pooled
  rows <- grouped_variables(common %||% first, check_max_variables(max_variables))[, "row"]
  layout <- open_rows(display_names(first)[rows], panels = 1L, top = 4, heads = factors)
  on.exit(graphics::par(layout$old), add = TRUE, after = FALSE)
  drawn <- data.frame(
    expand.grid(
      variable = names(first$D)[rows], factor = factors, group = names(x$fits),
      stringsAsFactors = FALSE, KEEP.OUT.ATTRS = FALSE
    )[c("group", "variable", "factor")],
    estimate = unlist(
      lapply(x$fits, function(fit) unclass(fit$loadings)[rows, ]), use.names = FALSE
    )
  )
  strips <- open_strips(layout, first$factors, 1.2 * max(1, abs(drawn$estimate)))
  count <- length(x$fits)
  many <- count > length(group_symbols)
  group <- match(drawn$group, names(x$fits))
  marks <- mark(look, "pch", if (many) 1L else group_symbols, count)
  colours <- mark(look, "col", if (many) "#56B4E9" else series_colours, count)
  graphics::points(
    strips$at(ifelse(drawn$estimate == 0, NA, drawn$estimate)), rep_len(strips$y, nrow(drawn)),
    pch = marks[group], col = colours[group], cex = layout$cex * min(0.4 + 0.5 * strips$width, 1)
  )
  label_factors(unique(strips$at(0)), strips$width, factors)
  key <- list(legend = paste("Each of", count, "groups"), pch = marks[[1L]], col = colours[[1L]])
  if (!many) {
    names <- shortened_labels(names(x$fits), graphics::par("pin")[[1L]] / count - 0.3, 0.8)
    key <- list(legend = names, pch = marks, col = colours)
  } else if (!is.null(common)) {
    at <- strips$at(c(replace(unclass(common$loadings), !free_loadings(first), NA)[rows, ]))
    graphics::segments(at, strips$y - 0.35, y1 = strips$y + 0.35, lwd = 2)
    key <- Map(c, key, list("Common loading", utf8ToInt("|"), "black"))
  }
  key$legend <- paste0(key$legend, "  ")
  do.call(add_key, c(2.5 + layout$raised, key))
  note <- describe_part(rows, first$loadings)
  add_title("Loadings of the separate fits", note, look, line = 2.7 + layout$raised)
  invisible(drawn)
}

# Returns a data frame of each group's mean on each factor, with NA for what is unknown.
means_table <- function(x) {
  means <- x$means
  if (is.null(means)) {
    reason <- if (is.null(x$loadings)) x$untested else "the model does not share intercepts"
    abort("undefined", "There are no factor means to plot, because ", reason, ".")
  }
  known <- function(values) c(values %||% (NA * means))
  data.frame(
    group = rownames(means), factor = colnames(means)[col(means)], estimate = c(means),
    conf.low = known(x$mean_intervals$low), conf.high = known(x$mean_intervals$high),
    freed = known(x$freed_means)
  )
}

# Starts the plot of the means. Returns open_rows() for their places, with the `rows` of
# means_table() that go there. Two groups have one difference, with a row for each factor. Up to
# three factors have a panel each, sorted. More share the groups' names, in the order of the first.
open_means <- function(means) {
  factors <- colnames(means)
  k <- length(factors)
  if (nrow(means) == 2L) {
    order <- order(-means[2L, ])
    return(c(open_rows(factors[order], panels = 1L, top = 4), list(rows = 2L * order)))
  }
  if (k <= 3L) {
    rows <- order(col(means), -means)
    layout <- open_rows(rownames(means)[row(means)[rows]], panels = k, top = 4, heads = factors[1L])
  } else {
    order <- order(-means[, 1L])
    rows <- order + nrow(means) * (c(col(means)) - 1L)
    layout <- open_rows(rownames(means)[order], panels = 1L, top = 4, heads = factors)
    layout$width <- layout$width / k
    layout$left <- layout$left + layout$width * (c(col(means)) - 1L)
    layout$y <- rep(layout$y, k)
  }
  label_factors(unique(layout$left) + layout$width / 2, layout$width, factors)
  c(layout, list(rows = rows))
}

plot_group_means <- function(x, look) {
  drawn <- means_table(x)
  layout <- open_means(x$means)
  on.exit(graphics::par(layout$old), add = TRUE, after = FALSE)
  drawn <- data.frame(drawn[layout$rows, ], row.names = NULL)
  span <- grDevices::extendrange(c(0, unlist(drawn[-(1:2)])), f = 0.08)
  at <- function(x, left = layout$left) left + layout$width * (x - span[[1L]]) / diff(span)
  lefts <- unique(layout$left)
  graphics::segments(at(span[[1L]]), layout$y, at(span[[2L]]) - 0.08, col = "grey92")
  graphics::abline(v = at(0, lefts), col = "grey60")
  ticks <- pretty(span, min(ceiling(layout$width / 0.35), 6L))
  step <- diff(ticks[1:2])
  if (step * layout$width / diff(span) < 0.3) ticks <- ticks[round(ticks / step) %% 2 == 0]
  margin <- 0.12 * diff(span) / layout$width # which keeps the panels' labels apart
  ticks <- ticks[ticks == 0 | ticks > span[[1L]] + margin & ticks < span[[2L]] - margin]
  for (left in lefts) small_axis(1L, at(ticks, left), ticks)
  colours <- mark(look, "col", series_colours, 2L)
  marks <- mark(look, "pch", c(16L, 4L), 2L)
  graphics::segments(at(drawn$conf.low), layout$y, at(drawn$conf.high), col = colours[[1L]])
  for (i in 1:2) {
    values <- drawn[[c("estimate", "freed")[[i]]]]
    graphics::points(at(values), layout$y, pch = marks[[i]], col = colours[[i]], cex = layout$cex)
  }
  key <- c(
    if (is.null(x$mean_intervals)) "Mean" else "Mean and 95% interval",
    if (!is.null(x$freed_means)) "Most biased items freed"
  )
  add_key(2.5 + layout$raised, legend = paste0(key, "  "), pch = marks, col = colours)
  groups <- printable(names(x$n))
  whose <- if (length(groups) == 2L) paste(" of", groups[[2L]])
  title <- paste0("Factor means", whose, " relative to ", groups[[1L]])
  add_title(title, "In pooled standard deviations", look, line = 2.7 + layout$raised)
  invisible(drawn)
}
