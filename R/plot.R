#' Plot a fit: loadings, path diagram, residuals and biplot
#'
#' `plot(fit, type = "diagram")` draws the model for a paper, and `plot(fit)` how it converged.
#' `biplot()` draws the scores, with the loadings as arrows.
#'
#' | `type` | shows |
#' | --- | --- |
#' | `"diagram"` | each item's main loading, and other paths of at least `cutoff` |
#' | `"loadings"` | a heat map, with the variables grouped by factor |
#' | `"residuals"` | a heat map of the residual correlations |
#' | `"uniquenesses"` | a dot for each variable, with Heywood cases marked |
#' | `"scores"` | the rows on two factors |
#' | `"convergence"` | each step's distance from the least divergence, and its stationarity |
#'
#' The convergence plot's symbols are the kinds of step in `vignette("method")`. Its horizontal axis
#' is the iteration in `fit$trace`, so [lines()] can add to it.
#'
#' @section Graphical arguments:
#' Every plot of idfa takes the arguments of [title()], and those of [par()] for text and axes.
#'
#' | plot | also takes |
#' | --- | --- |
#' | convergence | `col` and `lwd` for each fit; `xlim`, `ylim`; `log`: `"y"`, `"xy"` or `""` |
#' | scores, biplot | `col`, `bg`, `pch` and `cex` for each row; `xlim`, `ylim`, `asp`; `labels` |
#' | loadings, residuals | `col`, from the most negative value to the most positive |
#' | diagram | `col`, for positive and negative paths; `lwd` |
#' | uniquenesses; [idfa_screen()], [idfa_bootstrap()], [idfa_groups()] | `col` and `pch` |
#' | [idfa_select()] | `col`, `pch`, `lty`, `lwd`, `xlim` and `ylim` |
#'
#' For scores, `col` may be a grouping of the rows, which gets a legend. `labels` is `TRUE` for the
#' row names, or a string or `NA` for each row.
#'
#' @param x An [idfa()] fit.
#' @param y A further fit or list of fits, for the convergence plot; or a string, as `type`.
#' @param ... Further fits, named for the legend; and graphical arguments.
#' @param type String from the table below.
#' @param max_variables Whole number, `Inf` or `NULL`. The most variables to draw, by highest
#'   loading or lowest uniqueness. The plot says if it leaves any out.
#' @param cutoff Number. The smallest cross-loading or correlation in the diagram. A confirmatory
#'   model's shows all its loadings, and all its correlations if they are ten or fewer.
#' @param choices Numeric vector. The two factors whose scores are drawn.
#' @param newdata Data frame or matrix of the rows to draw; by default, those fitted.
#' @return Invisibly, the values drawn: a data frame for the convergence plot and the diagram, and a
#'   list of `scores` and `loadings` for `biplot()`.
#' @examples
#' fit <- idfa(covmat = Harman74.cor, factors = 4, starts = 1)
#' plot(fit, type = "diagram")
#' plot(fit, update(fit, method = "aml"))
#' biplot(idfa(attitude, 2))
#' @export
plot.idfa <- function(x, y = NULL, ...,
                      type = "convergence", max_variables = NULL, choices = 1:2, newdata = NULL,
                      cutoff = 0.3) {
  types <- c("convergence", "loadings", "uniquenesses", "residuals", "scores", "diagram")
  type <- check_choice(if (is.character(y)) y else type, "type", types)
  x <- open_stored(x)
  dots <- list(...)
  is_fit <- vapply(dots, inherits, NA, "idfa")
  look <- read_look(dots[!is_fit], switch(type,
    convergence = c("col", "lwd", "xlim", "ylim", "log"), scores = point_marks,
    uniquenesses = c("col", "pch"), diagram = c("col", "lwd"), "col"
  ))
  others <- c(if (inherits(y, "idfa")) list(y) else if (!is.character(y)) y, dots[is_fit])
  if (length(others) > 0L && type != "convergence") {
    abort("argument", "Only the convergence plot compares fits. Plot the others one at a time.")
  }
  usual <- if (length(x$D) > 150L) 40L else if (type == "diagram") 60L else Inf
  count <- check_max_variables(max_variables %||% usual)
  invisible(switch(type,
    convergence = plot_convergence(c(list(x), lapply(others, check_fit, "y")), look),
    loadings = plot_loadings(x, count, look),
    uniquenesses = plot_uniquenesses(x, count, look),
    residuals = plot_residuals(x, count, look),
    scores = plot_scores(x, choices, newdata, look),
    diagram = plot_diagram(x, count, check_number(cutoff, "cutoff"), look)
  ))
}

#' @rdname plot.idfa
#' @export
biplot.idfa <- function(x, choices = 1:2, newdata = NULL, max_variables = NULL, ...) {
  x <- open_stored(x)
  look <- read_look(list(...), point_marks)
  if (x$factors < 2L) abort("undefined", 'A biplot needs two factors. Use plot(type = "scores").')
  invisible(plot_biplot(x, choices, newdata, check_max_variables(max_variables %||% 15L), look))
}
