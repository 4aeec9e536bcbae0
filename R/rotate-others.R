# The rotations that the core leaves to GPArotation, or to the user's function.

gpa_function <- function(name) {
  package <- environment(GPArotation::oblimin) # Few rotations need it, so it loads on demand.
  if (!name %in% getNamespaceExports(package)) {
    abort(
      "package", "The rotation `", name, "` needs a newer GPArotation. ",
      'Run install.packages("GPArotation").'
    )
  }
  getExportedValue(package, name)
}

# Returns list(minima, runs) as core_minima() does, for a direct rotation or a user's function.
direct_minima <- function(loadings, rotation) {
  given <- if (is.null(rotation$fun)) loadings else structure(loadings, class = "loadings")
  result <- do.call(rotation$fun %||% gpa_function(rotation$name), c(list(given), rotation$args))
  rotmat <- check_rotmat(implied_rotmat(loadings, result))
  list(minima = list(list(rotmat = rotmat, value = NA_real_, converged = TRUE)), runs = 1L)
}

# Returns list(minima, runs) as core_minima() does, for one of GPArotation's criteria. A start that
# fails is dropped, unless all of them fail.
gpa_minima <- function(weighted, rotation, first, starts) {
  k <- ncol(weighted)
  first <- first %||% rotation$args[["Tmat"]]
  starts <- starts %||% if (!is.null(first)) 1L else if (length(weighted) > 20000L) 3L else 20L
  random <- with_seed(1L, lapply(seq_len(starts - 1L), function(i) {
    decomposition <- qr(matrix(stats::rnorm(k^2), k))
    reflect_columns(qr.Q(decomposition), diag(qr.R(decomposition)) < 0)
  }))
  runs <- lapply(c(list(first %||% diag(k)), random), function(start) {
    attempt(gpa_run(start, weighted, rotation))
  })
  if (all(is_failure(runs))) stop(runs[[1L]])
  runs <- runs[!is_failure(runs)]
  values <- signif(vapply(runs, `[[`, 0, "value"), 6L)
  ranked <- order(!vapply(runs, `[[`, NA, "converged"), values)
  list(minima = runs[ranked[!duplicated(values[ranked])]], runs = starts)
}

gpa_run <- function(start, loadings, rotation) {
  args <- rotation$args
  args$Tmat <- start
  args$maxit <- args[["maxit"]] %||% 2000L
  # GPArotation's warnings are about convergence, which the caller judges over all the starts.
  result <- suppressWarnings(do.call(gpa_function(rotation$name), c(list(loadings), args)))
  list(
    rotmat = check_rotmat(implied_rotmat(loadings, result)),
    value = result$Table[[nrow(result$Table), 2L]], converged = isTRUE(result$convergence)
  )
}

# Solves for the rotation matrix from the rotated loadings, as packages define theirs differently.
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

# A few of GPArotation's criteria form p x p matrices at every step.
check_rotation_size <- function(name, p) {
  if (p <= dense_limit) {
    return(invisible())
  }
  outdated <- name == "mccammon" && utils::packageVersion("GPArotation") < "2026.8"
  if (outdated || name %in% c("tandemI", "tandemII")) {
    abort(
      "memory", "The ", name, " rotation forms p x p matrices, so it takes at most ",
      big_number(dense_limit), " variables. Choose another, such as varimax, quartimin or geominQ",
      if (outdated) ", or update GPArotation", "."
    )
  }
}
