#' Compare groups
#'
#' Asks whether the same factors hold in each of several groups. It fits each group by itself, and
#' then models in which group g has the covariance matrix `H Psi_g H' + D_g`, by minimising the
#' groups' I-divergences weighted by their sizes.
#'
#' | `model` | what the groups share |
#' | --- | --- |
#' | `configural` | only the number of factors: these are the separate fits |
#' | `loadings` | H; their factors' covariances `Psi_g` differ |
#' | `intercepts` | also the intercepts, so that means differ only through the factors' means |
#' | `uniquenesses` | also D |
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
#' @param group Vector of each row's group; or the column that holds it, bare, as a string or in a
#'   formula. That column is not analysed. Rows without a group are dropped, with a count.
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
#' * `contributions`: for each `model` and `variable`, about how far the `statistic` would fall if
#'   that variable alone were freed of the model's new constraint, on `df` degrees of freedom.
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
                        cluster = NULL, covariates = NULL) {
  if (base::missing(x) || base::missing(factors)) {
    abort("argument", "Give the data as `x`, and the number of `factors`.")
  }
  factors <- check_whole(factors, "factors")
  control <- as_control(control, list(...))
  rotation <- read_rotation(rotation, control$rotate, parent.frame())
  options <- read_options(missing, cor, smooth, weight_type, control)
  problems <- group_problems(environment(), options, factors)
  warn_if_unidentified(length(problems[[1L]]$variables), factors)

  untested <- why_no_group_tests(problems, factors)
  layout <- if (is.null(untested)) common_layout(problems)
  common <- if (is.null(untested)) solve_common(layout, factors, control)
  call <- match.call()
  call[[1L]] <- quote(idfa_groups)
  fits <- Map(function(problem, g) {
    in_group(names(problems)[[g]], {
      given <- if (!is.null(common)) list(separate_start(common$loadings, layout, problem, g))
      solution <- solve_problem(problem, factors, control, as.list(given))
      warn_unless_converged(solution, control)
      new_fit(problem, solution, rotation, "auto", control, call)
    })
  }, problems, seq_along(problems))

  models <- lapply(common, common_model, layout, rotation, control$threads)
  shown <- if (is.null(models$intercepts)) "loadings" else "intercepts"
  reference <- unclass((models[[shown]] %||% fits[[1L]])$loadings)
  fits <- lapply(fits, function(fit) {
    arrange_factors(fit, alignment(unclass(fit$loadings), reference), colnames(reference))
  })
  models <- lapply(models, function(model) {
    arranged_model(model, alignment(unclass(model$loadings), reference))
  })
  table <- groups_table(fits, common, layout)
  structure(
    list(
      table = table, untested = untested,
      loadings = models[[shown]]$loadings, Phi = models[[shown]]$Phi, means = models[[shown]]$means,
      models = models, fits = fits, congruence = congruences(fits),
      contributions = item_contributions(fits, common, layout, table),
      n = vapply(problems, function(problem) as.double(problem$n), 0),
      format_version = format_version
    ),
    class = "idfa_groups"
  )
}

why_no_group_tests <- function(problems, factors) {
  p <- length(problems[[1L]]$variables)
  reasons <- lapply(problems, function(problem) {
    if (is.na(problem$n)) "`n.obs` was not given" else problem$withheld
  })
  unlist(reasons, use.names = FALSE)[1L] %||%
    if (degrees_of_freedom(p, factors) < 0) "the loadings are not identified"
}

congruences <- function(fits) {
  pairs <- utils::combn(length(fits), 2L)
  values <- apply(pairs, 2L, function(pair) {
    diag(congruence(fits[[pair[[1L]]]]$loadings, fits[[pair[[2L]]]]$loadings))
  })
  names <- paste(names(fits)[pairs[1L, ]], "with", names(fits)[pairs[2L, ]])
  matrix(values, ncol(pairs), byrow = TRUE, dimnames = list(names, colnames(fits[[1L]]$loadings)))
}
