# The convergence plot, of one fit or several.

convergence_data <- function(fits) {
  labels <- names(fits) %||% character(length(fits))
  describe <- function(fit) paste0(fit$algorithm, ", ", count_of(fit$factors, "factor"))
  labels <- make.unique(ifelse(nzchar(labels), labels, vapply(fits, describe, "")), sep = " #")
  rows <- Map(function(fit, label) {
    alike <- Filter(function(other) other$factors == fit$factors && same_data(other, fit), fits)
    best <- min(vapply(alike, `[[`, 0, "objective"))
    data.frame(
      fit = label, iteration = fit$trace$iteration, distance = pmax(fit$trace$objective - best, 0),
      stationarity = fit$trace$stationarity, step = fit$trace$step
    )
  }, fits, labels)
  do.call(rbind, unname(rows))
}

# Each kind of step in a fit's trace has a symbol. The paper's two algorithms share one.
step_symbols <- c(aml = 16L, aml_sqrtfree = 16L, accelerated = 17L, profiled = 5L, newton = 15L)

plot_convergence <- function(fits, look) {
  data <- convergence_data(fits)
  runs <- split(data, factor(data$fit, unique(data$fit)))
  rounding <- 1e-14 * (1 + abs(fits[[1L]]$objective))
  old <- graphics::par(mar = c(4.2, 4.2, 4.2, 1))
  on.exit(graphics::par(old))
  open_convergence(runs, c(data$distance[data$distance > rounding], data$stationarity), look)

  colours <- mark(look, "col", series_colours, length(runs))
  # Each curve is thinner than the one before, so that curves which coincide all show.
  widths <- mark(look, "lwd", 2 * rev(pmin(seq_along(runs), 4L)) - 0.5, length(runs))
  visible <- function(x, least) replace(x, x <= least, NA)
  for (i in seq_along(runs)) {
    run <- runs[[i]]
    x <- visible(run$iteration, if (graphics::par("xlog")) 0 else -1)
    distance <- visible(run$distance, rounding)
    stationarity <- visible(run$stationarity, 1e-16)
    graphics::lines(x, distance, col = colours[[i]], lwd = widths[[i]])
    graphics::lines(x, stationarity, col = colours[[i]], lwd = widths[[i]] / 2, lty = 2L)
    # A long run is marked only where the kind of step changes.
    marked <- nrow(run) <= 60L | c(TRUE, run$step[-1L] != run$step[-nrow(run)])
    for (y in list(distance, stationarity)) {
      graphics::points(
        x[marked], y[marked],
        pch = step_symbols[run$step[marked]], col = colours[[i]], cex = 0.6 + widths[[i]] / 8
      )
    }
  }
  key <- function(...) add_key(..., col = if (length(runs) == 1L) colours else "black")
  key(2.25, legend = c("distance from the final divergence", "stationarity"), lty = 1:2, lwd = 2:1)
  steps <- intersect(names(step_symbols), data$step)
  if (length(steps) > 0L) key(1.35, legend = paste(steps, "step"), pch = step_symbols[steps])
  if (length(runs) > 1L) {
    ends_high <- any(vapply(runs, \(run) run$stationarity[[nrow(run)]] > 1e-5, NA))
    corner <- if (ends_high) "bottomleft" else "topright"
    graphics::legend(corner, names(runs), col = colours, lwd = widths, bty = "n", cex = 0.8)
  }
  add_title("Convergence", NULL, look, list(xlab = "Iteration"), line = 2.7)
  data
}

# Starts the plot, with axes that span the iterations of the `runs` and all the `values`.
open_convergence <- function(runs, values, look) {
  lengths <- vapply(runs, nrow, 1L)
  unequal <- max(lengths) > 10 * min(lengths) # the short runs would be squeezed against the axis
  log <- mark(look, "log", if (unequal) "xy" else "y")
  if (!isTRUE(log %in% c("", "x", "y", "xy", "yx"))) refuse_argument("log", '"y", "xy" or ""', log)
  xlim <- mark(look, "xlim", c(0, max(lengths - 1, 2)))
  decades <- range(floor(log10(values[values > 1e-16])), ceiling(log10(max(values, 1e-16))), -1, -2)
  ylim <- mark(look, "ylim", if (grepl("y", log)) 10^decades else range(0, values))
  if (grepl("y", log) && min(ylim) <= 0) refuse_argument("ylim", "above 0 on a log axis", min(ylim))
  graphics::plot.new()
  graphics::plot.window(if (grepl("x", log)) pmax(xlim, 1) else xlim, ylim, log)
  ticks <- if (grepl("x", log)) 10^(0:9) else unique(round(pretty(xlim)))
  graphics::axis(1L, ticks, big_number(ticks))
  if (grepl("y", log)) {
    powers <- unique(round(pretty(graphics::par("usr")[3:4])))
    graphics::abline(h = 10^powers, col = "grey92")
    labels <- as.expression(lapply(powers, function(power) bquote(10^.(power))))
    graphics::axis(2L, 10^powers, labels, las = 1L)
  } else {
    graphics::axis(2L, las = 1L)
  }
  graphics::box(bty = "l")
}
