#' Number of factors: parallel analysis, NEST, MAP and more
#'
#' `idfa_select(items)` recommends a number of major factors, with its reason and its model's fit,
#' and says how many smaller ones can be detected. It also shows what each usual criterion suggests.
#' **On real questionnaires the recommendation often differs from the designed number of scales**,
#' so weigh it against theory: `vignette("calibration")` has the rates.
#'
#' For a paper, the rule can be reported as follows. *We kept the number of factors detected by the
#' next eigenvalue sufficiency test (NEST; Achim, 2017), if that model passed its test of fit at the
#' 1% level and every factor had at least two items of its own. Otherwise we kept the factors up to
#' the last clear step of the scree plot at which every factor had at least three. A clear step was
#' an eigenvalue that parallel analysis (Horn, 1965) retained and that was at least 1.3 times the
#' next. If that left fewer factors than parallel analysis, the minimum average partial (MAP) and
#' NEST all found, and a rejected model with an RMSEA above 0.10, we kept the fewest that fitted
#' acceptably and had two items each.*
#'
#' | criterion | suggests |
#' | --- | --- |
#' | `test` | the fewest factors that the test of fit does not reject at 5% |
#' | `RMSEA` | the fewest with an RMSEA of at most 0.05 |
#' | `AIC`, `BIC` | the lowest value |
#' | `cv` | the highest mean log-likelihood of held-out rows |
#' | `parallel` | how many leading eigenvalues exceed the 95th percentile of uncorrelated data's |
#' | `MAP` | the least average squared partial correlation (Velicer, 1976) |
#' | `NEST` | the fewest factors whose model accounts for the next eigenvalue, at 5% |
#'
#' @section The rule's terms:
#' An item is a factor's *own* if its largest oblimin loading is there, and is at least 0.35. A
#' factor that correlates at 0.5 with another needs three. A model fits *acceptably* if it is not
#' rejected at 5%, or has an RMSEA of at most 0.08 and a CFI of at least 0.90. Any other fits
#' *badly* if its RMSEA is above 0.10 or its CFI below 0.80.
#'
#' Without a clear step, the rule follows parallel analysis. It never exceeds NEST's number, so it
#' may give 0. NEST needs more rows than variables, and stops at 12 factors or two beyond parallel
#' analysis, whichever is more. Without it, parallel analysis decides, or else MAP, cross-validation
#' or BIC.
#'
#' Cross-validation needs rows with a likelihood, and works for wide data. AIC and BIC need more
#' rows than variables, and MAP a non-singular matrix of up to 1,000. Parallel analysis and NEST
#' draw normal data, with fewer rows where gaps, weights, clusters or coarse answers add noise; for
#' a matrix-free fit, the columns are shuffled.
#'
#' @inheritParams idfa
#' @param factors Vector of whole numbers. The models to tabulate: by default, those from 1 to 10
#'   that are identified. The rule above does not depend on it.
#' @param folds Whole number, at least 2. The folds of cross-validation, or 0 for none.
#' @param simulations Whole number. The most data sets that parallel analysis and NEST draw; 0
#'   leaves both out.
#' @return A list of class `idfa_select`:
#'
#' * `recommended`, `reason`: the number, or `NA`, and why. `caution` says if its model fits badly.
#' * `minor`: how many more factors NEST detects. `range` spans the recommendation, parallel
#'   analysis and NEST.
#' * `suggested`: each criterion's number, or `NA` where it is undefined or never met.
#' * `table`: `factors`, `divergence`, `objective`, `statistic`, `df`, `p.value`, `RMSEA`, `AIC`,
#'   `BIC`, `heywood`, `converged`, `cv`, and the standard error `cv_se` of its gap to the best.
#' * `fits`: the fits, including the recommended one, as in `$fits[["3"]]`.
#' * `parallel`, `NEST`: data frames of `component`, `observed` and `threshold`. `MAP` has
#'   `components` and `average`.
#' * `call`: the call.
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
#' choice$fits[["4"]]
#' @export
idfa_select <- function(x = NULL, factors = 1:10, ..., data = NULL, covmat = NULL,
                        n.obs = NA, subset = NULL, na.action = NULL, # nolint: object_name.
                        rotation = "promax", control = idfa_control(),
                        missing = c("auto", "listwise", "pairwise", "fiml"),
                        cor = c("auto", "pearson", "spearman", "polychoric", "mixed"),
                        weights = NULL, smooth = FALSE, folds = 5, simulations = 50,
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
  problem <- read_problem(request, options, if (chosen) max(factors) else 1L, NULL)
  p <- problem$estimate$size
  if (!chosen) {
    factors <- factors[factors == 1L | (factors < p & degrees_of_freedom(p, factors) >= 0)]
    factors <- factors[is.na(problem$margins$n) | factors <= problem$margins$n - 2]
  }
  check_count_memory(simulations, 3 * max(factors, 10), "simulations")
  check_memory(6 * p * sum(as.double(factors)), "Keeping the fits", "Try fewer `factors`.")
  if (usual_folds && !is.null(problem$sample)) folds <- min(folds, count_units(problem$sample))

  problem$shared <- new.env(parent = emptyenv()) # see shared_influence()
  solutions <- stats::setNames(solve_sequence(problem$estimate, factors, control), factors)
  found <- eigenvalue_criteria(problem, max(factors), simulations, control)
  for (lacking in setdiff(found$advice$recommended, c(0L, factors))) {
    solutions[[as.character(lacking)]] <- find_optimum(problem$estimate, lacking, control)
  }
  fits <- lapply(solutions, new_fit, problem = problem, control = control)
  fits <- selection_fits(fits, rotation, request$call, found$advice$recommended)
  tried <- fits[seq_along(factors)]
  table <- cbind(selection_table(tried), cross_validate(problem, tried, folds, control))
  result <- c(list(table = table, suggested = NULL, fits = fits), found$tables)
  result$suggested <- c(suggest_factors(result), found$counts)
  advice <- found$advice %||%
    first_criterion(result$suggested[c("cv", "BIC")], "among the `factors` that were tried") %||%
    list(recommended = NA_integer_, minor = NA_integer_, range = NULL, reason = NULL)
  advice["caution"] <- list(misfit_caution(fits, advice$recommended))
  result$call <- as.call(c(quote(idfa::idfa_select), as.list(request$call)[-1L]))
  new_stored(c(result, advice), "idfa_select")
}

# Returns the `tables` of parallel analysis, MAP and NEST, the `counts` of factors that they
# suggest, and the `advice` of recommend_factors(). `shown` only lengthens the scree plot.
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
    advice = leaving_a_test(recommend_factors(counts, parallel$observed, fit_of), problem)
  )
}

# Returns the finished fits, each with the call of idfa() that would give it. The fits that are not
# `recommended` are there for comparison, so they keep their doubts without warning of them.
selection_fits <- function(fits, rotation, call, recommended) {
  how <- list(rotation = rotation, call = call[!names(call) %in% c("folds", "simulations")])
  how$compared <- if (!is.null(recommended)) setdiff(as.integer(names(fits)), recommended)
  about <- function(counts) paste0("With factors = ", enumerate(counts, last = "or"), ": ")
  lapply(finish_fits(fits, how, about), function(fit) {
    fit$call$factors <- fit$factors
    fit$problem$shared <- NULL
    fit
  })
}

selection_table <- function(fits) {
  rows <- do.call(rbind, unname(lapply(fits, glance)))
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

# Tests whether the criterion's best fit has a Heywood case and a singular matrix. The likelihood of
# such a matrix is unbounded, so the uniquenesses' floor decides how much more factors gain.
rests_on_floor <- function(x, criterion) {
  best <- which.min(x$table[[criterion]])
  identical(x$fits[[1L]]$problem$estimate$log_det, -Inf) && isTRUE(x$table$heywood[best] > 0L)
}
