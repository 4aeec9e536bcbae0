# The arguments that a rotation cannot do without.
rotate_by_name <- function(fit, name, ...) {
  target <- 0.7 * (col(fit$H) == (row(fit$H) - 1) %% fit$factors + 1)
  args <- switch(sub("[TQ]$", "", name),
    target = list(Target = target),
    pst = list(Target = target, W = 1 * (target == 0)),
    list()
  )
  if (name %in% gpa_criteria) args$starts <- 3
  tryCatch(
    suppressWarnings(do.call(idfa_rotate, c(list(fit, name), args, ...)), "idfa_warning_rotation"),
    idfa_error_package = function(e) NULL # not in this version of GPArotation
  )
}

expect_consistent <- function(rotated, fit) {
  unrotated <- fit$H / fit$scale
  pattern <- unclass(rotated$loadings)
  expect_near(pattern %*% rotated$Phi %*% t(pattern), tcrossprod(unrotated))
  expect_near(unrotated %*% rotated$rotmat, pattern)
  covariances <- pattern %*% rotated$Phi
  expect_near(rotated$structure, t(t(covariances) / sqrt(diag(rotated$Phi))))
  expect_near(rowSums(pattern * covariances), rotated$communalities)
  expect_near(sum(rotated$explained_variance), sum(fit$communalities))
  expect_near(
    rotated$scores, scale(fit$problem$sample$values) %*% solve(fitted(fit), covariances), 1e-7
  )
  expect_identical(summary(rotated)$indices, summary(fit)$indices)
  name <- rotated$rotation$name
  if (name != "eiv") expect_near(diag(rotated$Phi), 1)
  if (!rotated$rotation$oblique) expect_identical(unname(rotated$Phi), diag(fit$factors))
  if (!keeps_order(name)) {
    expect_true(all(colSums(pattern) >= 0))
    sizes <- colSums(pattern^2)
    expect_false(is.unsorted(-if (has_general_factor(name)) sizes[-1] else sizes))
  }
}

awkward_fits <- function() {
  x <- factor_data(150, 9, 3)
  unrelated <- withr::with_seed(2, residuals(lm(rnorm(150) ~ x)))
  exact <- withr::with_seed(3, x[, 1] + x[, 4] + x[, 7] + rnorm(150, sd = 0.5))
  list(
    plain = idfa(x, 3, scores = "regression"),
    single = idfa(x, 1, scores = "regression"),
    heywood = idfa(cbind(x, exact), 3, scores = "regression"),
    unrelated = idfa(cbind(x, unrelated), 3, scores = "regression")
  )
}

test_that("every rotation keeps the model, and its parts agree", {
  fits <- awkward_fits()
  expect_identical(fits$heywood$heywood, "exact")
  expect_near(fits$unrelated$communalities[["unrelated"]], 0, 1e-14)
  tried <- 0
  for (name in c(rotation_names, names(rotation_aliases))) {
    for (fit in fits) {
      rotated <- rotate_by_name(fit, name)
      if (is.null(rotated)) next
      expect_consistent(rotated, fit)
      tried <- tried + 1
    }
  }
  expect_gte(tried, 4 * 34)
})

test_that("Kaiser normalisation is an option, and copes with zero communality", {
  fits <- awkward_fits()
  for (name in c("varimax", "promax", "oblimin", "geominT")) {
    for (normalize in c(TRUE, FALSE)) {
      rotated <- rotate_by_name(fits$unrelated, name, normalize = normalize)
      expect_consistent(rotated, fits$unrelated)
      expect_output(print(summary(rotated)), if (normalize) "with Kaiser" else "without Kaiser")
    }
  }
  expect_near(
    idfa(mtcars, 3, rotation = "varimax", rotate = list(normalize = FALSE))$loadings,
    factanal(mtcars, 3, control = list(rotate = list(normalize = FALSE, eps = 1e-14)))$loadings,
    1e-3
  )
})

test_that("rotations equal those of stats and GPArotation", {
  fit <- idfa(covmat = harman, factors = 4, rotation = "none")
  unrotated <- unclass(fit$loadings)
  simple <- varimax(unrotated, eps = 1e-14)$loadings
  expect_same_columns(idfa_rotate(fit, "promax", m = 3), promax(simple, 3))
  expect_same_columns(idfa_rotate(fit, "oblimin"), GPArotation::oblimin(unrotated))
  expect_same_columns(idfa_rotate(fit, "equamax"), GPArotation::cfT(unrotated, kappa = 4 / 48))
  expect_same_columns(
    idfa_rotate(fit, "quartimin", normalize = TRUE),
    GPArotation::quartimin(unrotated, normalize = TRUE)
  )
})

test_that("several starts escape a rotation's local minimum", {
  fit <- idfa(covmat = harman, factors = 7, rotation = "none")
  geomin <- function(rotated) sum(exp(rowMeans(log(rotated$loadings^2 + 0.001))))
  searched <- idfa_rotate(fit, "geominT", delta = 0.001)
  expect_lt(geomin(searched), geomin(idfa_rotate(fit, "geominT", delta = 0.001, starts = 1)) - 1e-4)
})

test_that("a target keeps its own order and signs", {
  fit <- idfa(covmat = harman, factors = 4, rotation = "varimax")
  target <- -unclass(fit$loadings)[, 4:1]
  expect_near(idfa_rotate(fit, "targetT", Target = target)$loadings, target, 1e-3)
  expect_near(idfa_rotate(fit, "targetT", Target = target[24:1, ])$loadings, target, 1e-3)
})

test_that("a user's function works by name or by value", {
  fit <- idfa(mtcars, 3, scores = "regression")
  mine <- function(x, power) promax(varimax(x, eps = 1e-15)$loadings, power)$loadings
  expected <- idfa_rotate(fit, "promax", m = 2)
  expect_near(idfa_rotate(fit, mine, power = 2)$Phi, expected$Phi, 1e-6)
  expect_near(
    idfa(mtcars, 3, rotation = "mine", rotate = list(power = 2))$loadings, expected$loadings, 1e-6
  )
  expect_consistent(idfa_rotate(fit, GPArotation::quartimin), fit)
})

test_that("idfa_rotate() equals fitting with that rotation, and update() keeps it", {
  rotated <- idfa_rotate(idfa(mtcars, 3, scores = "Bartlett"), "oblimin", normalize = TRUE)
  direct <- idfa(
    mtcars, 3,
    scores = "Bartlett", rotation = "oblimin", rotate = list(normalize = TRUE)
  )
  fields <- c("loadings", "Phi", "scores", "rotation")
  expect_equal(rotated[fields], direct[fields])
  expect_equal(update(rotated)[fields], direct[fields])
})

test_that("a factor that is left empty does not break the rotation", {
  for (rotation in c("varimax", "promax", "oblimin")) {
    fit <- idfa(covmat = diag(8), factors = 2, rotation = rotation)
    expect_near(fitted(fit), diag(8), 1e-6)
  }
})

test_that("rotations that cannot be done say why", {
  fit <- idfa(mtcars, 3)
  expect_refusal(idfa_rotate(fit, "oblimn"), "rotation", "Did you mean `oblimin`")
  expect_refusal(idfa_rotate(fit, "varimax", normalise = TRUE), "argument", "`normalize`")
  expect_refusal(idfa_rotate(fit, 1), "argument", "`rotation`")
  expect_refusal(idfa_rotate(fit, "targetQ"), "rotation", "Target")
  expect_refusal(idfa_rotate(fit, function(x) x^2), "rotation", "not a linear")
  expect_refusal(idfa_rotate(fit, function(x) x[, 1]), "rotation", "size")
  expect_refusal(idfa_rotate(fit, function(x) x[, c(1, 1, 2)]), "rotation", "coincide")
  expect_refusal(idfa_rotate(fit, "oblimin", gam = 2), "rotation", "coincide")
  expect_refusal(idfa_rotate(mtcars), "argument", "a fit from idfa")
  expect_caution(idfa_rotate(fit, "oblimin", maxit = 1), "rotation", "did not converge")
})

test_that("psych's tools take the loadings", {
  skip_if_not_installed("psych")
  local_null_device()
  fit <- idfa(covmat = harman, factors = 4, rotation = "varimax")
  expect_near(
    diag(psych::factor.congruence(fit$loadings, factanal(covmat = harman, factors = 4))), 1
  )
  expect_silent(psych::fa.diagram(fit$loadings))
})

test_that("eiv's covariances are not passed off as correlations", {
  fit <- idfa_rotate(idfa(covmat = harman, factors = 4), "eiv", identity = c(1, 5, 10, 14))
  expect_near(fit$structure[1, 1], sqrt(fit$communalities[[1]]))
  expect_output(print(fit), "Factor covariances")
  expect_false("correlation" %in% parameter_labels(fit)$type)
})

test_that("GPArotation's arguments work, whichever version is installed", {
  fit <- idfa(covmat = harman, factors = 4, rotation = "none")
  unrotated <- unclass(fit$loadings)
  oblimin <- function(...) idfa_rotate(fit, "oblimin", ...)
  expect_identical(oblimin(normalize = "Kaiser")$loadings, oblimin(normalize = TRUE)$loadings)
  expect_identical(oblimin(randomStarts = 7, algorithm = "bb")$rotation$runs, 7L)
  expect_identical(idfa_rotate(fit, "bentlerQ", randomStarts = 2)$rotation$runs, 2L)
  weights <- seq(1, 2, length.out = 24)
  peer <- GPArotation::oblimin(unrotated, normalize = weights)
  expect_same_columns(oblimin(normalize = weights), peer)
  expect_same_columns(oblimin(normalize = function(x) weights, Tmat = peer$Th), peer)
  expect_output(print(oblimin(normalize = "CM")), "Cureton-Mulaik")
  expect_identical(
    idfa_rotate(fit, "simplimax")$loadings, idfa_rotate(fit, "simplimax", k = 72)$loadings
  )
  expect_refusal(oblimin(normalize = 1:2), "rotation", "each variable")
  expect_refusal(oblimin(gam = "a"), "rotation", "`gam`")
  skip_if_not_installed("GPArotation", "2026.8")
  expect_same_columns(oblimin(normalize = "CM"), GPArotation::oblimin(unrotated, normalize = "CM"))
})
