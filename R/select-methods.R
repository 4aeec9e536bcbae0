#' Scree plot, and other displays of the number of factors
#'
#' `plot()` draws a panel for each criterion that is defined, with its suggestion ringed. The first
#' is the scree plot of the parallel analysis.
#'
#' @param x The result of [idfa_select()].
#' @param which Character vector. The panels to draw; `"AIC"`, `"MAP"` and `"objective"` exist too.
#' @param ... For `plot()`, graphical arguments: see [plot.idfa()].
#' @inheritParams print.idfa
#' @return `as.data.frame()` returns the table, and `plot()` does so invisibly. `print()` returns
#'   `x`, invisibly.
#' @examples
#' choice <- idfa_select(attitude)
#' plot(choice, "parallel")
#' as.data.frame(choice)
#' @export
print.idfa_select <- function(x, ...) print_report(x, select_report(x), ...)

#' @rdname print.idfa_select
#' @exportS3Method knitr::knit_print
knit_print.idfa_select <- function(x, ..., caption = NULL) { # nolint: object_name.
  knit_report(x, select_report(x, paper = TRUE), ..., caption = caption)
}

#' @rdname print.idfa_select
#' @export
as.data.frame.idfa_select <- function(x, ...) {
  refuse_unused(..., .passed = data_frame_arguments)
  check_stored(x)$table
}

criterion_labels <- c(
  test = "chi-square test", RMSEA = "RMSEA", AIC = "AIC", BIC = "BIC", cv = "cross-validation",
  parallel = "parallel analysis", MAP = "MAP", NEST = "NEST"
)

# For each suggestion, a few words if the range that was tried may have cut it short.
open_ends <- function(x) {
  suggested <- x$suggested
  tried <- range(x$table$factors)
  names <- names(suggested)
  best <- names %in% c("AIC", "BIC", "cv")
  more <- best & suggested == tried[[2L]] |
    names == "parallel" & suggested == NROW(x$parallel) |
    names == "NEST" & suggested == NROW(x$NEST)
  fewer <- !names %in% c("parallel", "MAP", "NEST") & suggested == tried[[1L]] & tried[[1L]] > 1L
  ends <- c("", " or more", " or fewer", " (no other was tried)")
  ends <- ends[1L + more %in% TRUE + 2L * fewer %in% TRUE]
  gapped <- any(diff(x$table$factors) > 1L) & !names %in% c("parallel", "MAP", "NEST")
  stats::setNames(replace(ends, gapped, " of those tried"), names)
}

select_report <- function(x, paper = FALSE) {
  x <- check_stored(x)
  table <- x$table
  fit <- x$fits[[1L]]
  value <- if (all(is.finite(table$divergence))) "divergence" else "objective"
  if (fit$ridge >= largest_ridge) {
    value <- "squared residuals"
    table[[value]] <- vapply(x$fits[seq_len(nrow(table))], squared_residuals, 0)
  }
  digits <- c(
    max(4L, 2L - floor(log10(max(abs(table[[value]]), 1e-8)))), # a ridge makes divergences small
    statistic = 1L, df = 0L, p.value = 3L, RMSEA = 3L, AIC = 1L, BIC = 1L, cv = 3L, heywood = 0L
  )
  names(digits)[[1L]] <- value
  digits <- digits[colSums(!is.na(table[names(digits)])) > 0]
  wide <- isTRUE(fit$n.obs <= length(fit$D)) # these criteria are for many rows and few parameters
  if (wide) digits <- digits[!names(digits) %in% c("AIC", "BIC")]
  if (!"statistic" %in% names(digits)) digits <- digits[names(digits) != "df"]
  if (paper && length(digits) > 2L) digits <- digits[-1L]
  cells <- do.call(cbind, lapply(names(digits), function(name) {
    number_cells(as.matrix(table[name]), digits[[name]])
  }))
  rownames(cells) <- table$factors
  if ("p.value" %in% colnames(cells)) cells[, "p.value"] <- p_value_cells(table$p.value)
  heads <- c(statistic = "{chi2}", p.value = "p", cv = "Held-out", heywood = "Heywood")

  floored <- Filter(function(name) !wide && rests_on_floor(x, name), c("AIC", "BIC"))
  defined <- c(
    colSums(!is.na(table[c("p.value", "RMSEA", "AIC", "BIC", "cv")])) > 0,
    lengths(x[c("parallel", "MAP", "NEST")]) > 0L
  )
  defined[c("AIC", "BIC")] <- defined[c("AIC", "BIC")] & !wide
  shown <- which(defined & !names(defined) %in% floored)
  suggested <- x$suggested[shown]
  text <- ifelse(is.na(suggested), "none of these", paste0(suggested, open_ends(x)[shown]))
  reason <- why_no_test(fit)
  list(
    describe_recommendation(x),
    c(paste0("Number of factors for ", describe_size(fit), "."), describe_input(fit)),
    table_block(
      "Fit by number of factors", cells, c(
        if (defined[[1L]] && read_robust(NULL, fit)) "The test and RMSEA are scaled.",
        if (defined[[1L]] && doubts_normality(fit)) {
          doubt <- "The test and RMSEA assume normal data, and these are clearly not"
          for_each_medium(paste0(doubt, ": set robust = TRUE."), paste0(doubt, "."))
        },
        if (!all(table$converged)) {
          paste0("NOT CONVERGED: ", enumerate(table$factors[!table$converged]), ".")
        },
        if ("cv" %in% colnames(cells)) in_paper("Held-out is a cross-validated log-likelihood."),
        in_paper("Heywood counts the uniquenesses at their floor.")
      ),
      corner = "Factors", heads = heads
    ),
    if (length(text) > 0L) {
      table_block(
        "Suggested by each criterion",
        matrix(text, dimnames = list(criterion_labels[names(suggested)], "factors")),
        if (!any(defined[1:5])) {
          at_console(paste0("The other criteria are not defined, because ", reason, "."))
        } else if (length(floored) > 0L) {
          paste0(
            "No ", enumerate(floored, last = "or"), ": with so few rows, the floor of the ",
            "uniquenesses would decide."
          )
        }
      )
    } else {
      paste0("No criterion is defined, because ", reason, ".")
    }
  )
}

describe_recommendation <- function(x) {
  if (is.na(x[["recommended"]] %||% NA)) {
    return(NULL)
  }
  minor <- x[["minor"]]
  c(
    paste0("Recommended: ", count_of(x$recommended, "factor"), ". ", x$reason, "."),
    if (isTRUE(minor > 0L)) {
      paste0(
        "NEST also detects ", if (nzchar(open_ends(x)[["NEST"]])) "at least ",
        count_of(minor, "smaller factor"), ". In real items, shared wording and narrow facets ",
        "make such factors: keep one only if theory expects it."
      )
    },
    at_console(x[["caution"]])
  )
}

#' @rdname print.idfa_select
#' @export
plot.idfa_select <- function(x, which = c("parallel", "BIC", "cv", "RMSEA"), ...) {
  table <- check_stored(x)$table
  look <- read_look(list(...), c("col", "pch", "lty", "lwd", "xlim", "ylim"))
  panels <- c("parallel", "BIC", "cv", "RMSEA", "AIC", "MAP", "objective")
  which <- vapply(which, check_choice, "", "which", panels, USE.NAMES = FALSE)
  defined <- c(parallel = !is.null(x$parallel), MAP = !is.null(x$MAP), colSums(!is.na(table)) > 0)
  which <- if (any(defined[which])) which[defined[which]] else "objective"
  old <- graphics::par(c("mar", "mgp", if (length(which) > 1L) c("mfrow", "cex")))
  on.exit(graphics::par(old), add = TRUE, after = FALSE)
  if (length(which) > 1L) graphics::par(mfrow = c(ceiling(length(which) / 2), 2L))
  graphics::par(mar = c(3.4, 3.6, 2.4, 1), mgp = c(2.2, 0.7, 0))
  open <- nzchar(open_ends(x))
  ringed <- replace(x$suggested, open, NA)
  for (panel in which) {
    if (panel == "parallel") {
      plot_scree(x$parallel, ringed[["parallel"]], look)
    } else if (panel == "MAP") {
      plot_criterion(x$MAP$components, x$MAP$average, ringed[["MAP"]], "Components", "MAP", look)
    } else {
      titles <- c(cv = "Held-out log-likelihood per row", objective = "Objective")
      title <- if (panel %in% names(titles)) titles[[panel]] else panel
      plot_criterion(table$factors, table[[panel]], ringed[panel], "Factors", title, look)
      if (panel %in% names(x$suggested)[grepl(" or ", open_ends(x))]) {
        graphics::mtext("best at the end of the range", cex = 0.7, col = "grey35")
      }
      if (panel == "RMSEA") graphics::abline(h = 0.05, lty = 2L, col = series_colours[[2L]])
    }
  }
  invisible(table)
}

plot_criterion <- function(at, values, suggested, xlab, main, look, ...) {
  own <- list(type = "b", pch = 16L, col = series_colours[[1L]], xaxt = "n", ann = FALSE, bty = "l")
  do.call(graphics::plot, c(list(at, values), utils::modifyList(c(own, list(...)), look$marks)))
  labels <- list(xlab = xlab, ylab = if (!is.null(look$title[["main"]])) main)
  add_title(main, NULL, look, labels, line = 1.1)
  graphics::axis(1L, at)
  ringed <- at %in% suggested
  graphics::points(at[ringed], values[ringed], cex = 2.4, lwd = 1.5, xpd = NA)
}

plot_scree <- function(parallel, suggested, look) {
  plot_criterion(
    parallel$component, parallel$observed, suggested, "Component", "Parallel analysis: eigenvalues",
    look,
    ylim = range(0, parallel$observed, parallel$threshold)
  )
  graphics::lines(parallel$component, parallel$threshold, lty = 2L, col = series_colours[[2L]])
  graphics::legend(
    "topright", c("observed", "uncorrelated, 95%"),
    col = c(mark(look, "col", series_colours, 1L), series_colours[[2L]]), lty = 1:2,
    pch = c(mark(look, "pch", 16L, 1L), NA), bty = "n", cex = 0.85
  )
}
