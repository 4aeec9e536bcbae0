#' @rdname idfa_bootstrap
#' @export
confint.idfa_bootstrap <- function(object, parm, level = 0.95, ...) {
  check_names(list(...), c("parm", "level"))
  interval_matrix(percentile_table(object, level), if (!missing(parm)) parm, level)
}

#' Show a bootstrap
#'
#' `print()` and `plot()` show the loadings with their percentile intervals, and `tidy()` lists
#' every parameter with the columns of [tidy.idfa()].
#'
#' @param x The result of [idfa_bootstrap()].
#' @param level,conf.level Number between 0 and 1.
#' @param digits Whole number. Decimal places.
#' @param max_variables Whole number or `Inf`. Of more variables than this, those with the highest
#'   loadings on each factor are shown.
#' @param ... For `plot()`, arguments of [title()].
#' @return `print()` returns `x`, invisibly. `tidy()` returns a data frame, and `plot()` the rows of
#'   it that were drawn, invisibly.
#' @examples
#' boot <- idfa_bootstrap(idfa(covmat = ability.cov, factors = 2), replicates = 100, seed = 1)
#' print(boot, level = 0.9)
#' head(tidy(boot))
#' @export
print.idfa_bootstrap <- function(x, level = 0.95, digits = 2L, max_variables = 30L, ...) {
  print_report(bootstrap_report(x, level, digits, max_variables))
  invisible(x)
}

#' @rdname print.idfa_bootstrap
#' @exportS3Method knitr::knit_print
knit_print.idfa_bootstrap <- function(x, level = 0.95, digits = 2L, # nolint: object_name.
                                      max_variables = 30L, ...) {
  knit_report(
    bootstrap_report(x, level, digits, max_variables), print(x, level, digits, max_variables)
  )
}

#' @rdname print.idfa_bootstrap
#' @export
tidy.idfa_bootstrap <- function(x, conf.level = 0.95, ...) { # nolint: object_name.
  percentile_table(x, conf.level)
}

percentile_table <- function(boot, level, terms = seq_len(ncol(boot$estimates))) {
  tails <- (1 + c(-1, 1) * check_level(level, "level")) / 2
  estimates <- unname(boot$estimates[, terms, drop = FALSE])
  limits <- apply(estimates, 2L, stats::quantile, tails, names = FALSE, type = 6L)
  cbind(
    parameter_labels(boot$fit)[terms, ],
    estimate = parameter_values(boot$fit)[terms], std.error = apply(estimates, 2L, stats::sd),
    conf.low = limits[1L, ], conf.high = limits[2L, ]
  )
}

# percentile_table() for the loadings of the variables in `rows`, factor by factor.
loading_intervals <- function(boot, level, rows) {
  positions <- array(seq_along(boot$fit$loadings), dim(boot$fit$loadings))
  percentile_table(boot, level, as.vector(positions[rows, ]))
}

bootstrap_report <- function(boot, level, digits, max_variables) {
  fit <- boot$fit
  digits <- check_digits(digits)
  cells <- function(table) {
    limits <- lapply(
      table[c("conf.low", "conf.high")], function(x) format(fixed(x, digits), justify = "right")
    )
    paste0(fixed(table$estimate, digits), " (", limits[[1L]], ", ", limits[[2L]], ")")
  }
  rows <- top_variables(unclass(fit$loadings), check_max_variables(max_variables))
  intervals <- paste0(" with ", 100 * level, "% percentile intervals")
  loadings <- matrix(
    cells(loading_intervals(boot, level, rows)), length(rows),
    dimnames = list(names(fit$D)[rows], colnames(fit$loadings))
  )
  correlations <- if (fit$rotation$oblique) {
    table <- percentile_table(boot, level, length(fit$loadings) + seq_len(choose(fit$factors, 2)))
    table_block(
      paste0(phi_title(fit), intervals),
      matrix(cells(table), dimnames = list(table$term, sub("^c", "C", phi_type(fit))))
    )
  }
  list(
    c(
      paste0(
        "Bootstrap of ", count_of(boot$replicates, "replicate"), ", ",
        if (boot$type == "rows") "resampling the rows." else "drawn from the fitted model."
      ),
      paste0("Failed and left out: ", boot$failed, ". Heywood cases, kept: ", boot$heywood, ".")
    ),
    table_block(
      paste0("Loadings", intervals), loadings,
      if (length(rows) < length(fit$D)) "Showing the top variables; confint() has all."
    ),
    correlations
  )
}

#' @rdname print.idfa_bootstrap
#' @export
plot.idfa_bootstrap <- function(x, level = 0.95, max_variables = 40L, ...) {
  loadings <- unclass(x$fit$loadings)
  rows <- grouped_variables(loadings, check_max_variables(max_variables))
  table <- loading_intervals(x, level, rows)
  k <- ncol(loadings)
  layout <- open_rows(rownames(loadings)[rows], panels = 1L)
  on.exit(graphics::par(layout$old))

  reach <- 1.15 * max(1, abs(table$conf.low), abs(table$conf.high))
  width <- layout$width / k
  at <- function(value, factor) layout$left[[1L]] + width * (factor - 0.5 + value / (2 * reach))
  factors <- seq_len(k)
  graphics::rect(
    at(-reach, factors) + 0.02, 0.5, at(reach, factors) - 0.02, length(rows) + 0.5,
    col = "grey96",
    border = NA
  )
  graphics::segments(at(0, factors), 0.5, y1 = length(rows) + 0.5, col = "grey60")
  factor <- rep(factors, each = length(rows))
  colour <- ifelse(table$conf.low > 0 | table$conf.high < 0, series_colours[[1L]], "grey55")
  graphics::segments(
    at(table$conf.low, factor), layout$y, at(table$conf.high, factor),
    col = colour, lwd = 1.5
  )
  graphics::points(at(table$estimate, factor), rep(layout$y, k), pch = 16L, cex = 0.6, col = colour)
  ticks <- if (width > 0.6) c(-1, 0, 1) else 0
  small_axis(1L, at(ticks, rep(factors, each = length(ticks))), rep(ticks, k))
  label_factors(at(0, factors), width)
  add_title(
    paste0("Loadings with ", 100 * level, "% bootstrap intervals"), describe_part(rows, loadings),
    ...,
    line = 1.8
  )
  invisible(table)
}
