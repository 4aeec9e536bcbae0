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

draw_points <- function(x, y, colour, ...) {
  crowd <- length(x) > 300L
  graphics::plot(x, y, type = "n", xlab = "", ylab = "", bty = "l", las = 1L, ...)
  graphics::abline(h = 0, v = 0, col = "grey85")
  graphics::points(x, y, pch = if (crowd) 1L else 16L, cex = if (crowd) 0.4 else 0.8, col = colour)
}

plot_scores <- function(fit, choices, newdata, ...) {
  scores <- plotted_scores(fit, choices, newdata)
  old <- graphics::par(mar = c(4.2, 4.2, 2.6, 1))
  on.exit(graphics::par(old))
  points <- if (ncol(scores) == 1L) cbind(Row = seq_len(nrow(scores)), scores) else scores
  draw_points(points[, 1L], points[, 2L], series_colours[[1L]])
  add_title(
    "Factor scores", NULL, ...,
    labels = list(xlab = colnames(points)[[1L]], ylab = colnames(points)[[2L]])
  )
  scores
}

plot_biplot <- function(fit, choices, newdata, count, ...) {
  scores <- plotted_scores(fit, choices, newdata)
  all <- unclass(fit$loadings)[, colnames(scores)]
  loadings <- all[top_variables(all, count), , drop = FALSE]
  old <- graphics::par(mar = c(4.2, 4.2, 4, 3))
  on.exit(graphics::par(old))

  reach <- max(abs(scores), na.rm = TRUE)
  stretch <- 0.75 * reach / max(abs(loadings))
  draw_points(
    scores[, 1L], scores[, 2L], "grey65",
    xlim = c(-reach, reach), ylim = c(-reach, reach), asp = 1
  )
  colour <- series_colours[[1L]]
  ticks <- seq(-1, 1, 0.5)
  for (side in 3:4) {
    graphics::axis(
      side, stretch * ticks, ticks,
      col = colour, col.axis = colour, cex.axis = 0.8, las = 1L
    )
  }
  tips <- stretch * loadings
  long <- rowSums(tips^2) > (0.01 * reach)^2 # arrows() cannot point a very short one
  graphics::arrows(0, 0, tips[long, 1L], tips[long, 2L], length = 0.06, col = colour)
  label_tips(tips, fit_labels(display_names(fit, rownames(tips)), 1.6, 0.7))
  labels <- list(xlab = colnames(scores)[[1L]], ylab = colnames(scores)[[2L]])
  note <- describe_part(rownames(tips), all)
  add_title("Scores and loadings", note, ..., labels = labels, line = 2.5)
  list(scores = scores, loadings = loadings)
}

# Labels stand in a column on either side, moved apart where they would overlap.
label_tips <- function(tips, labels) {
  gap <- 1.5 * graphics::strheight("M", cex = 0.7)
  for (rows in split(seq_along(labels), tips[, 1L] >= 0)) {
    y <- spread_out(tips[rows, 2L], gap)
    side <- if (tips[rows[[1L]], 1L] >= 0) 1 else -1
    x <- side * (max(abs(tips[rows, 1L])) + graphics::xinch(0.25))
    graphics::segments(tips[rows, 1L], tips[rows, 2L], x, y, col = "grey50", lty = 3L, xpd = NA)
    graphics::text(x, y, labels[rows], pos = 3 + side, offset = 0.15, cex = 0.7, xpd = NA)
  }
}
