#' Compare groups: measurement invariance
#'
#' Asks whether the same factors hold in each of several groups. It fits each group by itself, and
#' then models in which group g has the covariance matrix `H Psi_g H' + D_g`, by minimising the
#' groups' I-divergences weighted by their sizes.
#'
#' | `model` | invariance | what the groups share |
#' | --- | --- | --- |
#' | `configural` | configural | only the number of factors: these are the separate fits |
#' | `loadings` | metric | H; their factors' covariances `Psi_g` differ |
#' | `intercepts` | scalar | also the intercepts: means differ only through the factors' means |
#' | `uniquenesses` | strict | also D |
#'
#' Each is tested against the one before. Without means, as for a list of matrices or with
#' `covariates`, `intercepts` is left out, and `uniquenesses` leaves the means free.
#'
#' The tests are those of normal theory, for Pearson correlations, listwise or by FIML, with any
#' frequency weights. Other input gets the separate fits and their congruences. As in lavaan,
#' `statistic` is the plain likelihood ratio T, RMSEA is the root of G (T - df) / (df N) for G
#' groups, and BIC counts any means. In large samples the tests reject trivial differences, so look
#' at the changes in CFI and BIC too.
#'
#' @inheritParams idfa
#' @param x The data, as for [idfa()]; or a named list with a covariance matrix, a list like
#'   [cov.wt()]'s or an [idfa_moments()] for each group.
#' @param group Vector of each row's group, or the column that holds it: see [idfa()]. Rows without
#'   a group are dropped, with a count.
#' @param n.obs Numeric vector. The observations behind each matrix of a list, in order or by name.
#' @return A list of class `idfa_groups`:
#'
#' * `table`, also from [tidy()]: a row per `model`, with `logLik`, `npar`, `statistic`, `df`,
#'   `p.value`, `RMSEA`, `CFI`, `AIC`, `BIC`, `heywood` (a count), `converged`, and the test against
#'   the row before: `diff.statistic`, `diff.df` and `diff.p.value`. It has no rows where there are
#'   no tests, and then `untested` says why.
#' * `loadings`, `Phi` and `means`: those of the `intercepts` model or, without means, of
#'   `loadings`. The loadings are rotated, for variables and factors whose variances within the
#'   groups average 1. `Phi` lists each group's factor covariances, and `means` has a row of factor
#'   means for each group, measured from the first.
#' * `models`: the same for each model with common loadings, and its `uniquenesses` by group.
#' * `fits`: the separate fits, with their factors in one order and direction.
#' * `congruence`: Tucker's coefficient of their loadings, for each pair of groups and each factor.
#' * `contributions`: modification indices. For each `model` and `variable`, about how far the
#'   `statistic` would fall if it alone were freed of the model's new constraint, on `df` degrees.
#' * `n`: the groups' sizes.
#' @seealso [print.idfa_groups()] to print, plot and tidy it, and [idfa_label()] for names.
#' @examples
#' comparison <- idfa_groups(iris, 1, group = Species)
#' comparison
#' tidy(comparison)
#' @export
idfa_groups <- function(x, factors, group = NULL, ..., data = NULL,
                        n.obs = NA, subset = NULL, na.action = NULL, # nolint: object_name.
                        rotation = "varimax", control = idfa_control(),
                        missing = c("listwise", "pairwise", "fiml"),
                        cor = c("pearson", "spearman", "polychoric", "mixed"), weights = NULL,
                        smooth = FALSE, weight_type = c("auto", "frequency", "sampling"),
                        cluster = NULL, covariates = NULL, strata = NULL) {
  if (base::missing(x) || base::missing(factors)) {
    abort("argument", "Give the data as `x`, and the number of `factors`.")
  }
  factors <- check_whole(factors, "factors")
  control <- as_control(control, list(...))
  rotation <- read_rotation(rotation, control$rotate, parent.frame())
  options <- read_options(missing, cor, smooth, weight_type, control)
  request <- capture_request(match.call(), environment(), listed = TRUE)
  request$call[[1L]] <- quote(idfa_groups)
  problems <- group_problems(request, options, factors)
  warn_if_unidentified(problems[[1L]]$estimate$size, factors)

  untested <- why_no_group_tests(problems, factors)
  pool <- if (is.null(untested)) pool_groups(problems)
  common <- if (is.null(untested)) solve_common(pool, factors, control)
  starts <- Map(separate_start, common$loadings$members, pool$estimate$sigma0$parts)
  fits <- map_groups(problems, function(problem, g) {
    solution <- find_optimum(problem$estimate, factors, control, Filter(length, starts[g]))
    warn_unless_converged(solution, control)
    new_fit(problem, solution, rotation, "auto", control, request$call)
  }, seq_along(problems))

  models <- lapply(common, common_model, pool, rotation, control$threads)
  reference <- unclass((shown_model(models) %||% fits[[1L]])$loadings)
  aligned <- function(model) {
    model["labels"] <- fits[[1L]]["labels"]
    arrange_factors(model, alignment(unclass(model$loadings), reference), colnames(reference))
  }
  table <- groups_table(fits, common, pool)
  result <- list(
    table = table, untested = untested, n = vapply(fits, function(fit) as.double(fit$n.obs), 0),
    contributions = modification_indices(fits, common, pool, table)
  )
  models <- lapply(models, function(model) with_pooled(model, aligned(model$pooled)))
  new_stored(with_models(result, lapply(fits, aligned), models), "idfa_groups")
}

shown_model <- function(models) models$intercepts %||% models$loadings

# The result with its separate `fits`, its common `models`, and the fields that follow from those.
with_models <- function(x, fits, models) {
  shown <- shown_model(models)
  x[c("loadings", "Phi", "means", "models", "fits", "congruence")] <- list(
    shown$loadings, shown$Phi, shown$means, models, fits, congruences(fits)
  )
  x
}

why_no_group_tests <- function(problems, factors) {
  reasons <- lapply(problems, function(problem) {
    if (is.na(problem$margins$n)) "`n.obs` was not given" else why_not_normal(problem)
  })
  dof <- degrees_of_freedom(problems[[1L]]$estimate$size, factors)
  unlist(reasons, use.names = FALSE)[1L] %||% if (dof < 0) "the loadings are not identified"
}

congruences <- function(fits) {
  pairs <- utils::combn(length(fits), 2L)
  values <- apply(pairs, 2L, function(pair) {
    diag(congruence(fits[[pair[[1L]]]]$loadings, fits[[pair[[2L]]]]$loadings))
  })
  names <- paste(names(fits)[pairs[1L, ]], "with", names(fits)[pairs[2L, ]])
  matrix(values, ncol(pairs), byrow = TRUE, dimnames = list(names, colnames(fits[[1L]]$loadings)))
}
