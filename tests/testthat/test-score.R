test_that("scores equal factanal's", {
  x <- factor_data(100, 9, 3)
  for (type in c("regression", "Bartlett")) {
    fit <- idfa(x, 3, scores = type, rotation = stats::varimax)
    expect_near(fit$scores, factanal(x, 3, scores = type)$scores, 1e-3)
  }
})

test_that("oblique scores equal psych's", {
  skip_if_not_installed("psych")
  x <- as.matrix(attitude)
  fit <- idfa(x, 2, rotation = "oblimin")
  methods <- c(regression = "Thurstone", Bartlett = "Bartlett", tenBerge = "tenBerge")
  for (type in c("regression", "tenBerge")) {
    peer <- psych::factor.scores(x, unclass(fit$loadings), fit$Phi, methods[[type]])
    expect_near(predict(fit, type = type), peer$scores, 1e-6)
  }
  weighted <- unclass(fit$loadings) / fit$uniquenesses
  expect_near(
    predict(fit, type = "Bartlett"),
    scale(x) %*% weighted %*% solve(crossprod(fit$loadings, weighted))
  )
})

test_that("ten Berge scores have correlations Phi, also for wide data and on the boundary", {
  for (x in list(factor_data(30, 200, 3), USJudgeRatings)) {
    fit <- idfa(x, 3, rotation = "promax", scores = "tenBerge")
    expect_near(cov(fit$scores), fit$Phi, 1e-6)
  }
})

test_that("scores at a zero uniqueness are the limit", {
  fit <- idfa(USJudgeRatings, 3)
  near <- idfa(USJudgeRatings, 3, lower = 1e-9)
  expect_identical(min(fit$D), 0)
  for (type in score_types) expect_near(predict(fit, type = type), predict(near, type = type), 1e-4)
})

test_that("new data are matched by name and standardised as the training data were", {
  fit <- idfa(mtcars, 2, scores = "regression")
  shuffled <- cbind(note = "text", rev(mtcars))[c(9, 2, 5), ]
  expect_equal(predict(fit, shuffled), fit$scores[c(9, 2, 5), ])
  expect_equal(predict(fit, mtcars[7, ]), fit$scores[7, , drop = FALSE])
  expect_near(predict(fit, unlist(mtcars[7, ])), fit$scores[7, ])
  expect_near(predict(fit, as.list(mtcars[7, ])), fit$scores[7, ])
  expect_identical(dim(predict(fit, mtcars[0, ])), c(0L, 2L))
  expect_near(expect_note(predict(fit, unname(as.matrix(mtcars))), "by position"), fit$scores)
  expect_refusal(predict(fit, mtcars[-(2:3)]), "column", "`cyl` and `disp` are missing")
  expect_refusal(predict(fit, transform(mtcars, hp = "x")), "column", "`hp` holds text")
  expect_refusal(predict(fit, transform(mtcars, hp = Inf)), "column", "`hp` has infinite")
  expect_refusal(predict(fit, new_data = mtcars), "argument", "Did you mean `newdata`")
})

test_that("a row with gaps is scored from what it has", {
  fit <- idfa(mtcars, 2, rotation = "oblimin")
  x <- mtcars[1:4, ]
  x[1, 2:3] <- NA
  x[2, ] <- NA
  x[3, -1] <- NA
  scores <- predict(fit, x)
  z <- ((unlist(x[1, ]) - fit$center) / fit$scale)[-(2:3)]
  expect_near(scores[1, ], z %*% solve(fitted(fit)[-(2:3), -(2:3)], fit$structure[-(2:3), ]))
  expect_identical(unname(is.na(scores[, 1])), c(FALSE, TRUE, FALSE, FALSE))
  expect_identical(unname(is.na(predict(fit, x, "Bartlett")[, 1])), c(FALSE, TRUE, TRUE, FALSE))
  expect_equal(scores[4, ], predict(fit)[4, ])
})

test_that("a fit from covmat says which centring it uses", {
  expected <- predict(idfa(mtcars, 2))
  from <- function(covmat) idfa(covmat = covmat, factors = 2)
  expect_near(
    expect_note(predict(from(cov.wt(mtcars)), mtcars[1:2, ]), "`center`"), expected[1:2, ], 1e-6
  )
  expect_near(expect_note(predict(from(cov(mtcars)), mtcars), "own means\\."), expected, 1e-6)
  expect_near(
    expect_note(predict(from(cor(mtcars)), mtcars), "standard deviations"), expected, 1e-6
  )
  unscaled <- list(cov = cor(mtcars), center = colMeans(mtcars))
  expect_near(expect_note(predict(from(unscaled), mtcars), "standard deviations"), expected, 1e-6)
  for (covmat in list(cor(mtcars), cov(mtcars), unscaled)) {
    expect_refusal(predict(from(covmat), mtcars[1, ]), "undefined", "single row.*cov.wt")
  }
  shuffled <- list(cov = cov(mtcars), center = rev(colMeans(mtcars)))
  expect_near(quietly(predict(from(shuffled), mtcars[1, ])), expected[1, ], 1e-6)
  names(shuffled$center)[[1]] <- "other"
  expect_refusal(from(shuffled), "argument", "`center`.*a mean for each")
  expect_refusal(predict(from(cor(mtcars))), "undefined", "`newdata`")
})

test_that("distances and log-densities are those of plain R, also on the boundary", {
  x <- with_gaps(as.matrix(swiss), 0.03)
  fit <- idfa(x, 2, missing = "fiml")
  expect_length(fit$heywood, 1)
  densities <- predict(fit, type = "logdensity")
  expect_equal(densities, row_likelihoods(x, fit$center, model_matrix(fit)))
  expect_near(sum(densities), logLik(fit))
  expect_equal(predict(fit, swiss, "distance"), mahalanobis(swiss, fit$center, model_matrix(fit)))
  expect_identical(unname(predict(fit, x[1, ] * NA, "distance")), NA_real_)

  sparse <- sparse_data(30, 120)
  fit <- idfa(sparse, 2)
  expect_near(
    predict(fit, type = "distance"), mahalanobis(as.matrix(sparse), fit$center, model_matrix(fit))
  )
  ranks <- idfa(attitude, 2, cor = "spearman")
  expect_refusal(predict(ranks, type = "distance"), "undefined", "spearman")
})

test_that("ten Berge's scores survive a pair whose Pearson correlation is undefined", {
  withr::local_seed(1)
  x <- scale_data(200, 1, 6)
  x[, 1:2] <- cut_to(x[, 1:2])
  x[1, c(2, 6)] <- c(NA, 1e9)
  fit <- suppressMessages(suppressWarnings(
    idfa(x, 1, cor = "mixed", missing = "pairwise", check = FALSE),
    classes = "idfa_warning"
  ))
  expect_near(sd(predict(fit, type = "tenBerge")), 1, 0.02)
})
