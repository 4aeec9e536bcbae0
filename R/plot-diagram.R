# The path diagram: items on the left, then the factors, then arcs for the factors' correlations.

plot_diagram <- function(fit, count, cutoff, look) {
  loadings <- unclass(fit$loadings)
  grouped <- grouped_variables(fit, count)
  rows <- grouped[, "row"]
  layout <- open_rows(display_names(fit)[rows], panels = 1L)
  on.exit(graphics::par(layout$old))
  k <- fit$factors
  size <- min(layout$cex, size_for(graphics::par("pin")[[2L]] / k / 1.6))

  # Each factor stands at the mean height of its items, as far as the other factors leave room.
  factor_y <- vapply(seq_len(k), function(f) mean(layout$y[grouped[, "factor"] == f]), 0)
  factor_y[is.nan(factor_y)] <- 1
  factor_y <- spread_out(factor_y, 0.6 * length(rows) / k, 1, length(rows))
  widest <- max(graphics::strwidth(printable(colnames(loadings)), "inches", cex = size))
  size <- max(size * min(0.35 * layout$width / widest, 1), min(size, 0.6))
  names <- shortened_labels(colnames(loadings), 0.351 * layout$width, size)
  radius <- max(graphics::strwidth(names, "inches", cex = size)) / 2 + 0.12
  from <- layout$left[[1L]]
  centre <- from + layout$width * (if (fit$rotation$oblique) 0.78 else 0.98) - radius

  shown <- loadings[rows, , drop = FALSE]
  main <- col(shown) == grouped[, "factor"]
  paths <- which(main | abs(shown) >= cutoff, arr.ind = TRUE)
  values <- shown[paths]
  ends <- cbind(layout$y[paths[, 1L]], factor_y[paths[, 2L]])
  # Each path ends in a horizontal stretch at its item's height, which carries the loading. An
  # item's main loading stands nearest to it, and the others follow by decreasing size.
  slot <- stats::ave(ifelse(main[paths], -Inf, -abs(values)), paths[, 1L], FUN = rank)
  room <- graphics::strwidth("-0.00", cex = 0.85 * layout$cex) + 0.12
  bend <- from + 0.08 + slot * room
  pen <- list(
    col = path_colours(values, look), lwd = (0.4 + 2 * abs(values)) * mark(look, "lwd", 1, 1L),
    lty = 2L - (main[paths] | paths[, 2L] %in% general_factor(fit))
  )
  do.call(graphics::segments, c(list(centre - radius, ends[, 2L], bend, ends[, 1L]), pen))
  do.call(graphics::arrows, c(list(bend, ends[, 1L], from, ends[, 1L], length = 0.05), pen))
  label_paths(bend - room / 2, ends[, 1L], values, 0.85 * layout$cex)
  arcs <- draw_correlations(
    fit, factor_y, centre + radius, from + layout$width, cutoff, 0.85 * size, look
  )
  angle <- seq(0, 2 * pi, length.out = 60L)
  height <- 1.5 * abs(graphics::strheight("M", cex = size))
  for (y in factor_y) {
    graphics::polygon(
      centre + radius * cos(angle), y + height * sin(angle), col = "grey95", xpd = NA
    )
  }
  graphics::text(centre, factor_y, names, cex = size, xpd = NA)

  note <- c(
    if (is.null(look$marks$col)) "Orange is negative",
    paste("Cross-loadings (dashed) and correlations of at least", cutoff),
    describe_part(rows, loadings)
  )
  add_title("Factor model", note, look)
  drawn <- data.frame(
    type = "loading", from = colnames(shown)[paths[, 2L]], to = rownames(shown)[paths[, 1L]],
    estimate = values
  )
  rbind(drawn, arcs)
}

path_colours <- function(values, look) mark(look, "col", series_colours, 2L)[1L + (values < 0)]

label_paths <- function(x, y, values, cex) {
  text <- fixed(values, 2L)
  half <- graphics::strwidth(text, cex = cex) / 2 + 0.04
  rise <- 0.6 * graphics::strheight("0", cex = cex)
  graphics::rect(x - half, y - rise, x + half, y + rise, col = "white", border = NA, xpd = NA)
  graphics::text(x, y, text, cex = cex, xpd = NA)
}

# Returns the indices of labels that can be drawn without overlap, chosen by decreasing `priority`.
clear_labels <- function(x, y, priority, cex) {
  width <- graphics::strwidth("-0.00", cex = cex) + 0.04
  height <- 1.2 * abs(graphics::strheight("0", cex = cex))
  Reduce(function(kept, i) {
    c(kept, if (all(abs(x[kept] - x[[i]]) > width | abs(y[kept] - y[[i]]) > height)) i)
  }, order(-priority), integer())
}

# Draws the factors' correlations as arcs between x = `from` and `to`, and returns them as a data
# frame. The farther apart two factors are, the farther out their arc reaches.
draw_correlations <- function(fit, factor_y, from, to, cutoff, cex, look) {
  phi <- stats::cov2cor(fit$Phi)
  pairs <- upper_pairs(fit$rotation$oblique & abs(phi) >= cutoff)
  if (nrow(pairs) == 0L) {
    return(NULL)
  }
  ends <- matrix(factor_y[pairs], ncol = 2L)
  span <- ends[, 2L] - ends[, 1L]
  reach <- (to - from - 0.15) * (0.25 + 0.75 * abs(span) / diff(range(factor_y)))
  angle <- seq(0, pi, length.out = 40L)
  for (i in seq_along(span)) {
    graphics::lines(
      from + reach[[i]] * sin(angle), ends[i, 1L] + span[[i]] * (1 - cos(angle)) / 2,
      col = path_colours(phi[pairs][[i]], look),
      lwd = (0.4 + 2 * abs(phi[pairs][[i]])) * mark(look, "lwd", 1, 1L)
    )
  }
  clear <- clear_labels(from + reach, rowMeans(ends), abs(phi[pairs]), cex)
  label_paths((from + reach)[clear], rowMeans(ends)[clear], phi[pairs][clear], cex)
  names <- matrix(colnames(phi)[pairs], ncol = 2L)
  data.frame(type = "correlation", from = names[, 1L], to = names[, 2L], estimate = phi[pairs])
}
