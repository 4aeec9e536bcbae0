#' Rotate a fit
#'
#' Rotates the loadings again, without refitting. The model, and so every measure of fit, stays as
#' it is. Any scores are recomputed.
#'
#' | `rotation` | own arguments, with defaults |
#' | --- | --- |
#' | none, varimax, Varimax, quartimax, equamax, parsimax, quartimin, bifactorT, bifactorQ | |
#' | promax | the power `m = 4`; `convention = "stats"`, or `"SPSS"` or `"psych"` |
#' | oblimin | `gam = 0` |
#' | cfT, cfQ (Crawford-Ferguson) | `kappa = 0` |
#' | geominT, geominQ, bigeominT, bigeominQ | `delta = 0.01` |
#' | targetT, targetQ | `Target`, with `NA` for free loadings |
#' | pstT, pstQ | `Target`, and `W` with 0 for free loadings |
#' | simplimax | `k`, how many loadings should be 0; by default all but one of each variable's |
#' | eiv, echelon, bentlerQ, infomaxQ and the rest of GPArotation's | those of its functions |
#'
#' A final T marks an orthogonal rotation and a Q an oblique one. `"bifactor"`, `"geomin"` and
#' `"target"` stand for bifactorT, geominQ and targetQ. Only varimax and promax use Kaiser
#' normalisation by default.
#'
#' A criterion can have many local optima. The search tries more starts the more they disagree, and
#' gives the same answer in every call. If others within 1% of the best have a loading that differs
#' by over 0.1, `fit$rotation$rivals` lists them and [summary.idfa()] says so. GPArotation's
#' criteria get 20 starts, or 3 above 20,000 loadings.
#'
#' Factors are put in order of their sums of squared loadings, each with a positive sum. The general
#' factor of a bifactor rotation stays first. Target rotations, eiv and echelon keep their own order
#' and signs, and a target's column names name the factors.
#' The factors of eiv do not have unit variance, so its `Phi` holds covariances.
#'
#' A rotation that makes two factors coincide, as oblimax often does, is an error. So is one that
#' would form p x p matrices for over 2,000 variables.
#'
#' @section Matching other programs:
#' | program | its rotation | arguments of [idfa()] | tested against |
#' | --- | --- | --- | --- |
#' | `factanal` | varimax | `rotation = stats::varimax` | its output |
#' | `factanal` | promax | `rotation = stats::promax` | its output |
#' | psych | oblimin | `rotation = "oblimin"` | its output |
#' | psych | promax | `"promax"`, `rotate = list(convention = "psych")` | its output |
#' | lavaan | geomin | `"geomin"`, `rotate = list(delta = 0.001)` | its output |
#' | lavaan | oblimin, varimax | the same names | its output |
#' | SPSS | varimax | `"varimax"` | its output |
#' | SPSS | promax | `"promax"`, `rotate = list(convention = "SPSS")` | its output |
#' | SPSS | direct oblimin | `"oblimin"`, `rotate = list(normalize = TRUE)` | not tested |
#' | Mplus | geomin | `"geomin"`, with `delta` set to its epsilon | not tested |
#'
#' `rotation = "varimax"` finds that criterion's maximum. [stats::varimax()] stops early, from one
#' start, and now and then far from it; passing the function gives exactly that result. Programs
#' that use one start may likewise stop at a worse optimum. `factanal` and psych keep uniquenesses
#' above 0.005, as `lower = 0.005` does.
#'
#' @param fit An [idfa()] fit.
#' @param rotation String from the table below, or a function (or its name) as in [factanal()]. A
#'   function takes the unrotated loadings, and returns the rotated ones or a list that holds them
#'   as `loadings`.
#' @param ... Named arguments for the rotation. A user's function receives them as they are. The
#'   others take their own, and:
#'   * `normalize`: logical or `"Kaiser"`; `"CM"` for Cureton and Mulaik's weights; or a divisor for
#'     each row, as a numeric vector or a function of the loadings.
#'   * `starts` or `randomStarts`: whole number. `Tmat`: a first start, as GPArotation takes it.
#'   * `eps`: number, the tolerance on the gradient, relative to the criterion. `maxit`: whole
#'     number. GPArotation's `algorithm` and `fwindow` matter only for the criteria left to it.
#' @return The fit, with new `loadings`, `Phi`, `structure`, `rotmat`, `explained_variance`,
#'   `rotation` and `scores`.
#' @examples
#' fit <- idfa(covmat = ability.cov, factors = 2)
#' idfa_rotate(fit, "oblimin", normalize = TRUE)
#' @export
idfa_rotate <- function(fit, rotation = "varimax", ...) {
  fit <- check_fit(fit)
  args <- if (...length() > 0L) list(...)
  fields <- rotated_fields(
    unrotated_loadings(fit), read_rotation(rotation, args, parent.frame()), fit$control$threads
  )
  fit[names(fields)] <- fields
  # So that update() keeps this rotation.
  fit$control["rotate"] <- list(args)
  fit$call$rotation <- rotation
  if (!is.null(c(args, fit$call[["rotate"]], fit$call[["control"]]))) {
    fit$call$rotate <- as.list(args)
  }
  if (is.null(fit$scores)) fit else with_scores(fit, fit$scoring)
}

rotated_fields <- function(unrotated, rotation, threads) {
  found <- find_rotation(unrotated, rotation, threads)
  rotation$oblique <- rotation$name != "none" &&
    max(abs(crossprod(found$rotmat) - diag(ncol(unrotated)))) > 1e-8
  rotation <- c(rotation, found[names(found) != "rotmat"])
  names <- if (has_target(rotation$name)) colnames(rotation$args[["Target"]])
  named <- length(names) > 0L && are_factor_names(names) && !is_placeholder(names)
  if (!named || length(names) != ncol(unrotated)) names <- colnames(unrotated)
  c(fields_of_rotmat(unrotated, found$rotmat, rotation$oblique, names), list(rotation = rotation))
}

# Every field that depends on the rotation derives from the one matrix, which keeps them agreed.
fields_of_rotmat <- function(unrotated, rotmat, oblique, names) {
  phi <- if (oblique) tcrossprod(solve(rotmat)) else diag(ncol(rotmat))
  dimnames(rotmat) <- list(colnames(unrotated), names)
  dimnames(phi) <- list(names, names)
  pattern <- unrotated %*% rotmat
  covariances <- pattern %*% phi
  structure <- if (oblique) covariances / rep(sqrt(diag(phi)), each = nrow(pattern)) else pattern
  explained <- colSums(pattern * covariances)
  class(pattern) <- "loadings"
  list(
    loadings = pattern, Phi = phi, structure = structure, rotmat = rotmat,
    explained_variance = explained
  )
}

has_unit_variances <- function(fit) max(abs(diag(fit$Phi) - 1)) < 1e-6

# list(rotmat, criterion, converged, runs, rivals); only the first where nothing was searched. Given
# a pattern `near`, the one run starts there, and the order and signs are left to the caller.
find_rotation <- function(unrotated, rotation, threads, near = NULL) {
  rotmat <- diag(ncol(unrotated))
  # A factor that an overfitted model leaves empty would make the rotation singular.
  active <- if (rotation$name != "none") colSums(unrotated^2) > 1e-8
  if (sum(active) < 2L) {
    return(list(rotmat = rotmat))
  }
  check_rotation_size(rotation$name, nrow(unrotated))
  check_count_memory(rotation$starts %||% 1, 2 * ncol(unrotated)^2, "starts")
  found <- tryCatch(
    rotate_columns(unrotated[, active], rotation, threads, near[, active]),
    error = function(e) {
      abort(
        "rotation", "The ", rotation$name, " rotation failed: ", reason_of(e),
        ". Check its arguments, or try another rotation or fewer factors."
      )
    }
  )
  if (!found$converged) {
    warn(
      "rotation", "The ", rotation$name, " rotation did not converge. The model is unaffected. ",
      "Raise `maxit` or `starts` in `rotate = list()`, or try another rotation."
    )
  }
  rotmat[active, active] <- found$rotmat
  ordered <- keeps_order(rotation$name) || !is.null(near)
  found$rotmat <- if (ordered) rotmat else order_factors(rotmat, unrotated, rotation$name)
  found
}

rotate_columns <- function(loadings, rotation, threads, near) {
  weighted <- loadings / rotation_weights(loadings, rotation)
  procrustes <- if (!is.null(near)) svd(crossprod(loadings, near))
  first <- if (!is.null(near)) tcrossprod(procrustes$u, procrustes$v)
  starts <- if (is.null(near)) rotation$starts else 1L
  found <- if (!is.null(rotation$fun) || rotation$name %in% direct_rotations) {
    direct_minima(weighted, rotation)
  } else if (rotation$name %in% rare_criteria) {
    gpa_minima(weighted, rotation, first, starts)
  } else {
    core_minima(weighted, rotation, first, starts, threads)
  }
  best <- found$minima[[1L]]
  rotmat <- best$rotmat
  if (rotation$name == "promax") {
    rotmat <- rotmat %*% core_promax_step(loadings %*% rotmat, promax_of(rotation))
  }
  list(
    rotmat = check_distinct(rotmat), criterion = best$value, converged = best$converged,
    runs = found$runs, rivals = rival_rotations(found$minima, loadings)
  )
}

check_distinct <- function(rotmat) {
  if (!all(is.finite(rotmat)) || rcond(rotmat) <= 1e-4) stop("two of its factors coincide")
  rotmat
}

# The minima that are nearly as good as the first, and yet look different. NULL if there are none.
rival_rotations <- function(minima, loadings) {
  best <- minima[[1L]]
  is_close <- function(x) x$converged && x$value - best$value < 0.01 * abs(best$value)
  close <- Filter(is_close, minima[-1L])
  if (length(close) == 0L) {
    return(NULL)
  }
  pattern <- loadings %*% best$rotmat
  difference <- vapply(close, function(rival) {
    other <- loadings %*% rival$rotmat
    max(abs(other %*% alignment(other, pattern) - pattern))
  }, 0)
  visible <- difference > 0.1
  if (any(visible)) {
    new_data_frame(
      criterion = vapply(close[visible], `[[`, 0, "value"), difference = difference[visible]
    )
  }
}
