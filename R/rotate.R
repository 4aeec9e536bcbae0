#' Rotate a fit
#'
#' Rotates the loadings again, without refitting. The model, and so every measure of fit, stays as
#' it is. Any scores are recomputed.
#'
#' | `rotation` | from | Kaiser normalisation by default | starts by default |
#' | --- | --- | --- | --- |
#' | none | | | |
#' | varimax, promax | stats | yes | 1, as in [factanal()] |
#' | oblimin, quartimin, quartimax, Varimax, equamax, parsimax, cfT, cfQ | GPArotation | no | 5 |
#' | targetT, targetQ, pstT, pstQ | GPArotation | no | 5 |
#' | geominT, geominQ, bifactorT, bifactorQ, and its other criteria | GPArotation | no | 20 |
#' | eiv, echelon | GPArotation | no | |
#'
#' A final T marks an orthogonal rotation and a Q an oblique one. `"bifactor"`, `"geomin"` and
#' `"target"` stand for bifactorT, geominQ and targetQ. Above 20,000 loadings the default is at most
#' 3 starts. The starts are the same in every call.
#'
#' Factors are put in order of their sums of squared loadings, each with a positive sum. The general
#' factor of a bifactor rotation stays first. Target rotations, eiv and echelon keep their own order
#' and signs.
#'
#' A rotation that makes two factors coincide, as oblimax often does, is an error. So is one that
#' would form p x p matrices for over 2,000 variables.
#'
#' @param fit An [idfa()] fit.
#' @param rotation String from the table below, or a function (or its name) as in [factanal()]. A
#'   function takes the unrotated loadings, and returns the rotated ones or a list that holds them
#'   as `loadings`.
#' @param ... Named arguments for the rotation: `normalize` (logical) for Kaiser normalisation,
#'   `starts` (whole number), and the criterion's own, such as `m`, `gam`, `delta` or `Target`. A
#'   user's function receives them all as they are.
#' @return The fit, with new `loadings`, `Phi`, `structure`, `rotmat`, `explained_variance`,
#'   `rotation` and `scores`.
#' @examples
#' fit <- idfa(covmat = ability.cov, factors = 2)
#' idfa_rotate(fit, "oblimin", normalize = TRUE)
#' @export
idfa_rotate <- function(fit, rotation = "varimax", ...) {
  check_fit(fit)
  args <- if (...length() > 0L) list(...)
  fields <- rotated_fields(unrotated_loadings(fit), read_rotation(rotation, args, parent.frame()))
  fit[names(fields)] <- fields
  # So that update() keeps this rotation.
  fit$control["rotate"] <- list(args)
  fit$call$rotation <- rotation
  if (!is.null(c(args, fit$call[["rotate"]], fit$call[["control"]]))) {
    fit$call$rotate <- as.list(args)
  }
  if (is.null(fit$scores)) fit else with_scores(fit, fit$input$scores)
}

# Every field that depends on the rotation, each derived from the one matrix `rotmat`.
rotated_fields <- function(unrotated, rotation) {
  rotmat <- find_rotmat(unrotated, rotation)
  size <- dim(unrotated)
  labels <- dimnames(unrotated)[c(2L, 2L)]
  phi <- (.row(size[c(2L, 2L)]) == .col(size[c(2L, 2L)])) + 0 # diag() is slow beside a small fit
  dimnames(phi) <- labels
  pattern <- correlations <- unrotated
  rotation$oblique <- FALSE
  if (is.null(rotmat)) {
    rotmat <- phi
  } else {
    dimnames(rotmat) <- labels
    rotation$oblique <- max(abs(crossprod(rotmat) - phi)) > 1e-8
    if (rotation$oblique) phi <- tcrossprod(solve(rotmat))
    pattern <- unrotated %*% rotmat
    correlations <- pattern %*% phi
  }
  explained <- .colSums(pattern * correlations, size[[1L]], size[[2L]])
  names(explained) <- labels[[1L]]
  class(pattern) <- "loadings"
  list(
    loadings = pattern, Phi = phi, structure = correlations, rotmat = rotmat,
    explained_variance = explained, rotation = rotation
  )
}

# The rotation matrix, or NULL for the identity. Given a pattern `near`, the search starts there,
# and the order and signs are left to the caller.
find_rotmat <- function(unrotated, rotation, near = NULL) {
  if (rotation$name == "none") {
    return(NULL)
  }
  check_rotation_size(rotation, nrow(unrotated))
  for (name in intersect(c("Target", "W"), names(rotation$args))) {
    rows <- match(rownames(unrotated), rownames(rotation$args[[name]]))
    if (!anyNA(rows)) rotation$args[[name]] <- rotation$args[[name]][rows, ]
  }
  check_count_memory(rotation$starts %||% 1, 2 * ncol(unrotated)^2, "starts")
  # A factor that an overfitted model leaves empty would make the rotation singular.
  active <- colSums(unrotated^2) > 1e-8
  if (sum(active) < 2L) {
    return(NULL)
  }
  rotmat <- diag(ncol(unrotated))
  rotmat[active, active] <- tryCatch(
    rotate_columns(unrotated[, active], rotation, near[, active]),
    error = function(e) {
      abort(
        "rotation", "The ", rotation$name, " rotation failed: ", reason_of(e),
        ". Check its arguments, or try another rotation or fewer factors."
      )
    }
  )
  ordered <- keeps_order(rotation$name) || !is.null(near)
  if (ordered) rotmat else order_factors(rotmat, unrotated, rotation$name)
}

order_factors <- function(rotmat, unrotated, name) {
  pattern <- unrotated %*% rotmat
  size <- colSums(pattern^2)
  if (has_general_factor(name)) size[[1L]] <- Inf
  signed <- rotmat * rep(ifelse(colSums(pattern) < 0, -1, 1), each = nrow(rotmat))
  signed[, order(-size), drop = FALSE]
}

# Kaiser's row weights. A variable without communality has no direction, and is left small.
kaiser_weights <- function(loadings) {
  length <- sqrt(rowSums(loadings^2))
  replace(length, length < 1e-6, 1)
}

rotate_columns <- function(loadings, rotation, near) {
  weighted <- if (isTRUE(rotation$normalize)) loadings / kaiser_weights(loadings) else loadings
  rotmat <- if (!is.null(rotation$fun)) {
    class(loadings) <- "loadings"
    implied_rotmat(weighted, do.call(rotation$fun, c(list(loadings), rotation$args)))
  } else if (rotation$name %in% direct_rotations) {
    implied_rotmat(weighted, do.call(gpa_function(rotation$name), c(list(weighted), rotation$args)))
  } else if (rotation$name %in% c("varimax", "promax")) {
    best_rotmat(rotation_starts(weighted, rotation, NULL), varimax_from, weighted, rotation)
  } else {
    best_rotmat(rotation_starts(loadings, rotation, near), criterion_from, weighted, rotation)
  }
  if (rotation$name == "promax") {
    rotmat <- promax_from(rotmat, loadings, rotation$args[["m"]] %||% 4)
  }
  check_distinct(rotmat)
}

check_distinct <- function(rotmat) {
  if (!(rcond(rotmat) > 1e-4)) stop("two of its factors coincide")
  rotmat
}

# Read off the rotated loadings, since packages differ in what they return as the rotation matrix.
implied_rotmat <- function(loadings, result) {
  rotated <- unclass(if (is.list(result)) result$loadings else result)
  if (!is.numeric(rotated) || !identical(dim(rotated), dim(loadings)) || !all(is.finite(rotated))) {
    stop("it did not return finite loadings of the size that it was given")
  }
  rotmat <- qr.solve(loadings, rotated, tol = 1e-12)
  if (max(abs(loadings %*% rotmat - rotated)) > 1e-6 * max(abs(rotated))) {
    stop("its result is not a linear transformation of the loadings")
  }
  rotmat
}

rotation_starts <- function(loadings, rotation, near) {
  k <- ncol(loadings)
  if (!is.null(near)) {
    procrustes <- svd(crossprod(loadings, near))
    return(list(tcrossprod(procrustes$u, procrustes$v)))
  }
  first <- rotation$args[["Tmat"]]
  usual <- if (rotation$name %in% rugged_criteria) 20L else 5L
  if (length(loadings) > 20000L) usual <- 3L
  count <- rotation$starts %||%
    if (!is.null(first) || rotation$name %in% c("varimax", "promax")) 1L else usual
  random <- if (count > 1L) {
    with_seed(1L, lapply(seq_len(count - 1L), function(i) {
      decomposition <- qr(matrix(stats::rnorm(k^2), k))
      qr.Q(decomposition) * rep(sign(diag(qr.R(decomposition))), each = k)
    }))
  }
  c(list(first %||% diag(k)), random)
}

# `rotate_from(start, ...)` returns list(rotmat, value, converged). Single starts may fail.
best_rotmat <- function(starts, rotate_from, loadings, rotation) {
  runs <- lapply(
    starts, function(start) tryCatch(rotate_from(start, loadings, rotation), error = identity)
  )
  failed <- is_failure(runs)
  if (all(failed)) stop(runs[[1L]])
  runs <- runs[!failed]
  converged <- vapply(runs, `[[`, NA, "converged")
  if (any(converged)) {
    runs <- runs[converged]
  } else {
    warn(
      "rotation", "The ", rotation$name, " rotation did not converge. The model is unaffected. ",
      "Raise `maxit` or `starts`, or try another rotation."
    )
  }
  values <- vapply(runs, `[[`, 0, "value")
  runs[[which.max(values <= min(values) + 1e-8 * (1 + abs(min(values))))]]$rotmat
}

varimax_from <- function(start, loadings, rotation) {
  result <- stats::varimax(loadings %*% start, FALSE, rotation$args[["eps"]] %||% 1e-5)
  squares <- unclass(result$loadings)^2
  value <- sum(colSums(squares)^2) / nrow(squares) - sum(squares^2)
  list(rotmat = start %*% result$rotmat, value = value, converged = TRUE)
}

criterion_from <- function(start, loadings, rotation) {
  args <- rotation$args
  args$Tmat <- start
  args$maxit <- args[["maxit"]] %||% 2000L
  if (rotation$name %in% fixed_kappa_criteria) {
    args$kappa <- crawford_ferguson_kappa(rotation, nrow(loadings), ncol(loadings))
  }
  # Its warnings are about convergence, which is judged over all the starts.
  result <- suppressWarnings(do.call(gpa_function(rotation$name), c(list(loadings), args)))
  list(
    rotmat = check_distinct(implied_rotmat(loadings, result)),
    value = result$Table[[nrow(result$Table), 2L]], converged = isTRUE(result$convergence)
  )
}

# stats::promax() always normalises, and fails on a row of zeros. So its one step beyond varimax is
# taken here: least squares towards a power of the loadings, scaled to factors of unit variance.
promax_from <- function(rotmat, loadings, power) {
  simple <- loadings %*% rotmat
  rotmat <- rotmat %*% qr.solve(simple, sign(simple) * abs(simple)^power)
  rotmat * rep(sqrt(rowSums(solve(rotmat)^2)), each = nrow(rotmat))
}
