# The one number of factors that idfa_select() recommends. docs/calibration.md says how often it is
# right. Parallel analysis misses weak and correlated factors, and NEST also finds trivial ones, so
# the rule goes from the first's number towards the second's while the factors are well defined.

# Loadings that three variables must reach to define a factor, or that two must. Two variables whose
# factor correlates more than `apart` with another are mere synonyms within that one.
defining <- list(three = 0.3, two = 0.35, apart = 0.5)

# list(recommended, range, reason). `loadings_of` gives the unrotated loadings for any number.
recommend_factors <- function(suggested, loadings_of, threads) {
  nest <- suggested[["NEST"]]
  if (is.na(nest)) {
    return(recommend_without_nest(suggested))
  }
  parallel <- suggested[["parallel"]]
  k <- min(max(parallel, 1L), nest)
  while (k < nest && is_well_defined(loadings_of(k + 1L), threads)) k <- k + 1L
  reason <- if (nest == 0L) {
    "NEST finds no more correlation than chance gives"
  } else if (k < nest) {
    paste0("NEST detects ", nest, ", but with ", k + 1L, " one has too few variables to define it")
  } else if (k == parallel) {
    "NEST and parallel analysis agree"
  } else if (k > parallel) {
    "NEST detects as many, each defined by its variables; parallel analysis misses weak factors"
  } else {
    "NEST finds that so many explain the next eigenvalue"
  }
  list(recommended = k, range = range(k, parallel, nest), reason = reason)
}

# The first criterion that there is. On real items, the later ones ask for too many factors.
recommend_without_nest <- function(suggested) {
  known <- stats::na.omit(suggested[c("parallel", "MAP", "cv", "BIC")])
  if (length(known) == 0L) {
    return(list(recommended = NA_integer_, range = NULL, reason = NULL))
  }
  list(
    recommended = known[[1L]], range = range(first_of(known, 2L)),
    reason = paste0(
      "That is the choice of ", criterion_labels[[names(known)[[1L]]]],
      ", the best criterion that this input allows"
    )
  )
}

is_well_defined <- function(unrotated, threads) {
  found <- tryCatch(
    suppressWarnings(find_rotation(unrotated, read_rotation("oblimin", NULL, NULL), threads)),
    idfa_error_rotation = function(e) NULL
  )
  if (is.null(found)) {
    return(FALSE)
  }
  highest <- apply(abs(unrotated %*% found$rotmat), 2L, sort, decreasing = TRUE)
  closest <- apply(abs(tcrossprod(solve(found$rotmat)) - diag(ncol(unrotated))), 1L, max)
  all(highest[3L, ] >= defining$three | highest[2L, ] >= defining$two & closest < defining$apart)
}

# A function from a number of factors to its unrotated loadings. It fits what `fits` lacks, once.
loadings_source <- function(problem, fits, control) {
  known <- lapply(fits, unrotated_loadings)
  control$verbose <- FALSE
  function(factors) {
    name <- as.character(factors)
    if (is.null(known[[name]])) {
      solution <- find_optimum(problem$estimate, factors, control, effort = 0.2)
      known[[name]] <<- problem$kind$finish(problem$margins, solution)$solution$H
    }
    known[[name]]
  }
}
