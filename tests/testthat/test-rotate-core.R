# Each criterion of the core, with its name and arguments in GPArotation.
core_cases <- function(p, k) {
  target <- withr::with_seed(1, matrix(sample(c(0, 0, 0.6, NA), p * k, TRUE), p))
  known <- replace(target, is.na(target), 0)
  case <- function(name, method, ..., peer = list(...)) {
    list(name = name, method = method, args = list(...), peer = if (length(peer)) peer)
  }
  list(
    case("Varimax", "varimax"), case("quartimax", "quartimax"), case("quartimin", "quartimin"),
    case("oblimin", "oblimin", gam = -0.5), case("cfQ", "cf", kappa = 0.2),
    case("cfT", "cf", kappa = 0.5),
    case("parsimax", "cf", peer = list(kappa = (k - 1) / (p + k - 2))),
    case("geominQ", "geomin", delta = 0.02), case("geominT", "geomin"),
    case("bifactorT", "bifactor"), case("bifactorQ", "bifactor"),
    case("targetT", "target", Target = target), case("targetQ", "target", Target = target),
    case("pstQ", "pst", W = 1 * !is.na(target), Target = known),
    case("simplimax", "simplimax", k = 2 * p)
  )
}

peer_criterion <- function(case, pattern) {
  criterion <- get(paste0("vgQ.", case$method), asNamespace("GPArotation"))
  do.call(criterion, c(list(unclass(pattern)), case$peer))
}

test_that("values and gradients are GPArotation's", {
  pattern <- withr::with_seed(1, matrix(rnorm(52), 13))
  for (case in core_cases(13, 4)) {
    criterion <- core_criterion_of(read_rotation(case$name, case$args), pattern)
    expect_near(core_criterion(pattern, criterion), peer_criterion(case, pattern)[c("f", "Gq")])
  }
  many <- matrix(1e-4, 2, 300) # whose product would underflow
  geomin <- core_criterion_of(read_rotation("geomin", list(delta = 1e-6)), many)
  expect_near(core_criterion(many, geomin)$value, 2.02e-6, 1e-15)
})

test_that("no start of GPArotation does better, and it cannot improve on the result", {
  withr::local_seed(1)
  fit <- idfa(covmat = harman, factors = 5, rotation = "none")
  for (case in core_cases(24, 5)) {
    rotated <- do.call(idfa_rotate, c(list(fit, case$name), case$args))
    value <- peer_criterion(case, rotated$loadings)$f
    expect_near(rotated$rotation$criterion, value)
    run <- if (rotated$rotation$oblique) GPArotation::GPFoblq else GPArotation::GPForth
    starts <- c(list(t(solve(rotated$rotmat))), replicate(3, GPArotation::Random.Start(5), FALSE))
    for (start in starts) {
      peer <- suppressWarnings(
        run(unclass(fit$loadings), start, method = case$method, methodArgs = case$peer)
      )
      expect_gt(peer_criterion(case, peer$loadings)$f, value - 1e-8)
    }
  }
})

test_that("many variables, through their fourth moments, rotate as a few of them do", {
  few <- unclass(idfa(covmat = harman, factors = 4, rotation = "none")$loadings)
  for (case in core_cases(24, 4)[c(1:4, 10:11)]) {
    rotation <- read_rotation(case$name, case$args)
    many <- find_rotation(few[rep(1:24, 1000), ], rotation, 2L)
    expect_true(many$converged)
    expect_near(many$rotmat, find_rotation(few, rotation, 1L)$rotmat, 1e-6)
  }
})

test_that("varimax leaves the stationary point that two equal clusters put it on", {
  sigma <- 0.64 * kronecker(matrix(c(1, 0.6, 0.6, 1), 2), matrix(1, 4, 4))
  diag(sigma) <- 1
  for (starts in list(NULL, 1)) {
    fit <- idfa(covmat = sigma, factors = 2, rotation = "varimax", rotate = list(starts = starts))
    expect_near(apply(fit$loadings, 1, sort), rep(0.8 * sqrt(c(0.1, 0.9)), 8), 1e-6)
  }
  expect_near(idfa_rotate(fit, "promax")$Phi[1, 2], 0.6, 0.02)
})

test_that("a rival's difference is that of its pattern, whatever its order and signs", {
  unrotated <- unclass(idfa(covmat = harman, factors = 3, rotation = "none")$loadings)
  best <- varimax(unrotated)$rotmat
  turned <- best %*% rbind(c(cos(0.3), -sin(0.3), 0), c(sin(0.3), cos(0.3), 0), c(0, 0, 1))
  minima <- lapply(list(best, -turned[, c(3, 1, 2)], -best[, 3:1]), function(rotmat) {
    list(rotmat = rotmat, value = 1, converged = TRUE)
  })
  expected <- max(abs(unrotated %*% turned - unrotated %*% best))
  expect_near(rival_rotations(minima, unrotated, 1L)$difference, expected, 1e-12)
})

test_that("threads do not change a rotation, and close rivals are reported", {
  fit <- function(n) idfa(covmat = harman, factors = 7, rotation = "geomin", threads = n)
  rugged <- fit(2)
  expect_identical(rugged[c("loadings", "rotation")], fit(1)[c("loadings", "rotation")])
  rivals <- rugged$rotation$rivals
  expect_gt(min(rivals$difference), 0.1)
  expect_lt(max(rivals$criterion), 1.01 * rugged$rotation$criterion)
  expect_output(print(summary(rugged)), "not clear-cut")
  expect_null(idfa(covmat = harman, factors = 3, rotation = "oblimin")$rotation$rivals)
})

test_that("runs that stop at a known minimum lose none that a full run finds", {
  for (seed in 1:12) {
    fit <- idfa(factor_data(80, 16, 3, seed), 5, rotation = "none", check = FALSE)
    for (name in c("oblimin", "geominQ", "varimax")) {
      alone <- withr::with_seed(seed, replicate(30, {
        start <- qr.Q(qr(matrix(rnorm(25), 5)))
        idfa_rotate(fit, name, Tmat = start)$rotation$criterion
      }))
      expect_lt(idfa_rotate(fit, name)$rotation$criterion, min(alone) + 1e-6)
    }
  }
})
