x <- keyed_data()
pairs <- list(c("q1", "q5"), c("q2", "q6"))

test_that("estimates, errors and likelihoods are lavaan's", {
  aged <- transform(x, age = q1 / 2 + withr::with_seed(2, rnorm(400)))
  general <- x + withr::with_seed(3, outer(rnorm(400), 0.7 * 1:12))
  gaps <- data.frame(with_gaps(as.matrix(x), 0.1))
  ring <- c(pairs, list(c("q1", "q2"), c("q5", "q6")))
  triangle <- list(c("q1", "q5"), c("q1", "q9"), c("q9", "q5"))
  cases <- list(
    list(x, key = three_scales), list(x, key = three_scales, correlated = pairs),
    list(x, key = three_scales, correlated = ring),
    list(x, key = three_scales, correlated = triangle),
    list(x, key = modifyList(three_scales, list(a = paste0("q", c(1:4, 9))))),
    list(x, key = three_scales, orthogonal = TRUE), list(aged, key = c(age = "age", three_scales)),
    list(general, key = c(list(g = names(x)), three_scales[1:2]), orthogonal = TRUE),
    list(gaps, key = three_scales, correlated = pairs)
  )
  for (case in cases) {
    fit <- do.call(idfa, case)
    missing <- if (anyNA(case[[1]])) "ml" else "listwise"
    for (robust in c(TRUE, FALSE)) {
      estimator <- if (robust) "MLR" else "ML"
      peer <- lavaan_like(fit, case[[1]], missing = missing, estimator = estimator)
      ours <- tidy(with_criteria_renamed(fit), conf.int = TRUE, robust = robust)
      theirs <- lavaan_rows(lavaan::standardizedSolution(peer), ours$term)
      expect_near(ours$estimate, theirs$est.std, 1e-4)
      expect_near(ours$std.error[!ours$fixed], theirs$se[!ours$fixed], 1e-4)
    }
    theirs <- lavaan::fitMeasures(peer, c("logl", "aic", "df"))
    expect_near(c(logLik(fit), AIC(fit), fit$dof), c(theirs), 1e-4)
  }
})

test_that("the scaling factor and SRMR are those of lavaan's MLM", {
  skip_if_not_installed("lavaan")
  fit <- idfa(x, key = three_scales, correlated = pairs[1])
  theirs <- lavaan::fitMeasures(lavaan_like(fit, x, estimator = "MLM"))
  ours <- summary(fit)$indices
  expect_near(ours[["scaling"]], theirs[["chisq.scaling.factor"]], 0.005)
  expect_near(ours[["SRMR"]], theirs[["srmr"]], 1e-5)
})

test_that("a step is the two projections, and the second keeps the Pythagorean identity", {
  sigma0 <- cor(x)
  after <- function(steps) {
    suppressWarnings(idfa(covmat = sigma0, key = three_scales, method = "aml", max_iter = steps))
  }
  lifted <- function(loadings, phi, d) {
    common <- rbind(loadings, diag(3))
    common %*% phi %*% t(common) + diag(c(d, 0, 0, 0))
  }
  lift <- function(fit) lifted(fit$H %*% fit$rotmat, fit$Phi, fit$D)
  old <- lift(after(2))
  joint <- project_observed(old, sigma0)
  factor <- 12 + rep(1:3, each = 4)
  slopes <- joint[cbind(1:12, factor)] / diag(joint)[factor]
  new <- lifted(
    slopes * outer(factor, 13:15, "=="), joint[13:15, 13:15], 1 - slopes^2 * diag(joint)[factor]
  )
  expect_near(fitted(after(3)), new[1:12, 1:12], 1e-10)
  for (other in list(old, lift(after(0)))) {
    by_way_of_new <- i_divergence(joint, new) + i_divergence(new, other)
    expect_near(i_divergence(joint, other), by_way_of_new, 1e-10)
  }
})

test_that("factors point as the key does, and an item against it is named", {
  turned <- transform(x, q2 = -q2)
  key <- modifyList(three_scales, list(a = c("-q1", "q2", "-q3", "-q4")))
  fit <- expect_silent(idfa(turned, key = key))
  expect_identical(sign(unclass(fit$loadings)), fit$hypothesis$key)
  expect_lt(fit$Phi["a", "b"], 0)
  expect_warning(wrong <- idfa(turned, key = three_scales), "`q2`", class = "idfa_warning_key")
  expect_output(print(wrong), "against the key: q2 on a")
  expect_near(wrong$divergence, fit$divergence)
  eval(str2expression(idfa_items(wrong)$code))
  expect_identical(wrong$hypothesis$key[, "a"], -fit$hypothesis$key[, "a"])
})

test_that("lavaan's factors point the same way, even where every loading is negative", {
  skip_if_not_installed("lavaan")
  reflected <- idfa(x, key = c(three_scales[1:2], last = "-q12"))
  reflected <- idfa_label(reflected, reflect = "b")
  expect_near(lavaan::lavInspect(lavaan_like(reflected, x, FALSE), "cor.lv"), reflected$Phi, 1e-4)
})

test_that("solutions stay valid, and name their boundary", {
  sigma <- `dimnames<-`(0.45 + 0.55 * diag(6), rep(list(paste0("q", 1:6)), 2))
  sigma[1:3, 4:6] <- sigma[4:6, 1:3] <- 0.5
  key <- list(a = paste0("q", 1:3), b = paste0("q", 4:6))
  fit <- expect_silent(idfa(covmat = sigma, n.obs = 200, key = key))
  expect_near(fit$Phi[1, 2], 1, 1e-7)
  expect_near(fit$divergence, idfa(covmat = sigma, factors = 1)$divergence)
  expect_output(print(fit), "the factors a and b correlate perfectly")
  expect_error(confint(fit), "boundary", class = "idfa_error_undefined")
  expect_near(confint(idfa_bootstrap(fit, replicates = 20, seed = 1), "a:b")[[2]], 1, 1e-3)

  sigma[1:3, 4:6] <- sigma[4:6, 1:3] <- 0.05
  sigma[1, 2:3] <- sigma[2:3, 1] <- 0.75
  fit <- idfa(covmat = sigma, n.obs = 200, key = key)
  expect_identical(fit$heywood, "q1")
  expect_identical(attr(confint(fit), "fixed"), "q1:uniqueness")
})

test_that("the search finds the better of two clusters in one scale", {
  loadings <- cbind(rep(c(0.6, 0), c(7, 3)), rep(c(0, 0.95), c(7, 3)))
  sigma <- `dimnames<-`(`diag<-`(tcrossprod(loadings) + 0.02, 1), rep(list(paste0("q", 1:10)), 2))
  fit <- idfa(covmat = sigma, key = list(all = colnames(sigma)))
  expect_gt(nrow(fit$optima), 1)
  expect_near(fit$divergence, idfa(covmat = sigma, factors = 1)$divergence)
})

test_that("scores, densities, imputations and draws allow for the correlated residuals", {
  fit <- idfa(x, key = c(three_scales[1:2], last = "q12"), correlated = pairs[1])
  sigma <- fitted(fit, "covariance")
  centred <- scale(x[names(fit$D)], fit$center, FALSE)
  loadings <- unclass(fit$loadings) * sqrt(diag(sigma))
  residual <- sigma - loadings %*% fit$Phi %*% t(loadings)
  expect_near(cov2cor(residual[1:8, 1:8])[1, 5], fit$correlated$estimate)
  weights <- solve(sigma[1:8, 1:8], loadings[1:8, 1:2]) # the criterion has no part in them
  expect_near(predict(fit), cbind(centred[, 1:8] %*% weights %*% fit$Phi[1:2, 1:2], scale(x$q12)))
  expect_identical(predict(fit, x[1:8]), `[<-`(predict(fit, x), , "last", NA))
  weights <- weights %*% solve(crossprod(loadings[1:8, 1:2], weights))
  expect_near(predict(fit, type = "Bartlett")[, 1:2], centred[, 1:8] %*% weights, 1e-6)
  expect_near(predict(fit, type = "distance"), mahalanobis(centred, FALSE, sigma), 1e-6)
  expect_near(solve(fit) %*% sigma, diag(9), 1e-6)
  imputed <- predict(fit, transform(x, q1 = replace(q1, 1, NA)), "imputed")[1, 1]
  slopes <- solve(sigma[-1, -1], sigma[-1, 1])
  expect_near(imputed, fit$center[[1]] + sum(slopes * centred[1, -1]), 1e-6)
  expect_near(cor(simulate(fit, seed = 1, n = 1e5)[[1]]), cov2cor(sigma), 0.015)
  expect_identical(colnames(predict(fit, type = "sum")), c("a", "b", "total"))
})

test_that("reliability and AVE follow from the confirmatory loadings", {
  fit <- idfa(x, key = c(three_scales[1:2], last = "q12"), correlated = list(c("q1", "q2")))
  found <- idfa_reliability(fit)$factors
  expect_identical(found$factor, c("a", "b"))
  sigma <- fitted(fit, "covariance")[1:4, 1:4]
  loadings <- fit$loadings[1:4, "a"]
  expect_near(found$AVE[[1]], mean(loadings^2))
  expect_near(found$omega[[1]], sum(loadings)^2 / sum(cov2cor(sigma)))
  expect_near(found$raw_omega[[1]], sum(loadings * sqrt(diag(sigma)))^2 / sum(sigma), 1e-3)
  expect_identical(idfa_items(fit)$items$scale, rep(c("a", "b", NA), c(4, 4, 1)))
  expect_near(idfa_items(fit)$scales$omega, found$raw_omega)

  bifactor <- idfa(x, key = c(list(g = names(x)), three_scales[1:2]), orthogonal = TRUE)
  squares <- unclass(bifactor$loadings)^2
  expect_near(idfa_reliability(bifactor)$factors$AVE, unname(colSums(squares) / c(12, 4, 4)))
  turned <- replace(x, 1:4, -x[1:4])
  totals <- lapply(c(TRUE, FALSE), function(orthogonal) {
    idfa_reliability(idfa(turned, key = three_scales, orthogonal = orthogonal))$key[, "total"]
  })
  expect_identical(totals[[1]], totals[[2]])
})

test_that("labels, updates and the bootstrap keep the model", {
  fit <- idfa(x, key = three_scales, correlated = pairs[1])
  named <- idfa_label(fit, c("A", "B", "C"), reflect = "B")
  again <- update(named)
  expect_near(coef(again), coef(named), 1e-6)
  expect_identical(again$modifications$term, named$modifications$term)
  expect_near(again$modifications$change, named$modifications$change, 1e-5)
  expect_named(update(fit, ~ . - q5)$D, names(x)[-5])
  expect_near(update(fit, factors = 2)$divergence, idfa(x, 2)$divergence)
  expect_near(update(idfa(x, 2, rotation = "oblimin"), key = three_scales)$dof, 51)

  boot <- idfa_bootstrap(fit, replicates = 200, seed = 1)
  expect_near(tidy(boot)$std.error / tidy(fit, conf.int = TRUE)$std.error, rep(1, 28), 0.2)
  turned <- tidy(idfa_label(boot, c("A", "B", "C"), reflect = "B"))
  expect_near(turned$estimate, unname(coef(named)))
  expect_true(all(turned$conf.low < turned$estimate & turned$estimate < turned$conf.high))
  local_null_device()
  expect_identical(nrow(plot(boot)), 12L)
  expect_identical(sum(plot(fit, "diagram")$type == "loading"), 12L)
  expect_output(print(boot), "q1:q5")
})

test_that("a floor is said to be of the observed variance where the model's differs", {
  fit <- idfa(x, key = three_scales, lower = 0.7)
  expect_near(min(fit$D / apply(x, 2, var)), 0.7)
  expect_output(print(fit), "floor of 0.7 of the observed variance")
})

test_that("the printed HTMT leaves out a general scale, which has none", {
  fit <- idfa(x, key = c(three_scales, all = list(names(x))), orthogonal = TRUE)
  shown <- htmt_block(idfa_reliability(fit), 2L)
  expect_identical(dimnames(shown$cells), list(c("b", "c"), c("a", "b")))
})

test_that("many scales are listed without cross-loadings, and drawn without weak correlations", {
  rows <- scale_data(500, 9, 3, phi = 0.15)
  colnames(rows) <- paste0("q", 1:27)
  fit <- idfa(rows, key = split(colnames(rows), rep(LETTERS[1:9], each = 3)))
  cells <- loadings_blocks(fit, read_style(3L, 0.1, TRUE, 200L), cbind(fit$uniquenesses))[[1]]$cells
  expect_identical(unique(cells[, "Next"]), "")
  local_null_device()
  drawn <- plot(fit, "diagram", cutoff = 0.2)
  expect_identical(sum(drawn$type == "correlation"), sum(abs(fit$Phi[lower.tri(fit$Phi)]) >= 0.2))
})
