#' Measurement invariance across groups
#'
#' Tests measurement invariance (Meredith, 1993): whether the same factors hold in each of several
#' groups. It also compares the groups on them. It fits each group by itself, and then models in
#' which group g has the covariance matrix `H Psi_g H' + D_g`, by minimising the groups'
#' I-divergences weighted by their sizes.
#'
#' | `model` | invariance | what the groups share |
#' | --- | --- | --- |
#' | `configural` | configural | only the number of factors: these are the separate fits |
#' | `thresholds` | | for ordinal items, where the categories cut the variables behind them |
#' | `loadings` | metric | H; their factors' covariances `Psi_g` differ |
#' | `intercepts` | scalar | also the intercepts: means differ only through the factors' means |
#' | `uniquenesses` | strict | also D |
#'
#' Each is tested against the one before. Without means, as for a list of matrices or with
#' `covariates`, `intercepts` is left out, and `uniquenesses` leaves the means free.
#'
#' @section The tests:
#' Report `diff.p.robust`. Its reference comes from dealing the rows into groups at random
#' (Jorgensen and others, 2018), so it assumes neither normal data nor a true model. Each statistic,
#' observed or permuted, is studentised by the groups' own noise, so a small group may have heavier
#' tails than a large one. With ordinal items, rows are dealt to groups with like factor scores, so
#' a group near the floor of the items stays there. The permuted statistics give a mean and a
#' variance, and those a smooth p-value, whose Monte Carlo standard error is `diff.p.error`.
#'
#' Clusters that lie within one group move as wholes, and in others the rows move. Both stay within
#' their strata, unless the strata mostly tell the groups. Sampling weights stay with their groups.
#' Correlations that are estimated pair by pair are tested
#' with a ridge of at least 1. Permutations are seeded by `control`, and run on the user's
#' [future][future::plan] plan; `robust = FALSE` skips them. Each model's robust test and indices
#' add those steps to the separate fits' scaled ones: see [summary.idfa()].
#'
#' The other columns assume normal data, and on real items reject far too often. They need Pearson
#' correlations, listwise or by FIML, of independent rows. As in lavaan, `statistic` is the plain
#' likelihood ratio T, RMSEA is the root of G (T - df) / (df N) for G groups, and BIC counts any
#' means. Rank and smoothed correlations get only the separate fits and their congruences.
#'
#' For invariant items in groups as unequal as 800 and 100 rows, the steps reject 2 to 8% at the 5%
#' level. Equal loadings are rejected in 11% where the large group alone has heavy tails.
#'
#' Skewed ordinal items tell less: with 400 rows in each group, two halved loadings are found in
#' three samples of four, against nearly all for normal data. In a large sample a test rejects
#' differences too small to matter. To judge that, free the items that differ and see whether the
#' factors' means and covariances change.
#'
#' @section Ordinal items:
#' Equal thresholds come first, as in Wu and Estabrook (2016): they give each item a mean and a
#' spread in each group. They can be tested from four categories up. A category that some group
#' never uses is merged with a neighbour, with a message.
#'
#' A binary item has no spread of its own, so its uniqueness is taken to be equal and cannot be
#' tested. Its `loadings` are then its discriminations, and its intercept is its threshold. The same
#' holds for an item whose `thresholds` are free, which also frees its intercept.
#'
#' @inheritParams idfa
#' @param x The data, as for [idfa()]; or a named list with a covariance matrix, a list like
#'   [cov.wt()]'s or an [idfa_moments()] for each group.
#' @param group Vector of each row's group, or the column that holds it: see [idfa()]. Rows without
#'   a group are dropped, with a count.
#' @param covariates One-sided formula, data frame or matrix of variables to adjust for, as in
#'   [idfa()]. Here it needs Pearson correlations of complete rows.
#' @param n.obs Numeric vector. The observations behind each matrix of a list, in order or by name.
#' @param free List for partial invariance. Its elements `thresholds`, `loadings`, `intercepts` and
#'   `uniquenesses` name the variables for which each group keeps its own. As many variables as
#'   there are factors must keep equal loadings and intercepts, and some on every factor.
#' @param permutations One or two whole numbers, at least 10: the least and the most permutations.
#'   Their number doubles while Monte Carlo error could carry some p-value across 0.05 or 0.01.
#' @return A list of class `idfa_groups`:
#'
#' * `table`, also from [tidy()]: a row per `model`, with `df`, `heywood` (a count), `converged` and
#'   the step's `diff.df`. The robust columns are `diff.p.robust`, `diff.p.error`,
#'   `diff.statistic.robust`, `statistic.robust`, `p.robust`, `RMSEA.robust` and `CFI.robust`. Those
#'   of normal theory are `diff.p.value`, `diff.statistic`, `statistic`, `p.value`, `RMSEA`, `CFI`,
#'   `logLik`, `npar`, `AIC` and `BIC`. `SRMR` is lavaan's, with any means. `diff.CFI`, `diff.RMSEA`
#'   and their robust twins are the changes from the model before. `untested` says why there are no
#'   rows, or no permutations, if that is so.
#' * `loadings`, `Phi` and `means`: those of the model that is `shown`, `intercepts` or, without
#'   means, `loadings`. The loadings are rotated, for variables and factors whose variances within
#'   the groups average 1. `Phi` lists each group's factor covariances, and `means` has a row of
#'   factor means for each group, measured from the first. `mean_intervals` has their 95% limits.
#' * `models`: the same for each model with common loadings, with its `uniquenesses` by group and
#'   `group_loadings`, which differ where they are free.
#' * `fits`: the separate fits, with their factors in one order and direction.
#' * `procrustes`: Tucker's congruence for each pair of groups and each factor, after an orthogonal
#'   Procrustes rotation of each separate fit to the common loadings, or without those to the first
#'   group's. Report this one. `congruence` compares the fits as each was rotated by itself, and so
#'   also holds the noise of the rotation.
#' * `contributions`: modification indices. For each `model` and `variable`, how far the `statistic`
#'   falls in a refit that frees it of that model's new constraint, on `df` degrees of freedom.
#'   `statistic.robust` and `p.robust` are scaled by the permutations. `group` is the one in which
#'   the item departs most from the common value.
#' * `permutations`: how many the tests rest on.
#' * `failed`: how many `permutations`, and how many `replicates` behind `mean_intervals`, could not
#'   be fitted. A warning tells of any.
#' * `n`: the groups' sizes. `freed`: a logical matrix of what `free` named. `standardised`: the
#'   items whose uniquenesses are taken to be equal.
#' @references Jorgensen, T. D., Kite, B. A., Chen, P.-Y. and Short, S. D. (2018). Permutation
#'   randomization methods for testing measurement equivalence and detecting differential item
#'   functioning in multiple-group confirmatory factor analysis. *Psychological Methods*, 23,
#'   708-728.
#'
#' Meredith, W. (1993). Measurement invariance, factor analysis and factorial invariance.
#'   *Psychometrika*, 58, 525-543.
#'
#' Wu, H. and Estabrook, R. (2016). Identification of confirmatory factor analysis models of
#'   different levels of invariance for ordered categorical outcomes. *Psychometrika*, 81,
#'   1014-1045.
#' @seealso [summary.idfa_groups()] for intervals and scores, [print.idfa_groups()] to print and
#'   plot it, [idfa_rotate()] and [idfa_label()].
#' @concept multigroup factor analysis
#' @concept metric invariance
#' @concept scalar invariance
#' @concept partial invariance
#' @concept differential item functioning
#' @concept modification index
#' @concept permutation test
#' @concept Tucker's congruence
#' @examples
#' comparison <- idfa_groups(iris, 1, group = Species)
#' comparison
#' tidy(idfa_groups(iris, 1, group = Species, free = list(intercepts = "Sepal.Width")))
#' @export
idfa_groups <- function(x, factors, group = NULL, ..., data = NULL,
                        n.obs = NA, subset = NULL, na.action = NULL, # nolint: object_name.
                        rotation = "varimax", control = idfa_control(),
                        missing = c("listwise", "pairwise", "fiml"),
                        cor = c("pearson", "spearman", "polychoric", "mixed"), weights = NULL,
                        smooth = FALSE, weight_type = c("auto", "frequency", "sampling"),
                        cluster = NULL, covariates = NULL, strata = NULL, free = NULL,
                        permutations = c(40L, 400L), assay = NULL, variables = NULL) {
  if (base::missing(x) || base::missing(factors)) {
    abort("argument", "Give the data as `x`, and the number of `factors`.")
  }
  if ("protect" %in% ...names()) {
    abort("argument", "idfa_groups() cannot `protect` variables. Fit with idfa() for that.")
  }
  factors <- check_whole(factors, "factors")
  permutations <- as_plain(permutations)
  if (!length(permutations) %in% 1:2) {
    refuse_argument("permutations", "a number, or the least and the most", permutations)
  }
  permutations <- range(vapply(permutations, check_whole, 0L, "permutations", 10L, 1e5L))
  control <- as_control(control, list(...))
  rotation <- read_rotation(rotation, control$rotate, parent.frame())
  options <- read_options(missing, cor, smooth, weight_type, control)
  request <- capture_request(match.call(), listed = TRUE)
  request$call[[1L]] <- quote(idfa_groups)
  problems <- group_problems(request, options, factors)
  freed <- read_free(free, problems[[1L]])

  untested <- why_no_group_tests(problems, factors)
  if (any(freed) && !is.null(untested)) {
    warn("ignored", "`free` is ignored: the groups share no model, because ", untested, ".")
  }
  pool <- if (is.null(untested)) pool_groups(problems, freed)
  common <- if (is.null(untested)) solve_common(pool, factors, control)
  starts <- Map(
    separate_start, common$loadings$members, pool$estimate$sigma0$parts,
    MoreArgs = list(pool$standardised)
  )
  solutions <- map_groups(problems, function(problem, g) {
    find_optimum(problem$estimate, factors, control, Filter(length, starts[g]))
  }, seq_along(problems))
  how <- list(rotation = rotation, control = control, call = request$call)
  fits <- finish_fits(problems, solutions, how, about_groups)

  result <- list(
    table = no_tests, untested = untested, contributions = NULL, n = vapply(fits, nobs, 0),
    freed = freed, standardised = pool$variables[pool$standardised], rows = attr(problems, "rows"),
    shown = if (isTRUE(pool$means)) "intercepts" else "loadings"
  )
  if (is.null(untested)) {
    tests <- if (control$robust %||% request$raw) {
      permutation_tests(refit_plan(fits, freed), permutations)
    } else if (!all(vapply(problems, function(problem) is.null(why_not_normal(problem)), NA))) {
      list(untested = "robust = FALSE")
    }
    result[c("table", "untested", "contributions")] <- group_tests(fits, common, pool, tests)
    result$permutations <- length(tests$permuted)
    result$failed <- c(permutations = attr(tests$permuted, "failed"))
  }
  models <- lapply(stats::setNames(nm = names(common)), function(name) {
    reported_model(common[[name]], name, pool, rotation, control$threads)
  })
  if (any(freed) && length(models) > 0L) warn_of_weak_anchors(models$loadings, pool)
  result <- new_stored(with_matched_models(result, fits, models), "idfa_groups")
  result$table <- invariance_table(result)
  if (!is.null(result$contributions)) result$contributions$group <- differing_groups(result)
  result
}

why_no_group_tests <- function(problems, factors) {
  reasons <- lapply(problems, function(problem) {
    notes <- problem$estimate$notes
    permutable <- !is.null(problem$sample) && !is.null(problem$kind$as_group) &&
      is.null(notes$smoothed)
    if (is.na(problem$margins$n)) {
      "`n.obs` was not given"
    } else if (!is.null(notes$rare)) {
      paste("the correlations of", quote_names(notes$rare), "were set to 0")
    } else if (!permutable) {
      why_not_normal(problem)
    }
  })
  dof <- degrees_of_freedom(problems[[1L]]$estimate$size, factors)
  unlist(reasons, use.names = FALSE)[1L] %||% if (dof < 0) "the loadings are not identified"
}
