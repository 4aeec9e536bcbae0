test_that("standard errors agree with lavaan under the same conventions", {
  skip_if_not_installed("lavaan")
  solutions <- readRDS(test_path("stored", "lavaan-0.7.rds")) # from tools/lavaan-reference.R
  x <- lavaan::HolzingerSwineford1939[7:15]
  fit <- idfa(x, 3)
  fits <- list(
    varimax = idfa_rotate(fit, "varimax", eps = 1e-10),
    oblimin = idfa_rotate(fit, "oblimin"),
    gamma = idfa_rotate(fit, "oblimin", gam = 0.2),
    geominQ = idfa_rotate(fit, "geominQ", delta = 0.001),
    geominT = idfa_rotate(fit, "geominT"),
    cfQ = idfa_rotate(fit, "cfQ", kappa = 1 / 9),
    equamax = idfa_rotate(fit, "equamax"),
    single = idfa(x, 1),
    fiml = idfa(with_gaps(as.matrix(x), 0.1), 3, missing = "fiml", rotation = "oblimin")
  )
  for (name in names(fits)) {
    fit <- fits[[name]]
    peer <- solutions[[name]]
    turn <- alignment(peer$estimates, unclass(fit$loadings))
    expect_near(fit$loadings, peer$estimates %*% turn, 1e-3)
    peer$loadings <- peer$loadings %*% abs(turn)
    peer$Phi <- t(abs(turn)) %*% peer$Phi %*% abs(turn)
    errors <- sqrt(diag(vcov(fit, robust = FALSE)))
    expect_near(errors, parameter_values(c(peer, fit[c("H", "rotation")])), 1e-4)
  }
})

test_that("standard errors match the spread of draws from the model", {
  fit <- idfa(covmat = cor(factor_data(300, 8, 2)), n.obs = 3000, factors = 2)
  for (rotated in list(idfa_rotate(fit, "none"), idfa_rotate(fit, "quartimin", normalize = TRUE))) {
    drawn <- tidy(idfa_bootstrap(rotated, replicates = 300, seed = 1))
    expect_near(drawn$std.error / tidy(rotated, conf.int = TRUE)$std.error, 1, 0.17)
  }
})

test_that("confint() gives Wald limits for the chosen parameters", {
  fit <- idfa(covmat = ability.cov, factors = 2, rotation = "oblimin")
  table <- tidy(fit, conf.int = TRUE)
  limits <- confint(fit, level = 0.9)
  expect_identical(dimnames(limits), list(names(coef(fit)), c("5 %", "95 %")))
  wald <- coef(fit) + outer(table$std.error, qnorm(c(0.05, 0.95)))
  unique <- table$type == "uniqueness"
  expect_lt(min(wald[unique, ]), 0)
  wald[unique, ] <- pmin(pmax(wald[unique, ], 0), 1)
  unbiased <- table$type != "correlation"
  expect_near(limits[unbiased, ], wald[unbiased, ])
  expect_identical(max(confint(idfa_rotate(fit, "varimax"), "loading")), 1)
  expect_identical(
    rownames(confint(fit, c("correlation", "maze:Factor1"))), c("Factor1:Factor2", "maze:Factor1")
  )
  expect_identical(confint(fit, 2:3), confint(fit)[2:3, ])
  expect_refusal(confint(fit, "loadings"), "argument", "Did you mean `loading`")
  expect_refusal(confint(fit, 99), "argument", "`parm`")
  expect_refusal(confint(fit, level = 95), "argument", "`level`")
})

test_that("where the theory fails, the error says so and names the bootstrap", {
  refused <- function(fit, reason) {
    expect_refusal(confint(fit), "undefined", paste0(reason, ".*idfa_bootstrap"))
  }
  refused(idfa(factor_data(20, 30, 2), 2), "no more observations")
  refused(idfa(attitude, 2, rotation = "bentlerQ"), "bentlerQ")
  ranks <- idfa(attitude, 1, cor = "spearman")
  expect_refusal(confint(ranks, robust = FALSE), "undefined", "Spearman.*robust = TRUE")
  given <- idfa(covmat = ability.cov, factors = 2)
  expect_refusal(confint(given, robust = TRUE), "undefined", "raw data")
  expect_refusal(confint(unconverged(idfa(attitude, 1, max_iter = 1))), "undefined", "`max_iter`")
  # Rounding decides where an empty factor stops, so several sizes are tried.
  for (p in c(6, 8, 12, 20, 40)) {
    for (k in 1:2) refused(idfa(covmat = diag(p), factors = k, n.obs = 50), "singular")
  }
  expect_refusal(confint(idfa(covmat = harman, factors = 2)), "undefined", "`n.obs`")
})

test_that("normal errors equal the delta method on refits, for any rotation and on the boundary", {
  exact <- function(unique) {
    loadings <- cbind(c(8, 7, 6, 2, 1, 0, 3, 1, 4), c(1, 0, 2, 7, 6, 8, 1, 2, 0), c(rep(1, 6), 6:8))
    cov2cor(tcrossprod(loadings / 10) + diag(unique))
  }
  inside <- exact(seq(0.3, 0.6, length.out = 9))
  target <- kronecker(diag(3), rep(NA, 3))
  target[diag(3)[rep(1:3, each = 3), ] == 0] <- 0
  rotations <- list(
    list(rotation = "none"), list(rotation = "promax"), list(rotation = "bifactorT"),
    list(rotation = "promax", rotate = list(convention = "psych")),
    list(rotation = "target", rotate = list(Target = target))
  )
  root <- t(chol(inside))
  for (rotation in rotations) {
    refit <- function(r) do.call(idfa, c(list(covmat = r, factors = 3, n.obs = 500), rotation))
    fit <- refit(inside)
    moves <- apply(which(lower.tri(inside, diag = TRUE), arr.ind = TRUE), 1, function(at) {
      change <- tcrossprod(root[, at[[1]]], root[, at[[2]]]) / sqrt(1 + (at[[1]] == at[[2]]))
      change <- 1e-3 * (change + t(change))
      (coef(refit(inside + change)) - coef(refit(inside - change))) / 2e-3
    })
    expect_near(vcov(fit), tcrossprod(moves) / 500, 2e-6)
  }

  boundary <- idfa(
    covmat = exact(c(0, rep(0.4, 8))), factors = 3, n.obs = 500, rotation = "varimax", tol = 1e-12
  )
  boundary$heywood <- "V1" # rounding decides on which side an exact zero falls
  drawn <- idfa_bootstrap(boundary, replicates = 300, seed = 1)
  held <- drawn$estimates[drawn$estimates[, "V1:uniqueness"] == 0, -28]
  expect_near(median(apply(held, 2, sd) / sqrt(diag(vcov(boundary)))[-28]), 1, 0.1)
})

test_that("a uniqueness at its floor is held fixed, and marked", {
  fit <- idfa(swiss, 2, robust = FALSE)
  table <- tidy(fit, conf.int = TRUE)
  expect_identical(table$term[table$fixed], "Education:uniqueness")
  expect_identical(is.na(table$std.error), table$fixed)
  expect_identical(attr(confint(fit), "fixed"), "Education:uniqueness")
  expect_equal(unname(sqrt(diag(vcov(fit)))), table$std.error)
})

test_that("a fit with too many factors is told so, whatever else it lacks", {
  fit <- suppressWarnings(idfa(attitude[1:7, ], 4, check = FALSE))
  expect_refusal(confint(fit), "undefined", "not identified. Use fewer factors")
})

test_that("a uniqueness that a high floor holds gives no analytic intervals", {
  held <- idfa(covmat = Harman74.cor, factors = 4, lower = 0.3)
  expect_refusal(confint(held), "undefined", "held at a floor")
})

test_that("a fit in one cluster is not sent to the bootstrap", {
  skip_if_not_installed("survey")
  rows <- data.frame(factor_data(200, 5, 1), psu = rep(1:4, 50), w = 1.5)
  design <- survey::svydesign(~psu, weights = ~w, data = rows)
  fit <- idfa(~ v1 + v2 + v3 + v4 + v5, 1, subset(design, psu == 1))
  for (robust in c(TRUE, FALSE)) {
    expect_refusal(confint(fit, robust = robust), "undefined", "at least 8 clusters")
  }
})

test_that("intervals cover strong factor correlations, which the rotation biases", {
  withr::local_seed(1)
  pattern <- kronecker(diag(4), seq(0.75, 0.5, length.out = 5))
  sigma <- pattern %*% (0.7 + 0.3 * diag(4)) %*% t(pattern)
  diag(sigma) <- 1
  samples <- replicate(25, scale_data(300, 4, 5, phi = 0.7), simplify = FALSE)
  for (rotation in c("oblimin", "geominQ", "promax")) {
    true <- idfa(covmat = sigma, factors = 4, rotation = rotation)$Phi[[2]] # all six are equal
    found <- do.call(rbind, Map(samples, rep_len(c(TRUE, FALSE), 25), f = function(x, robust) {
      fit <- suppressWarnings(idfa(x, 4, rotation = rotation, robust = robust))
      subset(suppressMessages(tidy(fit, conf.int = TRUE)), type == "correlation")
    }))
    expect_gte(mean(found$conf.low < true & true < found$conf.high), 0.9)
    expect_near(median(found$conf.low + found$conf.high) / 2, true, 0.06)
    plain <- mean(abs(found$estimate - true) < 1.96 * found$std.error)
    if (rotation != "promax") expect_lt(plain, 0.8)
  }
})

test_that("the allowance for bias vanishes in large samples, under every oblique criterion", {
  withr::local_seed(1)
  fit <- idfa(covmat = cor(scale_data(500, 4, 4, phi = 0.5)), n.obs = 1e7, factors = 4)
  target <- kronecker(diag(4), rep(NA, 4), function(a, b) ifelse(a == 1, b, 0))
  names <- c("promax", "oblimin", "cfQ", "geominQ", "bifactorQ", "bigeominQ")
  fits <- c(
    lapply(names, idfa_rotate, fit = fit),
    list(idfa_rotate(fit, "targetQ", Target = target), idfa_rotate(fit, "cfQ", normalize = TRUE))
  )
  for (rotated in fits) {
    table <- subset(suppressMessages(tidy(rotated, conf.int = TRUE)), type == "correlation")
    expect_near(table$conf.high, table$estimate + qnorm(0.975) * table$std.error, 1e-4)
  }
})

test_that("the limits of correlations depend on no seed, nor on the items' order and keying", {
  withr::local_seed(1)
  x <- scale_data(300, 3, 5, phi = 0.5)
  limits <- function(x) confint(idfa(x, 3, rotation = "oblimin", robust = TRUE), "correlation")
  state <- .Random.seed
  expect_silent(found <- limits(x))
  expect_identical(.Random.seed, state)
  set.seed(2)
  expect_identical(limits(x), found)
  x[, 5] <- -x[, 5]
  expect_near(limits(x[, 15:1]), found, 1e-4)
})
