#' Choose the number of factors
#'
#' Fits several numbers of factors, and says which one each criterion suggests. Neighbouring fits
#' seed each other, so the divergence never rises with the number of factors.
#'
#' | criterion | suggests |
#' | --- | --- |
#' | `test` | the fewest factors that the chi-square test does not reject at 5% |
#' | `RMSEA` | the fewest with an RMSEA of at most 0.05 |
#' | `AIC`, `BIC` | the lowest value |
#' | `cv` | the highest mean log-likelihood of held-out rows |
#' | `parallel` | how many leading eigenvalues exceed the 95th percentile of uncorrelated data's |
#' | `MAP` | Velicer's: how many principal components leave the least partial correlation |
#'
#' The last two do not depend on `factors`. MAP needs a non-singular matrix of up to 1,000
#' variables. Where another criterion is best at an end of `factors`, a number beyond it may be
#' better still: `print()` then says "or more" or "or fewer", and `plot()` rings nothing.
#'
#' The test and RMSEA are the scaled ones of [summary.idfa()] with `robust = TRUE`, and wherever
#' normal theory cannot hold, as for ordinal items. All the fits have one `ridge`; with one, there
#' is no likelihood to cross-validate.
#'
#' Cross-validation needs raw data and Pearson correlations, listwise or by FIML, and works when
#' variables outnumber rows. It leaves out variables that are constant in a training set. Parallel
#' analysis uses the eigenvalues of the correlation matrix, against simulated normal data or, for a
#' matrix-free fit, against the data with each column shuffled. The normal data have fewer rows
#' where missing values, unequal weights, clusters or coarse categories make the correlations
#' noisier.
#'
#' Both are seeded by `control`, and run on the user's
#' [future][future::plan] plan.
#'
#' @inheritParams idfa
#' @param factors Vector of whole numbers. By default, those from 1 to 10 that are identified.
#' @param folds Whole number, at least 2. The folds of the cross-validation; 0 leaves it out.
#' @param simulations Whole number. The data sets of the parallel analysis; 0 leaves it out.
#' @return A list of class `idfa_select`:
#'
#' * `table`, also from `as.data.frame()`: a row per number of factors, with `factors`,
#'   `divergence`, `objective`, `statistic`, `df`, `p.value`, `RMSEA`, `AIC`, `BIC`, `heywood` (a
#'   count), `converged`, `cv` and `cv_se`, the standard error of its gap to the best.
#' * `suggested`: a named integer vector, with `NA` where a criterion is undefined or never met.
#' * `fits`: the fits, named by their number of factors, as in `$fits[["3"]]`.
#' * `parallel`: a data frame of `component`, `observed` eigenvalue and `threshold`, or `NULL`.
#' * `MAP`: a data frame of `components` and the `average` squared partial correlation, or `NULL`.
#' @examples
#' choice <- idfa_select(covmat = Harman74.cor, factors = 1:6)
#' choice
#' plot(choice)
#' choice$fits[["4"]]
#' @export
idfa_select <- function(x = NULL, factors = 1:10, ..., data = NULL, covmat = NULL,
                        n.obs = NA, subset = NULL, na.action = NULL, # nolint: object_name.
                        rotation = "varimax", control = idfa_control(),
                        missing = c("listwise", "pairwise", "fiml"),
                        cor = c("pearson", "spearman", "polychoric", "mixed"), weights = NULL,
                        smooth = FALSE, folds = 5, simulations = 50,
                        weight_type = c("auto", "frequency", "sampling"), cluster = NULL,
                        covariates = NULL, strata = NULL) {
  chosen <- !base::missing(factors)
  factors <- as_plain(factors)
  if (!is.numeric(factors) || length(factors) == 0L || length(factors) > 1e5) {
    refuse_argument("factors", "some whole numbers below the number of variables", factors)
  }
  factors <- sort(unique(vapply(factors, check_whole, 0L, "factors")))
  folds <- check_whole(folds, "folds", 0L)
  if (folds == 1L) refuse_argument("folds", "0, or at least 2", folds)
  simulations <- check_whole(simulations, "simulations", 0L)
  control <- as_control(control, list(...))
  rotation <- read_rotation(rotation, control$rotate, parent.frame())
  options <- read_options(missing, cor, smooth, weight_type, control)
  request <- capture_request(match.call(), environment())
  problem <- read_problem(request, options, if (chosen) max(factors) else 1L)
  p <- problem$estimate$size
  if (!chosen) {
    factors <- factors[factors == 1L | (factors < p & degrees_of_freedom(p, factors) >= 0)]
    factors <- factors[is.na(problem$margins$n) | factors <= problem$margins$n - 2]
  }
  check_count_memory(simulations, 3 * max(factors, 10), "simulations")
  check_memory(6 * p * sum(as.double(factors)), "Keeping the fits", "Try fewer `factors`.")
  warn_if_unidentified(p, max(factors))

  fits <- lapply(solve_sequence(problem$estimate, factors, control), function(solution) {
    warn_unless_converged(solution, control)
    call <- request$call[!names(request$call) %in% c("folds", "simulations")]
    call$factors <- ncol(solution$H)
    new_fit(problem, solution, rotation, "auto", control, call)
  })
  names(fits) <- factors
  progress <- progress_reporter("Testing the fits", control$verbose)
  fits <- in_batches(fits, 1L, progress, lapply, with_scaled_test)
  table <- cbind(selection_table(fits, progress), cross_validate(problem, fits, folds, control))
  parallel <- parallel_analysis(problem, max(factors), simulations, control)
  partials <- average_partials(problem$estimate)
  new_stored(class = "idfa_select", list(
    table = table, suggested = suggest_factors(table, parallel, partials), fits = fits,
    parallel = parallel, MAP = partials
  ))
}

selection_table <- function(fits, progress) {
  robust <- read_robust(NULL, fits[[1L]])
  rows <- do.call(rbind, unname(in_batches(fits, 1L, progress, lapply, glance, robust = robust)))
  rows$factors <- rows$n.factors
  rows$objective <- vapply(fits, `[[`, 0, "objective", USE.NAMES = FALSE)
  rows[c(
    "factors", "divergence", "objective", "statistic", "df", "p.value", "RMSEA", "AIC", "BIC",
    "heywood", "converged"
  )]
}

suggest_factors <- function(table, parallel, partials) {
  first <- function(rows) table$factors[rows[1L]]
  exceeding <- if (!is.null(parallel)) sum(cumprod(parallel$observed > parallel$threshold))
  c(
    test = first(which(table$p.value > 0.05)), RMSEA = first(which(table$RMSEA <= 0.05)),
    AIC = first(which.min(table$AIC)), BIC = first(which.min(table$BIC)),
    cv = first(which.max(table$cv)), parallel = as.integer(exceeding %||% NA),
    MAP = partials$components[which.min(partials$average)] %||% NA_integer_
  )
}
