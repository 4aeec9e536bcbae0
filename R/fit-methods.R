#' Parameters, refitting and simulation
#'
#' `coef()` lists the rotated loadings, any factor correlations and the uniquenesses, in the order
#' of [confint.idfa()]. For the loadings as a matrix, use [loadings()]. `update()` fits again with
#' some arguments changed. `simulate()` draws normal data from the fitted model, on the input's
#' scale, with means of 0 where the fit has none.
#'
#' @param object An [idfa()] fit.
#' @param x New data, or a formula in which `.` stands for the old one's terms.
#' @param evaluate Logical. With `FALSE`, the call is returned instead.
#' @param nsim Whole number. How many data sets.
#' @param seed Whole number, or `NULL` to use R's current random numbers.
#' @param n Whole number. The rows in each data set.
#' @param ... For `update()`, named arguments of [idfa()].
#' @return `coef()` returns a named numeric vector, `update()` a fit, and `simulate()` a list of
#'   `nsim` data frames.
#' @examples
#' fit <- idfa(~ mpg + disp + hp + wt + qsec, 1, mtcars)
#' coef(fit)
#' update(fit, ~ . + drat, factors = 2)
#' head(simulate(fit, seed = 1)[[1]])
#' @export
coef.idfa <- function(object, ...) {
  refuse_unused(...)
  object <- check_stored(object)
  stats::setNames(parameter_values(object), parameter_labels(object)$term)
}

#' @rdname coef.idfa
#' @export
update.idfa <- function(object, x, ..., evaluate = TRUE) {
  object <- check_stored(object)
  call <- object$call
  if (identical(call[[1L]], quote(idfa_groups))) {
    abort("argument", "This fit is one group of a comparison. Call idfa() on that group's data.")
  }
  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) > 0L && (is.null(names(changes)) || !all(nzchar(names(changes))))) {
    abort("argument", "Name each argument that update() is to change.")
  }
  if (!missing(x) && inherits(x, "formula")) {
    if (identical(object$input$formula, FALSE)) call$data <- call$x
    call$x <- updated_formula(object, x)
  } else if (!missing(x)) {
    call$x <- substitute(x)
  }
  # Whatever belonged to the old input or the old rotation would now be an error.
  stale <- c(
    if (!missing(x)) c("covmat", "n.obs", if (!inherits(x, "formula")) "data"),
    if ("covmat" %in% names(changes)) c("x", "data"), names(Filter(is.null, changes))
  )
  if ("rotation" %in% names(changes) && !is.null(object$control$rotate)) call$rotate <- list()
  call <- call[!names(call) %in% stale]
  for (name in names(Filter(Negate(is.null), changes))) call[[name]] <- changes[[name]]
  if (evaluate) with_texts_of(object, eval(call, parent.frame())) else call
}

updated_formula <- function(fit, formula) {
  terms <- sum_terms(formula[[length(formula)]], fit$input$terms$given %||% as_terms(names(fit$D)))
  call("~", sum_of(terms))
}

#' @rdname coef.idfa
#' @export
simulate.idfa <- function(object, nsim = 1, seed = NULL, n = object$n.obs, ...) {
  refuse_unused(...)
  object <- check_stored(object)
  if (missing(n) && is.na(n)) abort("argument", "The fit has no `n.obs`. Give the rows as `n`.")
  n <- check_whole(n, "n")
  nsim <- check_whole(nsim, "nsim")
  numbers <- (nsim + 2) * (n + 50) * length(object$D) # a column's header counts too
  check_memory(numbers, "The simulation", "Lower `n` or `nsim`.")
  sets <- lapply(draw_seeds(nsim, seed), function(seed) {
    as.data.frame(with_seed(seed, draw_rows(object, n)))
  })
  stats::setNames(sets, paste0("sim_", seq_len(nsim)))
}

draw_rows <- function(fit, n) {
  normal <- function(columns) matrix(stats::rnorm(as.double(n) * columns), n)
  tcrossprod(normal(fit$factors), fit$H) + normal(length(fit$D)) * rep(sqrt(fit$D), each = n) +
    rep(fit$center %||% 0, each = n)
}

# A refit keeps the texts. Its factors are new, so it cannot keep their names and directions.
with_texts_of <- function(old, fit) {
  numbered <- function(x) all(colnames(x$loadings) == sprintf("Factor%d", seq_len(x$factors)))
  reflected <- function(x) any(colSums(x$loadings) < -1e-8)
  if (!numbered(old) && numbered(fit) || reflected(old) && !reflected(fit)) {
    inform("input", "The factors are new, so name and reflect them again with idfa_label().")
  }
  texts <- c(old$labels, fit$labels)
  texted <- intersect(names(fit$D), names(texts))
  if (length(texted) > 0L) fit$labels <- texts[texted]
  fit
}
