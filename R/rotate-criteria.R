# The rotations that the C++ core computes: their criteria, promax's second step, and row weights.

# Returns the criterion as the core takes it: list(family, oblique, general, ...). See Quartic in
# src/core/rotation/criteria.h for the four weights. The row names of `loadings` match a target.
core_criterion_of <- function(rotation, loadings) {
  p <- nrow(loadings)
  k <- ncol(loadings)
  name <- rotation$name
  number <- function(name, default, ...) check_number(rotation$args[[name]] %||% default, name, ...)
  quartic <- function(entries, rows = 0, columns = 0, total = 0) {
    list(family = "quartic", weights = c(entries, rows, columns, total))
  }
  crawford_ferguson <- function(kappa) quartic(-1, rows = 1 - kappa, columns = kappa)
  oblimin <- function(gamma) quartic(-1, rows = 1, columns = gamma / p, total = -gamma / p)
  criterion <- switch(sub("[TQ]$", "", name),
    varimax = ,
    Varimax = ,
    promax = quartic(-1, columns = 1 / p),
    quartimax = quartic(-1),
    equamax = crawford_ferguson(k / (2 * p)),
    parsimax = crawford_ferguson((k - 1) / (p + k - 2)),
    cf = crawford_ferguson(number("kappa", 0)),
    oblimin = ,
    quartimin = oblimin(number("gam", 0)),
    bifactor = quartic(-4, rows = 4),
    geomin = ,
    bigeomin = list(family = "geomin", delta = number("delta", 0.01, "at least 0", \(x) x >= 0)),
    simplimax = list(
      family = "simplimax",
      zeros = check_whole(rotation$args[["k"]] %||% (p * (k - 1)), "k", 1L, p * k)
    ),
    target_criterion(rotation, loadings)
  )
  criterion$oblique <- endsWith(name, "Q") || name %in% c("oblimin", "quartimin", "simplimax")
  criterion$general <- has_general_factor(name)
  criterion
}

# Returns the criterion of a target rotation. A free loading, NA in `Target`, gets a weight of 0.
target_criterion <- function(rotation, loadings) {
  read <- function(name) {
    x <- rotation$args[[name]]
    if (is.data.frame(x)) x <- as.matrix(x)
    if (!is_plain_number(x) || !identical(dim(x), dim(loadings)) || any(is.infinite(x))) {
      stop("`", name, "` must be a ", nrow(loadings), " x ", ncol(loadings), " numeric matrix")
    }
    rows <- match(rownames(loadings), rownames(x))
    unclass(if (is.null(rownames(loadings)) || anyNA(rows)) x else x[rows, , drop = FALSE]) + 0
  }
  target <- read("Target")
  weights <- if (startsWith(rotation$name, "pst")) read("W")^2 else array(1, dim(target))
  free <- is.na(target) | is.na(weights)
  list(family = "target", target = replace(target, free, 0), weights = replace(weights, free, 0))
}

# Returns list(minima, runs): the criterion's local minima, best first, each with its `rotmat`,
# `value` and whether it `converged`, and the number of starts run. `first` is a start, or NULL.
core_minima <- function(weighted, rotation, first, starts, threads) {
  criterion <- core_criterion_of(rotation, weighted)
  tmat <- rotation$args[["Tmat"]]
  if (is.null(first) && !is.null(tmat)) { # GPArotation's Tmat is our inverse, transposed.
    if (!identical(dim(tmat), dim(weighted)[c(2L, 2L)])) stop("`Tmat` has the wrong size")
    first <- t(solve(tmat))
    starts <- starts %||% 1L
  }
  found <- core_rotate(
    weighted, criterion, first %||% diag(ncol(weighted)), starts,
    check_number(rotation$args[["eps"]] %||% 1e-9, "eps", "at least 0", \(x) x >= 0),
    check_whole(rotation$args[["maxit"]] %||% 5000L, "maxit", 0L), threads
  )
  # The sum of squares of a column of `rotmat` is that factor's variance inflation factor.
  if (length(found$minima) == 0L || sum(found$minima[[1L]]$rotmat^2) > 1e7) {
    stop("two of its factors coincide")
  }
  if (criterion$family == "target") { # A target column of zeros leaves its factor's sign open.
    unsigned <- colSums(criterion$weights * criterion$target^2) == 0
    best <- found$minima[[1L]]$rotmat
    found$minima[[1L]]$rotmat <- reflect_columns(best, unsigned & colSums(weighted %*% best) < 0)
  }
  found
}

promax_convention <- function(rotation) {
  conventions <- c("stats", "SPSS", "psych")
  check_choice(rotation$args[["convention"]] %||% "stats", "convention", conventions)
}

# Returns the settings of promax's oblique step, which follows varimax, as the core takes them.
promax_of <- function(rotation) {
  convention <- promax_convention(rotation)
  list(
    power = check_number(rotation$args[["m"]] %||% 4, "m"),
    normalised_target = convention != "stats", normalised_fit = convention == "psych"
  )
}

# Returns the row divisors of Cureton and Mulaik (1975). They favour a variable whose angle to the
# first factor is acos(1 / sqrt(k)), as for a single loading when the factors are equally strong.
cureton_mulaik_weights <- function(loadings) {
  norms <- c(core_kaiser_weights(loadings))
  angle <- acos(pmin(abs(loadings[, 1L]) / norms, 1))
  ideal <- acos(1 / sqrt(ncol(loadings)))
  off <- (angle - ideal) / ifelse(angle > ideal, pi / 2 - ideal, ideal)
  norms / (cos(off * pi / 2)^2 + 0.001)
}

# Returns the number by which each row of the loadings is divided before the rotation.
rotation_weights <- function(loadings, rotation) {
  weights <- rotation$weighting %||% isTRUE(rotation$normalize)
  if (is.function(weights)) weights <- weights(loadings)
  if (isFALSE(weights) || isTRUE(weights)) {
    return(if (weights) c(core_kaiser_weights(loadings)) else 1)
  }
  if (identical(weights, "CM")) weights <- cureton_mulaik_weights(loadings)
  if (!is.numeric(weights) || length(weights) != nrow(loadings) || !isTRUE(all(weights > 0))) {
    stop("`normalize` must give a positive number for each variable")
  }
  as.vector(weights)
}
