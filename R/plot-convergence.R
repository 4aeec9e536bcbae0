# The convergence plot, of one fit or several.

convergence_data <- function(fits) {
  labels <- names(fits) %||% character(length(fits))
  describe <- function(fit) paste0(fit$algorithm, ", ", count_of(fit$factors, "factor"))
  labels <- make.unique(ifelse(nzchar(labels), labels, vapply(fits, describe, "")), sep = " #")
  rows <- Map(function(fit, label) {
    rivals <- Filter(function(other) other$factors == fit$factors && same_data(other, fit), fits)
    best <- min(vapply(rivals, `[[`, 0, "objective"))
    data.frame(
      fit = label, iteration = fit$trace$iteration, distance = pmax(fit$trace$objective - best, 0),
      stationarity = fit$trace$stationarity
    )
  }, fits, labels)
  do.call(rbind, unname(rows))
}

plot_convergence <- function(fits, ...) {
  data <- convergence_data(fits)
  labels <- unique(data$fit)
  colours <- rep_len(series_colours, length(labels))
  rounding <- 1e-14 * (1 + abs(fits[[1L]]$objective))
  values <- c(data$distance[data$distance > rounding], data$stationarity)
  decades <- range(floor(log10(values[values > 1e-16])), ceiling(log10(max(values, 1e-16))), -1, -2)
  lengths <- tabulate(match(data$fit, labels))
  log_x <- max(lengths) > 10 * min(lengths) # or the short runs would be squeezed against the axis

  old <- graphics::par(mar = c(4.2, 4.2, 3.6, 1))
  on.exit(graphics::par(old))
  graphics::plot.new()
  graphics::plot.window(c(1, max(lengths, 2)), 10^decades, log = if (log_x) "xy" else "y")
  ticks <- if (log_x) c(0, 10^(0:9)) else unique(round(pretty(c(0, max(lengths)))))
  powers <- unique(round(pretty(decades)))
  graphics::abline(h = 10^powers, col = "grey92")
  graphics::axis(1L, ticks + 1, big_number(ticks))
  graphics::axis(
    2L, 10^powers, as.expression(lapply(powers, function(power) bquote(10^.(power)))),
    las = 1L
  )
  graphics::box(bty = "l")

  positive <- function(x) replace(x, x <= 1e-16, NA)
  for (i in seq_along(labels)) {
    run <- data[data$fit == labels[[i]], ]
    type <- if (nrow(run) <= 60L) "o" else "l"
    draw <- function(y, ...) {
      graphics::lines(run$iteration + 1, positive(y), type, col = colours[[i]], cex = 0.6, ...)
    }
    draw(run$distance * (run$distance > rounding), lwd = 2, pch = 16L)
    draw(run$stationarity, lty = 2L, pch = 1L)
  }
  graphics::legend(
    "top", c("distance from the final divergence", "stationarity"),
    lty = 1:2, lwd = 2:1, horiz = TRUE, bty = "n", cex = 0.8, xpd = NA, text.width = NA,
    inset = -0.28 / graphics::par("pin")[[2L]], col = if (length(labels) == 1L) colours else "black"
  )
  if (length(labels) > 1L) {
    crawls <- any(data$stationarity[cumsum(lengths)] > 1e-5) # and so ends at the top right
    corner <- if (crawls) "bottomleft" else "topright"
    graphics::legend(corner, labels, col = colours, lwd = 2, bty = "n", cex = 0.8)
  }
  add_title("Convergence", NULL, ..., labels = list(xlab = "Iteration"), line = 2)
  data
}
