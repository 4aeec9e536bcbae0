# The control settings: their help page, defaults and checks.

#' Settings: robust tests, the ridge, starts and threads
#'
#' The defaults suit nearly every problem. [idfa()] also takes these settings as a plain list, or
#' directly as further arguments.
#'
#' @param tol Number, at least 0. A fit has converged when its stationarity is below this.
#'   Stationarity is the largest violation of the conditions for an optimum, on a scale that does
#'   not depend on the variables' units; `vignette("method", "idfa")` defines it.
#' @param max_iter Whole number, at least 0. The maximum number of iterations from each start.
#' @param lower Number in \[0, 1). The lower bound on each uniqueness, as a share of its variable's
#'   variance; 0.005 reproduces [factanal()]. For a singular matrix without a ridge the bound is at
#'   least 1e-6, since the likelihood can be unbounded. With `missing = "fiml"`, the variance is
#'   that of the observed values.
#' @param starts Whole number or `NULL`. The number of starting points, which guard against local
#'   optima. With `NULL`, more are tried when they reach different optima, and fewer when each is
#'   slow; any `method` of [idfa()] other than `"auto"` then uses one start.
#' @param seed Whole number. The seed for the random starts. R's own random numbers are unaffected.
#' @param threads Whole number. The maximum number of threads: by default `options(idfa.threads)`,
#'   or 2. It is capped by the number of processors, `OMP_THREAD_LIMIT` and `OMP_NUM_THREADS`. The
#'   workers of a future plan use one thread each, as do processes forked after idfa was loaded.
#'   Results do not depend on the number of threads, provided that R's BLAS and LAPACK are
#'   thread-safe. R does not promise that, but it holds in our tests of the reference libraries and
#'   of OpenBLAS. With another library, compare a fit with the same fit under `threads = 1`.
#' @param verbose Logical or `NULL`. Whether to report progress. With `NULL`, progress is reported
#'   only in interactive use, for work that takes over a second.
#' @param ... Settings under [factanal()]'s names: `nstart` (whole number) for `starts`, and `trace`
#'   (logical) for `verbose`. Its `opt` is ignored with a warning. Any other name is an error.
#' @param matrix_free Logical or `NULL`. Whether to work from the data without forming their
#'   correlation matrix. With `NULL`, the numbers of rows and columns decide: see [idfa_input].
#' @param rotate List of named arguments for the rotation, as [idfa_rotate()] takes them.
#' @param test Logical. With `FALSE`, `missing = "fiml"` skips the saturated model, which can take
#'   longer than the factor model. The estimates and the likelihood are the same, but there is no
#'   test of fit.
#' @param check Logical. Whether to refuse data with a sure fault, such as 99 among rating items,
#'   and to warn of doubtful ones; see [idfa_screen()]. With `FALSE`, a fit to rows may also have
#'   negative degrees of freedom. It changes no estimate.
#' @param ridge Number, at least 0, or `NULL`. A constant that is added to the diagonal of the
#'   correlation matrix before fitting, and subtracted from the uniquenesses afterwards. See the
#'   section "The ridge" in [idfa_control()].
#' @param robust Logical or `NULL`. Whether to avoid assuming normal data, by a scaled test and fit
#'   indices, sandwich standard errors and a bootstrap of the rows. That needs raw data, and `NULL`
#'   means `TRUE` wherever there are some. `FALSE` gives normal theory.
#' @section The ridge:
#' Correlations that are estimated pair by pair often make an indefinite matrix (one with a negative
#' eigenvalue), even from sound data. A ridge makes the matrix positive definite without changing
#' any correlation (Yuan, Wu and Bentler, 2011).
#'
#' | `ridge` | fit |
#' | --- | --- |
#' | `NULL` | as 0, but an indefinite pairwise, ordinal or between-cluster matrix gets 1 or more |
#' | 0 | maximum likelihood; an indefinite matrix is an error |
#' | `Inf` | unweighted least squares, which psych's minres and SPSS's principal axes also find |
#'
#' With `smooth = TRUE`, an indefinite matrix is smoothed instead, and needs no ridge.
#'
#' A fit with a ridge has scores, reliability and, given raw data, robust intervals and a scaled
#' test. It has no likelihood. Where a uniqueness is 0, the communality can exceed 1. A ridge needs
#' the correlation matrix, so it rules out FIML, and makes a fit to wide data form that matrix. A
#' ridge above 1,000 is treated as 1,000, which agrees with least squares to about four decimals.
#' @references Yuan, K.-H., Wu, R. and Bentler, P. M. (2011). Ridge structural equation modelling
#'   with correlation matrices for ordinal and continuous data. *British Journal of Mathematical and
#'   Statistical Psychology*, 64. \doi{10.1348/000711010X497442}
#' @return A list of class `idfa_control`.
#' @concept ridge
#' @concept unweighted least squares
#' @concept minres
#' @concept indefinite correlation matrix
#' @concept parallel computing
#' @examples
#' idfa(covmat = ability.cov, factors = 2, control = idfa_control(starts = 1, lower = 0.005))
#' @export
idfa_control <- function(tol = 1e-8, max_iter = 5000L, lower = 0, starts = NULL, seed = 1L,
                         threads = getOption("idfa.threads", 2L), verbose = NULL, ...,
                         matrix_free = NULL, rotate = NULL, test = TRUE, check = TRUE, ridge = NULL,
                         robust = NULL) {
  if (nargs() == 0L && identical(threads, default_control$threads)) {
    return(default_control)
  }
  # R has already matched abbreviations, such as `start`, so the names are checked as typed.
  typed <- names(match.call(function(...) NULL, sys.call(), envir = parent.frame()))
  check_control_names(stats::setNames(nm = typed[nzchar(typed)]))
  control <- as_control(list(
    tol = tol, max_iter = max_iter, lower = lower, starts = starts, seed = seed, threads = threads,
    verbose = verbose, matrix_free = matrix_free, rotate = rotate, test = test, check = check,
    ridge = ridge, robust = robust
  ))
  as_control(control, list(...))
}

default_control <- local({
  defaults <- as.list(formals(idfa_control))
  defaults$threads <- defaults$threads[[3L]]
  structure(defaults[names(defaults) != "..."], class = "idfa_control")
})

default_threads <- function() {
  check_whole(getOption("idfa.threads", default_control$threads), "idfa.threads")
}

factanal_synonyms <- c(nstart = "starts", trace = "verbose")

check_control_names <- function(values) {
  known <- c(names(default_control), names(factanal_synonyms), "opt")
  if ("normalize" %in% names(values)) {
    abort("argument", "`normalize` belongs to the rotation. Use rotate = list(normalize = ...).")
  }
  other <- intersect(c("fm", "estimator", "extraction"), names(values))
  if (length(other) > 0L) refuse_extraction(quote_names(other))
  check_names(values, known, "argument or control setting")
}

# These are other programs' names for methods of factor extraction.
extraction_names <- c("ml", "mle", "pa", "paf", "minres", "uls", "ols", "wls", "gls", "dwls", "pca")

refuse_extraction <- function(given) {
  abort(
    "argument", "idfa does not take ", given, ". It fits by maximum likelihood unless you set ",
    "ridge = Inf, which gives least squares: the minres and principal axes of other programs. ",
    "See ?idfa_switching."
  )
}

# Returns a complete, valid control list from a partial one, with `overrides` applied last.
as_control <- function(control, overrides = NULL) {
  usual <- identical(control, default_control)
  if (usual && length(overrides) == 0L) {
    return(control)
  }
  if (!is.null(control) && !is.list(control)) {
    refuse_argument("control", "a list or the result of idfa_control()", control)
  }
  values <- c(if (!usual) control, overrides)
  if (is.null(names(values)) || anyNA(match(names(values), names(default_control)))) {
    values <- from_factanal(check_control_names(values))
  }
  control <- default_control
  if (!usual) control$threads <- default_threads()
  for (i in seq_along(values)) {
    name <- names(values)[[i]]
    value <- values[[i]]
    if (!identical(value, control[[name]])) control[name] <- list(check_setting(value, name))
  }
  control
}

# Translates any of factanal()'s control settings in `values` into idfa's.
from_factanal <- function(values) {
  if (!is.null(values[["opt"]])) {
    warn("ignored", "`opt` is ignored: idfa does not use optim(). Set `tol` or `max_iter` instead.")
  }
  if (is.numeric(values[["trace"]])) values[["trace"]] <- values[["trace"]] > 0
  values <- values[names(values) != "opt"]
  renamed <- names(values) %in% names(factanal_synonyms)
  names(values)[renamed] <- factanal_synonyms[names(values)[renamed]]
  values
}

check_setting <- function(value, name) {
  if (is.null(value) && is.null(default_control[[name]])) {
    return(NULL)
  }
  switch(name,
    tol = check_number(value, name, "at least 0", function(x) x >= 0),
    max_iter = check_whole(value, name, 0L),
    lower = check_share(value, name),
    ridge = check_ridge(value),
    seed = check_seed(value),
    threads = ,
    starts = check_whole(value, name),
    rotate = if (is.list(value)) {
      value
    } else {
      abort(
        "argument", "`rotate` must be a list of arguments for the rotation. ",
        "To choose the rotation itself, use `rotation =`."
      )
    },
    check_flag(value, name)
  )
}

check_ridge <- function(x) {
  if (identical(x, Inf)) x else as.double(check_number(x, "ridge", "at least 0", \(x) x >= 0))
}
