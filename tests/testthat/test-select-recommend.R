recommended <- function(x, ...) {
  suppressMessages(idfa_select(x, 1, folds = 0, seed = sample(1e6, 1), ...))$recommended
}

test_that("NEST's thresholds are those of rows drawn from the fit with one factor fewer", {
  withr::local_seed(1)
  x <- scale_data(200, 2, 5)
  tests <- idfa_select(x, 1:3, folds = 0, simulations = 600)$NEST
  expect_near(tests$observed, eigen(cor(x))$values[1:3])
  root <- chol(fitted(idfa(x, 2)))
  third <- replicate(1500, eigen(cor(matrix(rnorm(2000), 200) %*% root))$values[[3]])
  expect_near(tests$threshold[[3]], quantile(third, 0.95), 0.015)
  # The second eigenvalue is far above its threshold, which therefore rests on only a few draws.
  root <- chol(fitted(idfa(x, 1)))
  second <- replicate(500, eigen(cor(matrix(rnorm(2000), 200) %*% root))$values[[2]])
  expect_near(tests$threshold[[2]], quantile(second, 0.95), 2 * sd(second))
})

test_that("the true number is recommended for correlated factors, ordinal items and noise", {
  withr::local_seed(1)
  share <- function(true, draw, ...) {
    mean(vapply(1:15, function(i) recommended(draw(), ...), 0L) == true)
  }
  expect_gte(share(3, function() scale_data(600, 3, 5, phi = 0.7)), 0.8)
  expect_gte(share(3, function() cut_to(scale_data(300, 3, 5)), cor = "polychoric"), 0.8)
  expect_gte(share(0, function() matrix(rnorm(3000), 200)), 0.8)
})

test_that("a clear factor of two items is kept, and two synonyms make none", {
  withr::local_seed(1)
  x <- scale_data(2000, 3, 5)
  expect_identical(recommended(x[, 1:12]), 3L)
  synonyms <- `diag<-`(0.4 * kronecker(0.3 + diag(0.7, 3), matrix(1, 5, 5)), 1)
  synonyms[1, 2] <- synonyms[2, 1] <- 0.55
  choice <- idfa_select(covmat = synonyms, n.obs = 5000, factors = 3)
  expect_identical(c(choice$recommended, choice$range), c(3L, 3L, 4L))
  expect_output(print(choice), "^Recommended: 3 factors .*also detects 1 smaller factor")
})

test_that("the recommendation is the major factors, whatever was tried, and has its fit", {
  items <- na.omit(bfi_items())
  choices <- lapply(list(1:2, 4:13), function(factors) idfa_select(items, factors, folds = 0))
  fields <- c("recommended", "minor", "range", "reason")
  expect_identical(choices[[1]][fields], choices[[2]][fields])
  choice <- choices[[1]]
  expect_identical(choice$recommended, 5L)
  expect_gt(choice$minor, 0L)
  expect_identical(choice$recommended + choice$minor, choice$suggested[["NEST"]])
  values <- eigen(cor(items))$values
  expect_true(values[[5]] >= 1.3 * values[[6]])
  expect_named(choice$fits, c("1", "2", "5"))
  expect_identical(choice$table$factors, 1:2)
  expect_same_model(choice$fits[["5"]], idfa(items, 5))
  expect_output(print(choice), "wording")
})

test_that("a count at which NEST only stopped is called a least one", {
  withr::local_seed(1)
  small <- matrix(rnorm(40 * 40, sd = 0.05), 40)
  sigma <- `diag<-`(0.4 * kronecker(diag(2), matrix(1, 20, 20)) + tcrossprod(small), 1)
  choice <- idfa_select(covmat = sigma, n.obs = 1e5, factors = 1:3)
  expect_identical(choice$recommended, 2L)
  expect_output(print(choice), "detects at least [0-9]+ smaller.*NEST +[0-9]+ or more")
})

test_that("binary or oppositely skewed items of one factor make no second", {
  withr::local_seed(1)
  z <- scale_data(1000, 1, 12, loadings = rep(0.7, 12))
  binary <- 1 * (z > rep(c(-0.8, 0.8), each = 6000))
  for (x in list(binary, cbind(cut_to(z[, 1:6]), -cut_to(-z[, 7:12])))) {
    expect_identical(recommended(x, check = FALSE), 1L)
    expect_gt(recommended(x, check = FALSE, cor = "pearson"), 1L)
  }
})

test_that("a step that is below every criterion and fits badly gives way to a model that fits", {
  skip_if_not_installed("psych")
  choice <- idfa_select(covmat = psych::Bechtoldt.1, n.obs = 212, factors = 1:2)
  rmsea <- vapply(1:5, function(k) {
    fit <- factanal(covmat = psych::Bechtoldt.1, factors = k, n.obs = 212)
    sqrt((fit$STATISTIC / fit$dof - 1) / 211)
  }, 0)
  expect_identical(choice$recommended, which(rmsea <= 0.08)[[1]])
  expect_null(choice$caution)
  expect_output(print(choice), sprintf("^Recommended: 5 factors \\(RMSEA = %.3f, CFI", rmsea[[5]]))
})

test_that("a recommended model that fits badly is called so, and wording is not blamed", {
  facets <- `diag<-`(0.6 + 0.15 * kronecker(diag(2), matrix(1, 5, 5)), 1)
  facets[1, 2] <- facets[2, 1] <- 0.9
  select <- function(factors) idfa_select(covmat = facets, n.obs = 500, factors = factors)
  choice <- select(1:4)
  expect_identical(c(choice$recommended, choice$minor), c(1L, 1L))
  expect_identical(choice$table$RMSEA[1:2] > c(0.1, 0.08), c(TRUE, FALSE))
  expect_match(choice$caution, sprintf("badly.* 2 factors .RMSEA = %.3f", choice$table$RMSEA[[2]]))
  printed <- capture_output(print(choice))
  figures <- glance(idfa(covmat = facets, n.obs = 500, factors = 1))
  expect_match(printed, sprintf("1 factor .RMSEA = %.3f, CFI = %.3f", figures$RMSEA, figures$CFI))
  expect_match(printed, "fits badly")
  expect_no_match(printed, "wording")
  expect_match(select(1)$caution, "No larger one that was tried")
})

test_that("a high RMSEA that chance explains is no bad fit, and an absent one is not quoted", {
  small <- idfa_select(covmat = cor(attitude), n.obs = 25, factors = 1)
  expect_identical(small$recommended, 1L)
  expect_true(small$table$RMSEA > 0.1 && small$table$p.value > 0.05)
  expect_null(small$caution)
  expect_output(print(idfa_select(covmat = harman, factors = 4)), "^Recommended: . factors?\\. ")
})

test_that("every kind of input gets a recommendation, whatever `factors` were tried", {
  x <- factor_data(400, 12, 3)
  gapped <- with_gaps(x, 0.1)
  inputs <- list(
    list(x, 5:6), list(gapped, missing = "fiml"), list(gapped, missing = "pairwise"),
    list(x, cor = "spearman"), list(x, cluster = rep(1:100, 4)), list(idfa_moments(x)),
    list(x, weights = rep(1:4, 100) / 3), list(covmat = cor(x)), list(x, simulations = 0),
    list(x, matrix_free = TRUE)
  )
  for (input in inputs) expect_identical(do.call(idfa_select, input)$recommended, 3L)
  expect_identical(idfa_select(covmat = cor(x[1:8, ]), factors = 1:2)$recommended, NA_integer_)
})

test_that("for wide data, AIC and BIC are withheld", {
  choice <- idfa_select(factor_data(12, 600, 2), folds = 0)
  expect_identical(choice$recommended, 2L)
  expect_identical(unname(choice$suggested[c("AIC", "BIC", "NEST")]), rep(NA_integer_, 3))
  expect_no_match(capture_output(print(choice)), "AIC|BIC")
  choice <- idfa_select(factor_data(40, 600, 2), 1:4, folds = 0)
  expect_true(all(is.na(c(choice$table$AIC, choice$table$BIC, glance(choice)$BIC))))
  fit <- choice$fits[[2]]
  expect_all_na(glance(fit)[c("AIC", "BIC")])
  expect_output(print(summary(fit)), "Log-likelihood -[0-9]+\\.[0-9]\\.")
})
