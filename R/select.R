#' Number of factors: parallel analysis, NEST, MAP and more
#'
#' Recommends a number of major factors, and says how many smaller ones can be detected. It fits
#' several numbers, and also says which one each criterion suggests. Neighbouring fits seed each
#' other, so the divergence never rises with the number of factors.
#'
#' For a paper, the rule is this. *We kept the number of factors that the next eigenvalue
#' sufficiency test detects (NEST; Achim, 2017), if that model passed its test of fit at 1% and
#' every factor had two items of its own. Otherwise we kept the last clear step of the scree plot at
#' which every factor had three: an eigenvalue, among those that parallel analysis (Horn, 1965)
#' retains, that was 1.3 times the next.*
#'
#' An item is the own of the oblimin factor that it loads on most, from a loading of 0.35. Two
#' items are mere synonyms, and not enough, if their factor correlates above 0.5 with another. The
#' test is the scaled one wherever there are raw data, and counts as failed if polychoric tables
#' have empty cells. Without such a step, all that parallel analysis retains are kept. The
#' recommendation is never above NEST's number, so it may be 0, and it does not depend on `factors`.
#' Without NEST, as for wide data, it is the choice of `parallel` or else of `MAP`. Only if
#' `simulations = 0` leaves neither is it that of `cv` or `BIC`, among the `factors` tried.
#'
#' **On real questionnaires, expect the designed number of scales in about half of all samples.**
#' Wording and facets make small factors that are real, and scales that correlate highly merge into
#' one, so theory should have its say. The project's `docs/calibration.md` has the rates.
#'
#' | criterion | suggests |
#' | --- | --- |
#' | `test` | the fewest factors that the chi-square test does not reject at 5% |
#' | `RMSEA` | the fewest with an RMSEA of at most 0.05 |
#' | `AIC`, `BIC` | the lowest value of Akaike's or the Bayesian information criterion |
#' | `cv` | the highest mean log-likelihood of held-out rows |
#' | `parallel` | how many leading eigenvalues exceed the 95th percentile of uncorrelated data's |
#' | `MAP` | the principal components that leave the minimum average partial (Velicer, 1976) |
#' | `NEST` | the fewest whose fit explains the next eigenvalue, at 5% |
#'
#' The last three may lie outside `factors`. MAP needs a non-singular matrix of up to 1,000
#' variables, and NEST a matrix and more rows than variables. NEST stops at 12 factors, or at two
#' more than parallel analysis finds. Where a criterion is best at the end of what was tried, a
#' number beyond it may be better still: `print()` then says "or more" or "or fewer", and `plot()`
#' marks no choice. For a singular matrix, AIC and BIC suggest nothing if their best fit rests on
#' the floor of the uniquenesses.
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
#' noisier. NEST draws such data from each fit in turn. All three are seeded by `control`, and the
#' first two run on the user's [future][future::plan] plan.
#'
#' @inheritParams idfa
#' @param factors Vector of whole numbers. By default, those from 1 to 10 that are identified.
#' @param folds Whole number, at least 2. The folds of the cross-validation; 0 leaves it out.
#'   By default there are no more folds than clusters.
#' @param simulations Whole number. The data sets of parallel analysis and NEST; 0 leaves both out.
#' @return A list of class `idfa_select`:
#'
#' * `recommended`: one whole number, or `NA` if no criterion is defined. `reason` says why.
#' * `minor`: how many smaller factors NEST detects besides. `range` spans the recommendation and
#'   the numbers of parallel analysis and NEST.
#' * `caution`: a pointer to polychoric correlations, if the items are binary or skewed in opposite
#'   directions; or `NULL`.
#' * `table`, also from `as.data.frame()`: a row per number of factors, with `factors`,
#'   `divergence`, `objective`, `statistic`, `df`, `p.value`, `RMSEA`, `AIC`, `BIC`, `heywood` (a
#'   count), `converged`, `cv` and `cv_se`, the standard error of its gap to the best.
#' * `suggested`: a named integer vector, with `NA` where a criterion is undefined or never met.
#' * `fits`: the fits, named by their number of factors, as in `$fits[["3"]]`. The recommended
#'   one comes last if it is not among `factors`.
#' * `parallel`, `NEST`: data frames of `component`, `observed` eigenvalue and `threshold`, or
#'   `NULL`.
#' * `call`: the call, which [update()][update.idfa] repeats.
#' * `MAP`: a data frame of `components` and the `average` squared partial correlation, or `NULL`.
#' @references Achim, A. (2017). Testing the number of required dimensions in exploratory factor
#'   analysis. *The Quantitative Methods for Psychology*, 13, 64-74.
#'
#' Horn, J. (1965). A rationale and test for the number of factors in factor analysis.
#'   *Psychometrika*, 30, 179-185.
#'
#' Velicer, W. (1976). Determining the number of components from the matrix of partial correlations.
#'   *Psychometrika*, 41, 321-327.
#' @concept factor retention
#' @concept dimensionality
#' @concept cross-validation
#' @concept scree plot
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
                        covariates = NULL, strata = NULL, protect = NULL, assay = NULL,
                        variables = NULL, level = c("total", "within", "between")) {
  chosen <- !base::missing(factors)
  factors <- as_plain(factors)
  if (!is.numeric(factors) || length(factors) == 0L || length(factors) > 1e5) {
    refuse_argument("factors", "some whole numbers below the number of variables", factors)
  }
  factors <- sort(unique(vapply(factors, check_whole, 0L, "factors")))
  usual_folds <- base::missing(folds)
  folds <- check_whole(folds, "folds", 0L)
  if (folds == 1L) refuse_argument("folds", "0, or at least 2", folds)
  simulations <- check_whole(simulations, "simulations", 0L)
  control <- as_control(control, list(...))
  rotation <- read_rotation(rotation, control$rotate, parent.frame())
  options <- read_options(missing, cor, smooth, weight_type, control, level)
  request <- capture_request(match.call())
  problem <- read_problem(request, options, if (chosen) max(factors) else 1L)
  p <- problem$estimate$size
  if (!chosen) {
    factors <- factors[factors == 1L | (factors < p & degrees_of_freedom(p, factors) >= 0)]
    factors <- factors[is.na(problem$margins$n) | factors <= problem$margins$n - 2]
  }
  check_count_memory(simulations, 3 * max(factors, 10), "simulations")
  check_memory(6 * p * sum(as.double(factors)), "Keeping the fits", "Try fewer `factors`.")
  if (usual_folds && !is.null(problem$sample)) folds <- min(folds, count_units(problem$sample))

  solutions <- stats::setNames(solve_sequence(problem$estimate, factors, control), factors)
  found <- eigenvalue_criteria(problem, max(factors), simulations, control)
  for (lacking in setdiff(found$advice$recommended, c(0L, factors))) {
    solutions[[as.character(lacking)]] <- find_optimum(problem$estimate, lacking, control)
  }
  fits <- selection_fits(problem, solutions, rotation, control, request$call)
  asked <- fits[seq_along(factors)]
  progress <- progress_reporter("Testing the fits", control$verbose)
  table <- cbind(selection_table(asked, progress), cross_validate(problem, asked, folds, control))
  result <- c(list(table = table, suggested = NULL, fits = fits), found$tables)
  result$suggested <- c(suggest_factors(result), found$counts)
  advice <- found$advice %||%
    first_criterion(result$suggested[c("cv", "BIC")], "among the `factors` that were tried") %||%
    list(recommended = NA_integer_, minor = NA_integer_, range = NULL, reason = NULL)
  advice["caution"] <- list(polychoric_advice(problem))
  if (!is.null(advice$caution)) inform("ordinal", advice$caution)
  result$call <- as.call(c(quote(idfa::idfa_select), as.list(request$call)[-1L]))
  new_stored(c(result, advice), "idfa_select")
}

# Returns the `tables` of parallel analysis, MAP and NEST, the `counts` of factors that these
# suggest, and the `advice` that follows. `shown` only lengthens the scree plot.
eigenvalue_criteria <- function(problem, shown, simulations, control) {
  exceeding <- function(tests) {
    if (is.null(tests)) NA_integer_ else as.integer(sum(cumprod(tests$observed > tests$threshold)))
  }
  parallel <- parallel_analysis(problem, shown, simulations, control)
  partials <- average_partials(problem$estimate)
  fit_of <- fit_source(problem, control)
  most <- max(exceeding(parallel) + 2L, 12L)
  nest <- next_eigenvalue_tests(problem, fit_of, most, simulations, control)
  counts <- c(
    parallel = exceeding(parallel), MAP = partials$components[which.min(partials$average)] %||% NA,
    NEST = exceeding(nest)
  )
  list(
    tables = list(parallel = parallel, MAP = partials, NEST = nest), counts = counts,
    advice = recommend_factors(counts, parallel$observed, fit_of)
  )
}

# The finished fits, each with the call of idfa() that gives it.
selection_fits <- function(problem, solutions, rotation, control, call) {
  call <- call[!names(call) %in% c("folds", "simulations")]
  fits <- finish_fits(
    lapply(solutions, function(solution) problem), solutions,
    list(rotation = rotation, control = control, call = call),
    about = function(counts) paste0("With factors = ", enumerate(counts, last = "or"), ": ")
  )
  lapply(fits, function(fit) {
    fit$call$factors <- fit$factors
    fit
  })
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

suggest_factors <- function(x) {
  table <- x$table
  first <- function(rows) table$factors[rows[1L]]
  lowest <- function(name) if (rests_on_floor(x, name)) NA else first(which.min(table[[name]]))
  c(
    test = first(which(table$p.value > 0.05)), RMSEA = first(which(table$RMSEA <= 0.05)),
    AIC = lowest("AIC"), BIC = lowest("BIC"), cv = first(which.max(table$cv))
  )
}

# A singular matrix has no greatest likelihood: only the floor stops more factors from gaining more.
rests_on_floor <- function(x, criterion) {
  best <- which.min(x$table[[criterion]])
  identical(x$fits[[1L]]$input$log_det, -Inf) && isTRUE(x$table$heywood[best] > 0L)
}
