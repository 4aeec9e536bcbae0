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
  expect_output(print(choice), "^Recommended: 3 factors. .*also detects 1 smaller factor")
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

test_that("binary or oppositely skewed items get a pointer to polychoric correlations", {
  withr::local_seed(1)
  z <- scale_data(1000, 1, 12, loadings = rep(0.8, 12))
  binary <- 1 * (z > rep(seq(-1.5, 1.5, length.out = 12), each = 1000))
  select <- function(x, ...) idfa_select(x, 1, folds = 0, check = FALSE, ...)
  expect_message(choice <- select(binary), "binary", class = "idfa_message_ordinal")
  expect_output(print(choice), 'cor = "polychoric"')
  choice <- suppressMessages(expect_caution(select(binary, cor = "polychoric"), "sparse", "empty"))
  expect_identical(list(choice$recommended, choice$caution), list(1L, NULL))
  expect_message(select(cbind(cut_to(z[, 1:6]), -cut_to(-z[, 7:12]))), "opposite directions")
  expect_null(select(cbind(cut_to(z[, 1:6]), -cut_to(z[, 7:12])))$caution) # merely reversed
  expect_null(select(na.omit(bfi_items()))$caution)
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

test_that("for wide data, AIC and BIC are withheld just where the floor drives them", {
  choice <- idfa_select(factor_data(12, 600, 2), folds = 0)
  expect_identical(choice$recommended, 2L)
  expect_identical(unname(choice$suggested[c("AIC", "BIC", "NEST")]), rep(NA_integer_, 3))
  expect_no_match(capture_output(print(choice)), "AIC|BIC")
  expect_identical(idfa_select(factor_data(40, 600, 2), 1:4, folds = 0)$suggested[["BIC"]], 2L)
})
