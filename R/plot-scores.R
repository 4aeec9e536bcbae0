# The plots with a point for each row of data.

plotted_scores <- function(fit, choices, newdata) {
  choices <- as_plain(choices)
  known <- intersect(choices, seq_len(fit$factors))
  if (fit$factors == 1L) {
    choices <- 1L
  } else if (!is.numeric(choices) || length(choices) != 2L || length(known) != 2L) {
    refuse_argument("choices", paste("two numbers from 1 to", fit$factors), choices)
  }
  scores <- predict(fit, newdata, fit$scoring %||% "regression")[, choices, drop = FALSE]
  if (all(is.na(scores))) abort("rows", "No row has scores to draw. Check `newdata`.")
  scores
}

point_marks <- c("col", "bg", "pch", "cex", "xlim", "ylim", "asp", "labels")

# Draws a scatter plot of the two columns of `points`. `window` has defaults for xlim, ylim and asp.
draw_points <- function(points, colour, look, window = list()) {
  n <- nrow(points)
  for (name in c("col", "bg", "pch", "cex", "labels")) {
    if (length(look$marks[[name]]) > 1L) check_length(look$marks[[name]], n, name)
  }
  window <- utils::modifyList(window, look$marks[names(look$marks) %in% c("xlim", "ylim", "asp")])
  frame <- list(quote(points), type = "n", xlab = "", ylab = "", bty = "l", las = 1L)
  do.call(graphics::plot, c(frame, window))
  graphics::abline(h = 0, v = 0, col = "grey85")
  colour <- mark(look, "col", colour)
  groups <- if (is_grouping(colour)) as_categories(colour)
  if (!is.null(groups)) {
    many <- nlevels(groups) > length(series_colours)
    palette <- if (many) grDevices::hcl.colors(nlevels(groups), "Dark 3") else series_colours
    colour <- replace(palette[groups], is.na(groups), "grey65")
    graphics::legend("topright", levels(groups), fill = palette, border = NA, bty = "n", cex = 0.8)
  }
  crowd <- n > 300L
  if (is.factor(look$marks$pch)) look$marks$pch <- as.integer(look$marks$pch)
  graphics::points(
    points,
    pch = mark(look, "pch", if (crowd) 1L else 16L),
    cex = mark(look, "cex", if (crowd) 0.4 else 0.8),
    col = colour, bg = mark(look, "bg", NA)
  )
  labels <- mark(look, "labels", FALSE)
  if (is.logical(labels)) labels <- ifelse(rep_len(labels, n), rownames(points) %||% seq_len(n), NA)
  graphics::text(points, labels = as.character(labels), pos = 3L, cex = 0.65, xpd = NA)
}

# Tests whether `x` sorts the rows into groups, as opposed to naming their colours.
is_grouping <- function(x) is.object(x) || is.logical(x) || !are_colours(x)

plot_scores <- function(fit, choices, newdata, look) {
  scores <- plotted_scores(fit, choices, newdata)
  old <- graphics::par(mar = c(4.2, 4.2, 2.6, 1))
  on.exit(graphics::par(old))
  points <- if (ncol(scores) == 1L) cbind(Row = seq_len(nrow(scores)), scores) else scores
  draw_points(points, series_colours[[1L]], look)
  labels <- list(xlab = colnames(points)[[1L]], ylab = colnames(points)[[2L]])
  add_title("Factor scores", NULL, look, labels)
  scores
}

plot_biplot <- function(fit, choices, newdata, count, look) {
  scores <- plotted_scores(fit, choices, newdata)
  all <- unclass(fit$loadings)[, colnames(scores)]
  loadings <- all[top_variables(all, count), , drop = FALSE]
  old <- graphics::par(mar = c(4.2, 4.2, 4, 3))
  on.exit(graphics::par(old))

  reach <- max(abs(scores), na.rm = TRUE)
  square <- list(xlim = c(-reach, reach), ylim = c(-reach, reach))
  if (is.null(c(look$marks$xlim, look$marks$ylim))) square$asp <- 1
  draw_points(scores, "grey65", look, square)
  # The arrows are stretched as far as possible while their labels stay inside the axes.
  half <- apply(abs(matrix(graphics::par("usr"), 2L)), 2L, min)
  names <- display_names(fit, rownames(loadings))
  names <- shortened_labels(names, 0.5 * half[[1L]] / graphics::xinch(), 0.7)
  room <- half[[1L]] - max(graphics::strwidth(names, cex = 0.7)) - graphics::xinch(0.35)
  stretch <- min(c(max(room, half[[1L]] / 5), 0.85 * half[[2L]]) / apply(abs(loadings), 2L, max))
  colour <- if (is.null(look$marks[["col"]])) series_colours[[1L]] else "black"
  ticks <- seq(-1, 1, 0.5)
  for (side in 3:4) {
    graphics::axis(
      side, stretch * ticks, ticks,
      col = colour, col.axis = colour, cex.axis = 0.8, las = 1L
    )
  }
  tips <- stretch * loadings
  long <- rowSums(tips^2) > (0.01 * reach)^2 # arrows() warns of very short arrows
  graphics::arrows(0, 0, tips[long, 1L], tips[long, 2L], length = 0.06, col = colour)
  label_tips(tips, names, 0.95 * half[[2L]])
  labels <- list(xlab = colnames(scores)[[1L]], ylab = colnames(scores)[[2L]])
  add_title("Scores and loadings", describe_part(rownames(tips), all), look, labels, line = 2.5)
  list(scores = scores, loadings = loadings)
}

# The arrows' labels stand in a column on either side. They are moved apart where they would
# overlap, but stay within `height` of the horizontal axis.
label_tips <- function(tips, labels, height) {
  for (rows in split(seq_along(labels), tips[, 1L] >= 0)) {
    gap <- min(1.5 * graphics::strheight("M", cex = 0.7), 2 * height / length(rows))
    y <- spread_out(tips[rows, 2L], gap, -height, height)
    side <- if (tips[rows[[1L]], 1L] >= 0) 1 else -1
    x <- side * (max(abs(tips[rows, 1L])) + graphics::xinch(0.25))
    graphics::segments(tips[rows, 1L], tips[rows, 2L], x, y, col = "grey50", lty = 3L)
    graphics::text(x, y, labels[rows], pos = 3 + side, offset = 0.15, cex = 0.7)
  }
}
