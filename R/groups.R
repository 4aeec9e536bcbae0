#' Measurement invariance across groups
#'
#' `idfa_groups(fit, group = sex)` tests whether the items measure the same factors in each group
#' (Meredith, 1993), says whether the differences matter, and compares the groups' factor means.
#' Each model is tested against the one before, and a small `diff.p.value` rejects its new
#' constraint.
#'
#' | `model` | invariance | the groups share |
#' | --- | --- | --- |
#' | `configural` | configural | only the number of factors, or the key |
#' | `thresholds` | | the thresholds of ordinal items |
#' | `loadings` | metric | also the loadings |
#' | `intercepts` | scalar | also the intercepts, so factor means can be compared |
#' | `uniquenesses` | strict | also the uniquenesses, and any correlated residuals |
#'
#' The tests permute the rows among the groups (Jorgensen and others, 2018), respecting any design,
#' so they assume neither normal data nor a true model. `vignette("calibration")` has their error
#' rates, and `vignette("method")` their details. A model's own chi-square adds its steps to the
#' separate fits' scaled statistics.
#'
#' @section Whether the differences matter:
#' A large sample detects trivial differences. An item's effect size `d` is the root mean square
#' distance of its expected answer in a group from the groups' average, in pooled standard
#' deviations and net of sampling noise. For two equal groups it is half of Nye and Drasgow's (2011)
#' d MACS.
#'
#' Biased items would distort that comparison. So they are freed, worst first, while one is
#' significant at 5% over all items and has a `d` of 0.05, up to 10 or a third of the items. The
#' factor means are also shown under that model. With ordinal items, about one comparison in ten
#' frees an item by chance.
#'
#' @section Partial invariance:
#' `free` releases only what it names. To leave an item out of the comparison of means, free both
#' its loading and its intercept. With only its loading free, the test depends on which group is
#' first, as in lavaan.
#'
#' @section Ordinal items:
#' Thresholds are constrained first (Wu and Estabrook, 2016), and can be tested with four or more
#' categories. A binary item's uniqueness is assumed equal, and its threshold is tested under
#' `intercepts`. Freeing an item's `thresholds` frees its intercept, and assumes its uniqueness
#' equal.
#'
#' @section Other inputs:
#' Matrices, moments and `robust = FALSE` get lavaan's likelihood-ratio tests, which assume normal
#' data and reject real items far too often. Input without means, or with `covariates`, has no
#' `intercepts` model or effect sizes. Pairwise and ordinal correlations are tested with a `ridge`
#' of at least 1.
#'
#' @inheritParams idfa
#' @param x An [idfa()] fit, whose rows, options and factors carry over; data, as for [idfa()]; or a
#'   named list of the groups' covariance matrices, [cov.wt()] lists or [idfa_moments()].
#' @param group Vector of each row's group, or the column that holds it. For a fit it may come
#'   second, unnamed, and is sought in `data` or else in the fit's own data.
#' @param covariates One-sided formula, data frame or matrix of variables to adjust for, in complete
#'   rows.
#' @param n.obs Numeric vector. The groups' sizes, if `x` is a list of matrices.
#' @param free List whose elements `thresholds`, `loadings`, `intercepts` and `uniquenesses` name
#'   the items in which that parameter may differ. Every factor needs some items that stay equal.
#' @param permutations One or two whole numbers, at least 10: the fewest and most permutations.
#'   Their number doubles while a p-value is too near 0.05 or 0.01 to call.
#' @return A list of class `idfa_groups`:
#'
#' * `table`: each `model`'s `df`, `heywood` cases (a singular `Phi` is one), `converged`, `SRMR`
#'   (with any means), `statistic`, `p.value`, `RMSEA`, `CFI`, and any `logLik`, `npar`, `AIC` and
#'   `BIC`. `diff.statistic`, `diff.df`, `diff.p.value`, its Monte Carlo error `diff.p.error`,
#'   `diff.CFI` and `diff.RMSEA` compare it with the one before. `untested` says why, if there are
#'   no tests.
#' * `loadings`, `Phi` (factor covariances), `means` and their 95% `mean_intervals`: the model named
#'   in `shown`, on the scale of [summary.idfa_groups()].
#' * `models`: each model's `loadings`, `group_loadings`, `Phi`, `means` and `uniquenesses`.
#'   `group_loadings` differ only where they are `free`.
#' * `effects`: `d`, and the `noise` taken out, by `variable` and `group`; `NA` for an item that
#'   defines a factor nearly alone. `biased` names the items freed for it, and `freed_means` has the
#'   means then.
#' * `contributions`: modification indices. Freeing a `variable` in a `model` gains `statistic`,
#'   with `df` and `p.value`; `group` departs most. Each model's are in
#'   order of their gain in likelihood.
#' * `fits`, `procrustes`: the separate fits, and their factors' congruences (Tucker's) after
#'   Procrustes rotation.
#' * `n`, `permutations`, `failed`: the groups' sizes, the permutations used, and the `permutations`
#'   and bootstrap `replicates` that failed.
#' * `freed`, `standardised`: what `free` named, and the items whose uniquenesses are assumed equal.
#' @references Jorgensen, T. D., Kite, B. A., Chen, P.-Y. and Short, S. D. (2018). Permutation
#'   randomization methods for testing measurement equivalence and detecting differential item
#'   functioning in multiple-group confirmatory factor analysis. *Psychological Methods*, 23,
#'   708-728.
#'
#' Meredith, W. (1993). Measurement invariance, factor analysis and factorial invariance.
#'   *Psychometrika*, 58, 525-543.
#'
#' Nye, C. D. and Drasgow, F. (2011). Effect size indices for analyses of measurement equivalence.
#'   *Journal of Applied Psychology*, 96, 966-980.
#'
#' Wu, H. and Estabrook, R. (2016). Identification of confirmatory factor analysis models of
#'   different levels of invariance for ordered categorical outcomes. *Psychometrika*, 81,
#'   1014-1045.
#' @seealso [summary.idfa_groups()] for intervals and scores, and [print.idfa_groups()] for plots.
#' @concept multigroup factor analysis
#' @concept metric invariance
#' @concept scalar invariance
#' @concept partial invariance
#' @concept differential item functioning
#' @concept modification index
#' @concept effect size
#' @concept permutation test
#' @concept Tucker's congruence
#' @examples
#' idfa_groups(iris, 1, group = Species)
#' tidy(idfa_groups(iris, 1, group = Species, free = list(intercepts = "Sepal.Width")))
#' @export
idfa_groups <- function(x, factors, group = NULL, ..., data = NULL,
                        n.obs = NA, subset = NULL, na.action = NULL, # nolint: object_name.
                        rotation = "promax", control = idfa_control(),
                        missing = c("auto", "listwise", "pairwise", "fiml"),
                        cor = c("auto", "pearson", "spearman", "polychoric", "mixed"),
                        weights = NULL, smooth = FALSE,
                        weight_type = c("auto", "frequency", "sampling"), cluster = NULL,
                        covariates = NULL, strata = NULL, free = NULL, permutations = c(40L, 400L),
                        assay = NULL, variables = NULL, key = NULL, orthogonal = NULL,
                        correlated = NULL) {
  like <- if (!base::missing(x) && inherits(x, "idfa")) open_stored(x)
  if (base::missing(x) || base::missing(factors) && is.null(like) && is.null(key)) {
    abort("argument", "Give the data as `x`, and the number of `factors` or a `key`.")
  }
  check_combination("groups", intersect(...names(), c("protect", "level")))
  permutations <- as_plain(permutations)
  if (!length(permutations) %in% 1:2) {
    refuse_argument("permutations", "a number, or the least and the most", permutations)
  }
  permutations <- range(vapply(permutations, check_whole, 0L, "permutations", 10L, 1e5L))
  if (is.null(like)) {
    hypothesis <- read_hypothesis(key, orthogonal, correlated, variables)
    factors <- count_factors(if (!base::missing(factors)) list(factors), hypothesis, match.call())
    control <- as_control(control, list(...))
    rotation <- read_rotation(rotation, control$rotate, parent.frame())
    options <- read_options(missing, cor, smooth, weight_type, control)
    request <- capture_request(match.call(), listed = TRUE, items = rownames(hypothesis$key))
    call <- request$call
    if (!is.null(key)) options <- keyed_options(options, hypothesis)
    problems <- read_groups(request, options)
    if (!is.null(key)) problems[] <- lapply(problems, with_hypothesis, hypothesis, key)
  } else {
    call <- repeatable_call(match.call(), environment())
    second <- is.null(call$group) && !is.null(call$factors) # as in idfa_groups(fit, sex)
    if (second) names(call)[names(call) == "factors"] <- "group"
    group <- quosure_of(if (second) "factors" else "group")
    given <- intersect(names(call), names(formals()))
    control <- control_of_fit(like, given, environment(), list(...))
    factors <- like$factors
    rotation <- if (is.null(call$rotation)) {
      like$rotation[names(like$rotation) %in% c("name", "normalize", "starts", "args", "fun")]
    } else {
      read_rotation(rotation, as_control(NULL, list(...))$rotate, parent.frame())
    }
    problems <- problems_of_fit(like, group, data, control, parent.frame())
  }
  call[[1L]] <- quote(idfa_groups)
  problems <- settle_groups(problems, factors)
  how <- list(rotation = rotation, call = call, free = free, permutations = permutations)
  compare_groups(problems, factors, control, how, like)
}

# Returns the result of idfa_groups(). `how` has its `rotation`, `call`, `free` and `permutations`,
# and `like` is any fit whose factors' names, order and signs are to be kept.
compare_groups <- function(problems, factors, control, how, like) {
  freed <- read_free(how$free, problems[[1L]])

  untested <- why_no_group_tests(problems, factors)
  if (any(freed) && !is.null(untested)) {
    warn("ignored", "`free` is ignored: the groups share no model, because ", untested, ".")
  }
  pool <- if (is.null(untested)) pool_groups(problems, freed, common_hypothesis(problems))
  freed <- without_fixed_uniquenesses(freed, pool)
  common <- if (is.null(untested)) solve_common(pool, factors, control)
  starts <- Map(
    separate_start, common$loadings$members, pool$estimate$sigma0$parts,
    MoreArgs = list(pool$standardised, !is.null(pool$estimate$hypothesis))
  )
  fits <- map_groups(problems, function(problem, g) {
    solution <- find_optimum(problem$estimate, factors, control, Filter(length, starts[g]))
    c(new_fit(problem, solution, control), like["doubts"][!is.null(like$doubts)])
  }, seq_along(problems))
  fits <- finish_fits(fits, how[c("rotation", "call")], about_groups)
  if (is.null(untested)) pool <- with_fitted_margins(pool, fits)
  models <- lapply(stats::setNames(nm = names(common)), function(name) {
    reported_model(common[[name]], name, pool, how$rotation, control$threads)
  })

  result <- list(
    table = no_tests, untested = untested, contributions = NULL, n = vapply(fits, nobs, 0),
    freed = freed, standardised = pool$variables[pool$standardised], rows = attr(problems, "rows"),
    shown = if (isTRUE(pool$means)) "intercepts" else "loadings"
  )
  if (is.null(untested)) {
    tests <- if (fits[[1L]]$inference$robust) {
      permutation_tests(refit_plan(fits, freed, models[[length(models)]]), how$permutations)
    } else if (!have_likelihoods(fits)) {
      list(untested = "robust = FALSE")
    }
    result[c("table", "untested", "contributions")] <- group_tests(fits, common, pool, tests)
    result$permutations <- length(tests$permuted)
    result$failed <- c(permutations = attr(tests$permuted, "failed"))
  }
  if (any(freed) && length(models) > 0L) warn_of_weak_anchors(models$loadings, pool)
  if (!is.null(models$intercepts)) {
    found <- item_effects(common$intercepts, pool, problems, fits)
    result[c("effects", "biased")] <- found[c("effects", "biased")]
    if (!is.null(found$model)) {
      models$intercepts$freed_means <- means_like(found$model, models$intercepts)
    }
  }
  result <- new_stored(with_matched_models(result, fits, models, like), "idfa_groups")
  result$table <- with_misfit(result$table, result)
  if (!is.null(result$contributions)) result$contributions$group <- differing_groups(result)
  result
}

# Returns the reason why no common model can be fitted and tested, or NULL if one can.
why_no_group_tests <- function(problems, factors) {
  reasons <- lapply(problems, function(problem) {
    notes <- problem$estimate$notes
    if (is.na(problem$margins$n)) {
      "`n.obs` was not given"
    } else if (!is.null(notes$rare)) {
      paste("the correlations of", quote_names(notes$rare), "were set to 0")
    } else if (!is.null(notes$smoothed)) {
      why_not_normal(problem)
    } else {
      conflict_among(c("invariance", features_of(problem)))$because
    }
  })
  estimate <- problems[[1L]]$estimate
  loose <- is.null(estimate$hypothesis) && degrees_of_freedom(estimate$size, factors) < 0
  unlist(reasons, use.names = FALSE)[1L] %||% if (loose) "the loadings are not identified"
}

# Returns the groups' hypothesis, with the rows that suggested it added up, or NULL.
common_hypothesis <- function(problems) {
  hypothesis <- problems[[1L]]$estimate$hypothesis
  explored <- unlist(lapply(problems, function(problem) problem$estimate$hypothesis$explored))
  if (length(explored) > 0L) hypothesis$explored <- sum(explored)
  hypothesis
}
