# The rotations that the core does: their criteria as it takes them, and promax's further step.

# list(family, oblique, general, ...) for `loadings`, whose row names serve to match a target.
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

# list(minima, runs), as core_rotate() gives it. `first` is a start, or NULL.
core_minima <- function(weighted, rotation, first, starts, threads) {
  criterion <- core_criterion_of(rotation, weighted)
  tmat <- rotation$args[["Tmat"]]
  if (is.null(first) && !is.null(tmat)) { # GPArotation's matrix is the inverse of ours, transposed
    if (!identical(dim(tmat), dim(weighted)[c(2L, 2L)])) stop("`Tmat` has the wrong size")
    first <- t(solve(tmat))
    starts <- starts %||% 1L
  }
  found <- core_rotate(
    weighted, criterion, first %||% diag(ncol(weighted)), starts,
    check_number(rotation$args[["eps"]] %||% 1e-9, "eps", "at least 0", \(x) x >= 0),
    check_whole(rotation$args[["maxit"]] %||% 5000L, "maxit", 0L), threads
  )
  # A column's sum of squares is the variance inflation of its factor, given the others.
  if (length(found$minima) == 0L || sum(found$minima[[1L]]$rotmat^2) > 1e7) {
    stop("two of its factors coincide")
  }
  if (criterion$family == "target") { # a column of zeros says nothing about the sign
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

# The step beyond varimax, as the core takes it.
promax_of <- function(rotation) {
  convention <- promax_convention(rotation)
  list(
    power = check_number(rotation$args[["m"]] %||% 4, "m"),
    normalised_target = convention != "stats", normalised_fit = convention == "psych"
  )
}

# Cureton and Mulaik's favour the variables whose angle to the first factor is that of a variable
# with a single loading, when the factors are equally strong.
cureton_mulaik_weights <- function(loadings) {
  length <- c(core_kaiser_weights(loadings))
  angle <- acos(pmin(abs(loadings[, 1L]) / length, 1))
  ideal <- acos(1 / sqrt(ncol(loadings)))
  off <- (angle - ideal) / ifelse(angle > ideal, pi / 2 - ideal, ideal)
  length / (cos(off * pi / 2)^2 + 0.001)
}

# What each row is divided by before it is rotated.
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
