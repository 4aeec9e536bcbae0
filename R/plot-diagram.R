# The path diagram: items on the left, then the factors, then arrows for the factors' correlations.

plot_diagram <- function(fit, count, cutoff, look) {
  loadings <- unclass(fit$loadings)
  grouped <- grouped_variables(fit, count)
  rows <- grouped[, "row"]
  layout <- open_rows(display_names(fit)[rows], panels = 1L)
  on.exit(graphics::par(layout$old))
  k <- fit$factors
  keyed <- is_confirmatory(fit)
  crowded <- sum(free_correlations(fit)) > 10L
  least <- c(loading = cutoff, correlation = cutoff)
  least[keyed & c(TRUE, !crowded)] <- .Machine$double.xmin # which hides only the zeros
  ovals <- factor_ovals(colnames(loadings), 0.22 * layout$width, layout$cex)
  radius <- ovals$radius

  # Each factor stands at the mean height of its items, as far as the other factors leave room.
  factor_y <- vapply(seq_len(k), function(f) mean(layout$y[grouped[, "factor"] == f]), 0)
  factor_y[is.nan(factor_y)] <- 1
  rise <- abs(graphics::yinch(ovals$rise))
  gap <- max(0.8 * (length(rows) - 1) / k, 2.2 * rise)
  factor_y <- spread_out(factor_y, gap, 0.5 + rise, length(rows) + 0.5 - rise)
  arrows <- correlation_lanes(fit, factor_y, least[["correlation"]])
  lanes <- min(0.42 * max(arrows$lane, 0L), 0.32 * layout$width)
  from <- layout$left[[1L]]
  centre <- from + 0.98 * layout$width - lanes - radius

  shown <- loadings[rows, , drop = FALSE]
  main <- col(shown) == grouped[, "factor"]
  paths <- which(main | abs(shown) >= least[["loading"]], arr.ind = TRUE)
  values <- shown[paths]
  ends <- cbind(layout$y[paths[, 1L]], factor_y[paths[, 2L]])
  # Each path ends in a horizontal stretch at its item's height, which carries the loading. An
  # item's main loading stands nearest to it, and the others follow by decreasing size. Any general
  # loading comes last.
  general <- paths[, 2L] %in% general_factor(fit)
  slot <- ifelse(general, Inf, ifelse(main[paths], -Inf, -abs(values)))
  slot <- stats::ave(slot, paths[, 1L], FUN = rank)
  room <- graphics::strwidth("-0.00", cex = 0.85 * layout$cex) + 0.12
  bend <- from + 0.08 + slot * room
  pen <- list(
    col = path_colours(values, look), lwd = path_widths(values, look),
    lty = 2L - (main[paths] | general)
  )
  do.call(graphics::segments, c(list(centre - radius, ends[, 2L], bend, ends[, 1L]), pen))
  do.call(graphics::arrows, c(list(bend, ends[, 1L], from, ends[, 1L], length = 0.05), pen))
  label_paths(bend - room / 2, ends[, 1L], values, 0.85 * layout$cex)
  if (nrow(arrows) > 0L) {
    draw_correlations(arrows, factor_y, centre + radius, lanes, 0.85 * layout$cex, look)
  }
  angle <- seq(0, 2 * pi, length.out = 60L)
  for (y in factor_y) {
    graphics::polygon(centre + radius * cos(angle), y + rise * sin(angle), col = "grey95", xpd = NA)
  }
  graphics::text(centre, factor_y, ovals$labels, cex = ovals$cex, xpd = NA)

  note <- c(
    if (is.null(look$marks$col)) "Orange is negative",
    if (!keyed) paste("Cross-loadings (dashed) and correlations of at least", cutoff),
    if (keyed && crowded) paste("Correlations of at least", cutoff),
    if (keyed && any(general)) "General loadings come second",
    if (!is.null(fit$correlated)) {
      paste("Not drawn:", count_of(nrow(fit$correlated), "residual correlation"))
    },
    describe_part(rows, loadings)
  )
  add_title("Factor model", note, look)
  drawn <- data.frame(
    type = "loading", from = colnames(shown)[paths[, 2L]], to = rownames(shown)[paths[, 1L]],
    estimate = values
  )
  rbind(drawn, arrows[names(drawn)])
}

path_colours <- function(values, look) mark(look, "col", series_colours, 2L)[1L + (values < 0)]

path_widths <- function(values, look) (0.4 + 2 * abs(values)) * mark(look, "lwd", 1, 1L)

# Writes each value on a white patch, across its path or, if `upright`, along it.
label_paths <- function(x, y, values, cex, upright = FALSE) {
  text <- fixed(values, 2L)
  along <- graphics::strwidth(text, "inches", cex = cex) / 2 + 0.04
  across <- 0.7 * graphics::strheight("0", "inches", cex = cex)
  half <- if (upright) across else along
  rise <- graphics::yinch(if (upright) along else across)
  graphics::rect(x - half, y - rise, x + half, y + rise, col = "white", border = NA, xpd = NA)
  graphics::text(x, y, text, cex = cex, srt = 90 * upright, xpd = NA)
}

# Returns the factors' whole `labels`, wrapped to about `inches`, with the `cex` at which their
# ovals fit above each other, and the ovals' horizontal `radius` and vertical `rise` in inches.
factor_ovals <- function(names, inches, cex) {
  labels <- wrapped_labels(names, inches, cex)
  spare <- if (any(grepl("\n", labels, fixed = TRUE))) 1.35 else 1.1 # for the corners of the text
  extent <- spare * label_extent(labels, cex) + 0.16 * cex
  room <- c(1.6 * inches, 0.8 * graphics::par("pin")[[2L]] / length(names))
  shrink <- min(1, room / extent)
  half <- shrink * extent / 2
  list(labels = labels, cex = shrink * cex, radius = half[["width"]], rise = half[["height"]])
}

# Returns a data frame of the correlations to draw. Each is an arrow between the heights `top` and
# `bottom` of its two factors, in a vertical `lane` where it overlaps no other. The shortest arrows
# are nearest to the factors.
correlation_lanes <- function(fit, factor_y, cutoff) {
  phi <- stats::cov2cor(fit$Phi)
  pairs <- upper_pairs(fit$rotation$oblique & abs(phi) >= cutoff)
  top <- pmin(factor_y[pairs[, 1L]], factor_y[pairs[, 2L]])
  bottom <- pmax(factor_y[pairs[, 1L]], factor_y[pairs[, 2L]])
  lane <- integer(nrow(pairs))
  for (i in order(abs(rank(factor_y)[pairs[, 1L]] - rank(factor_y)[pairs[, 2L]]), top)) {
    lane[[i]] <- min(setdiff(seq_along(lane), lane[top < bottom[[i]] & bottom > top[[i]]]))
  }
  data.frame(
    type = rep("correlation", length(lane)), from = colnames(phi)[pairs[, 1L]],
    to = colnames(phi)[pairs[, 2L]], estimate = phi[pairs], top, bottom, lane
  )
}

# Draws those `arrows` in lanes that take `inches` from x = `from`. A guide runs from each factor to
# the heads of its arrows. A value stands between two guides, as near its arrow's middle as it can.
draw_correlations <- function(arrows, factor_y, from, inches, cex, look) {
  step <- inches / max(arrows$lane)
  x <- from + step * (arrows$lane - 0.3)
  reach <- vapply(factor_y, \(y) max(x[arrows$top == y | arrows$bottom == y], from), 0)
  graphics::segments(from, factor_y, reach, col = "grey60", xpd = NA)
  graphics::arrows(
    x, arrows$top, x, arrows$bottom,
    code = 3L, length = min(0.06, 0.6 * step), col = path_colours(arrows$estimate, look),
    lwd = path_widths(arrows$estimate, look), xpd = NA
  )
  heights <- sort(factor_y)
  between <- (heights[-1L] + heights[-length(heights)]) / 2
  middle <- (match(arrows$top, heights) + match(arrows$bottom, heights) - 1L) %/% 2L
  upright <- step < graphics::strwidth("-0.00", cex = cex) + 0.04
  size <- min(cex, size_for(step), size_for(min(diff(heights)) / abs(graphics::yinch(3))))
  label_paths(x, between[middle], arrows$estimate, if (upright) size else cex, upright)
}
