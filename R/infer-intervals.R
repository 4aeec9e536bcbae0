#' Analytic confidence intervals
#'
#' Wald intervals for the rotated loadings, factor correlations and uniquenesses, all on the
#' correlation scale. For their standard errors, use `tidy(fit, conf.int = TRUE)`.
#'
#' They rest on normal theory: the expected information (the observed one under `missing = "fiml"`)
#' for N observations, carried through the standardisation and the rotation by the delta method.
#' They agree with `efa()` of lavaan 0.7 to 1e-4 under the same criterion and normalisation; its
#' defaults are no normalisation, and a geomin `delta` of 0.001. Those of lavaan 0.6-14 change with
#' its random starts, by up to 10%.
#'
#' They exist for no rotation, varimax, and the Crawford-Ferguson, oblimin and geomin families, with
#' up to 4,000 parameters. Other rotations, Heywood cases, N <= p and input without a normal
#' likelihood are errors: use [idfa_bootstrap()] there.
#'
#' @param object An [idfa()] fit.
#' @param parm Character or numeric vector that picks parameters, named as in [coef.idfa()]; or
#'   some of `"loading"`, `"correlation"` and `"uniqueness"`. By default, all.
#' @param level Number between 0 and 1.
#' @param ... Not used.
#' @return A numeric matrix with a row per parameter, and its lower and upper limits.
#' @examples
#' fit <- idfa(covmat = ability.cov, factors = 2, rotation = "oblimin")
#' confint(fit, c("blocks:Factor2", "correlation"))
#' @export
confint.idfa <- function(object, parm, level = 0.95, ...) {
  check_names(list(...), c("parm", "level"))
  interval_matrix(wald_table(object, check_level(level, "level")), if (!missing(parm)) parm, level)
}

interval_matrix <- function(table, parm, level) {
  parm <- as_plain(parm)
  rows <- seq_len(nrow(table))
  if (is.character(parm)) {
    check_names(stats::setNames(nm = parm), c(unique(table$type), table$term), "parameter")
    rows <- unlist(lapply(parm, function(name) which(table$term == name | table$type == name)))
  } else if (!is.null(parm)) {
    if (!all(parm %in% rows)) refuse_argument("parm", "the names or numbers of parameters", parm)
    rows <- parm
  }
  limits <- cbind(table$conf.low, table$conf.high)
  percent <- format(50 + c(-50, 50) * level, trim = TRUE, scientific = FALSE, digits = 3L)
  dimnames(limits) <- list(table$term, paste(percent, "%"))
  limits[rows, , drop = FALSE]
}

wald_table <- function(fit, level) {
  fit <- check_fit(fit)
  estimate <- parameter_values(fit)
  error <- standard_errors(fit)
  margin <- stats::qnorm((1 + level) / 2) * error
  cbind(
    parameter_labels(fit),
    estimate = estimate, std.error = error, conf.low = estimate - margin,
    conf.high = estimate + margin
  )
}

refuse_standard_errors <- function(reason) {
  abort(
    "undefined", "Analytic standard errors do not hold for this fit, because ", reason,
    ". Use idfa_bootstrap() instead."
  )
}

why_no_standard_errors <- function(fit) {
  p <- length(fit$D)
  if (is.na(fit$n.obs)) abort("undefined", "Standard errors need `n.obs`. Fit again with it.")
  if (!fit$converged) {
    abort("undefined", "This fit has not converged. Resume it first, with `start = <this fit>`.")
  }
  if (fit$n.obs <= p || fit$divergence %in% Inf || !is.null(fit$input$withheld)) {
    fit$input$withheld %||% why_no_test(fit)
  } else if (length(fit$heywood) > 0L) {
    paste("it is on the boundary: a Heywood case for", quote_names(fit$heywood))
  } else if (degrees_of_freedom(p, fit$factors) < 0) {
    "the loadings are not identified"
  } else if (p * (fit$factors + 1) > 4000) {
    "it has more than 4,000 parameters"
  } else if (fit$factors > 1L && fit$rotation$name != "none" && is.null(criterion_gradient(fit))) {
    paste("they are not worked out for the", fit$rotation$name, "rotation")
  }
}

standard_errors <- function(fit) {
  reason <- why_no_standard_errors(fit)
  if (!is.null(reason)) refuse_standard_errors(reason)
  unrotated <- unrotated_loadings(fit)
  singular <- function(e) refuse_standard_errors("its information matrix is singular")
  root <- tryCatch(chol(identified_information(fit, unrotated)), error = singular)
  least_singular_value <- rcond(root, triangular = TRUE) * norm(root) # roughly
  if (least_singular_value < 1e-3) singular()
  jacobian <- tryCatch(reported_jacobian(fit, unrotated), error = singular)
  padded <- rbind(t(jacobian), matrix(0, nrow(root) - ncol(jacobian), nrow(jacobian)))
  sqrt(colSums(backsolve(root, padded, transpose = TRUE)^2) / fit$n.obs)
}

# The information in one observation about (H, d, any means). It is singular along rotations of H,
# which nothing reported depends on, so those directions are filled in.
identified_information <- function(fit, unrotated) {
  model <- list(H = unrotated, d = fit$uniquenesses)
  sigma0 <- list(matrix = implied_correlation(fit, seq_along(fit$D)))
  if (kind_of(fit)$means) {
    model$mean <- 0 * fit$D
    sigma0 <- list(
      incomplete = standardise_columns(fit$data$values, fit$center, fit$scale),
      weights = row_weights(fit$data)$weights, rough = sigma0
    )
  }
  information <- core_hessian(sigma0, model)
  pairs <- which(lower.tri(fit$Phi), arr.ind = TRUE)
  turns <- matrix(0, nrow(information), nrow(pairs))
  for (i in seq_len(nrow(pairs))) {
    turn <- 0 * unrotated
    turn[, pairs[i, ]] <- cbind(unrotated[, pairs[i, 2L]], -unrotated[, pairs[i, 1L]])
    turns[seq_along(turn), i] <- turn
  }
  information + tcrossprod(turns)
}

# The derivatives of the reported parameters in (H, d). The rotation matrix moves too, so as to keep
# satisfying the k^2 equations that define it.
reported_jacobian <- function(fit, unrotated) {
  p <- nrow(unrotated)
  k <- ncol(unrotated)
  free <- seq_len(p * k + p)
  equations <- rotation_equations(fit)
  evaluate <- function(x) {
    common <- matrix(x[seq_len(p * k)], p)
    unique <- x[p * k + seq_len(p)]
    rotmat <- matrix(x[-free], k)
    variance <- rowSums(common^2) + unique
    model <- list(
      loadings = common %*% rotmat / sqrt(variance), Phi = solve(crossprod(rotmat)),
      uniquenesses = unique / variance
    )
    c(equations(model), parameter_values(model, fit$rotation$oblique))
  }
  at <- c(unrotated, fit$uniquenesses, fit$rotmat)
  slopes <- vapply(seq_along(at), function(j) {
    step <- replace(0 * at, j, 1e-6)
    (evaluate(at + step) - evaluate(at - step)) / 2e-6
  }, evaluate(at))
  held <- seq_len(k^2)
  slopes[-held, free] - slopes[-held, -free, drop = FALSE] %*%
    solve(slopes[held, -free, drop = FALSE], slopes[held, free, drop = FALSE])
}

# A function of a model that is 0 at the fit's rotation.
rotation_equations <- function(fit) {
  gradient <- criterion_gradient(fit)
  lower <- lower.tri(fit$Phi)
  function(model) {
    loadings <- model$loadings
    phi <- model$Phi
    if (fit$factors == 1L || fit$rotation$name == "none") {
      balance <- crossprod(loadings, loadings / model$uniquenesses)
      return(c((phi - diag(fit$factors))[!lower], balance[lower]))
    }
    if (fit$rotation$normalize) loadings <- loadings / kaiser_weights(loadings %*% t(chol(phi)))
    balance <- crossprod(loadings, gradient(loadings))
    if (fit$rotation$oblique) {
      c(diag(phi) - 1, (balance %*% solve(phi))[lower | t(lower)])
    } else {
      c((phi - diag(fit$factors))[!lower], (balance - t(balance))[lower])
    }
  }
}

# The gradient of the rotation's criterion as a function of the pattern, or NULL if not known here.
criterion_gradient <- function(fit) {
  rotation <- fit$rotation
  known <- setdiff(names(core_rotations), c("promax", "simplimax"))
  if (rotation$name %in% known && is.null(rotation$weighting)) {
    criterion <- core_criterion_of(rotation, fit$loadings)
    function(x) core_criterion(x, criterion)$gradient
  }
}
