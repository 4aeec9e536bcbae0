#' Plot a fit: loadings, path diagram, residuals and biplot
#'
#' | `type` | shows | returns |
#' | --- | --- | --- |
#' | `"convergence"` | distance from the final divergence, and stationarity | a data frame of both |
#' | `"loadings"` | a heat map, with the variables grouped by factor | the loadings drawn |
#' | `"uniquenesses"` | a dot for each variable, Heywood cases marked | the uniquenesses drawn |
#' | `"residuals"` | a heat map of the residual correlations | the residuals drawn |
#' | `"scores"` | the rows on two factors | the scores drawn |
#' | `"diagram"` | factors, items, loadings and correlations as paths | a data frame of the paths |
#'
#' The diagram draws each item's main loading, and other loadings and correlations from `cutoff` up.
#' `biplot()` adds the variables' loadings to the scores, as arrows. Fits of the same problem in one
#' convergence plot are all measured from the best of them.
#'
#' @section Graphical arguments:
#' Every plot of idfa takes the arguments of [title()], and those of [par()] for text and axes, such
#' as `cex`, `family` and `las`. One that a plot cannot use gets a warning.
#'
#' | plot | also takes |
#' | --- | --- |
#' | convergence | `col` and `lwd` for each fit; `xlim`, `ylim`; `log`: `"y"`, `"xy"` or `""` |
#' | scores, biplot | `col`, `bg`, `pch` and `cex` for each row; `xlim`, `ylim`, `asp`; `labels` |
#' | loadings, residuals | `col`, as the colours from the most negative value to the most positive |
#' | diagram | `col`, for positive and negative paths; `lwd` |
#' | uniquenesses; a screen, bootstrap or comparison | `col` and `pch` for each series |
#' | a selection | `col`, `pch`, `lty`, `lwd`, `xlim` and `ylim` |
#'
#' For scores, a `col` that is a factor or other grouping gets colours and a legend. `labels` names
#' the points: `TRUE` for the rows' names, or a text for each row, with `NA` for none.
#'
#' The convergence plot marks each of the solver's stages, which `vignette("method", "idfa")`
#' describes. Its axis has the iterations of `fit$trace`, so [lines()] can add to it.
#'
#' @param x An [idfa()] fit.
#' @param y A further fit or a list of them, to compare in the convergence plot; or the `type`.
#' @param ... Further fits, named for the legend if you like; and graphical arguments, as below.
#' @param type String. The kind of plot.
#' @param max_variables Whole number, `Inf` or `NULL`. Of more variables than this, those with the
#'   highest loadings on each factor, or the lowest uniquenesses, are drawn. `NULL` draws all of up
#'   to 150, and otherwise 40; but at most 60 in a diagram, and 15 in a biplot. The plot says so.
#' @param cutoff Number. The smallest cross-loading or correlation that the diagram draws.
#' @param choices Numeric vector. The two factors to draw.
#' @param newdata Data frame or matrix of the rows to draw; by default, those fitted.
#' @return The plotted data, invisibly. For `biplot()`, a list of `scores` and `loadings`.
#' @examples
#' fit <- idfa(USJudgeRatings, 3)
#' plot(fit, type = "loadings")
#' biplot(fit)
#'
#' auto <- idfa(covmat = Harman74.cor, factors = 4, starts = 1)
#' plot(auto, update(auto, method = "aml"))
#' @export
plot.idfa <- function(x, y = NULL, ...,
                      type = "convergence", max_variables = NULL, choices = 1:2, newdata = NULL,
                      cutoff = 0.3) {
  types <- c("convergence", "loadings", "uniquenesses", "residuals", "scores", "diagram")
  type <- check_choice(if (is.character(y)) y else type, "type", types)
  x <- check_stored(x)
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
  x <- check_stored(x)
  look <- read_look(list(...), point_marks)
  if (x$factors < 2L) abort("undefined", 'A biplot needs two factors. Use plot(type = "scores").')
  invisible(plot_biplot(x, choices, newdata, check_max_variables(max_variables %||% 15L), look))
}
