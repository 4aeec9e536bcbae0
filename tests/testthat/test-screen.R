test_that("the figures of bfi are psych's and plain R's", {
  items <- bfi_items()
  complete <- na.omit(items)
  screen <- idfa_screen(items)
  columns <- as.data.frame(screen)
  expect_near(list(columns$MSA, screen$KMO), psych::KMO(complete)[c("MSAi", "MSA")])
  expect_near(screen$sphericity[[1]], psych::cortest.bartlett(cor(complete), 2436)$chisq, 1e-6)
  expect_equal(columns$missing, unname(colSums(is.na(items))))
  expect_near(columns$skew, psych::skew(items, type = 1))
  expect_identical(unique(columns$suspect), "")
  distances <- mahalanobis(complete, colMeans(complete), cov(complete))
  expect_near(idfa_screen(complete)$outliers$distance, sort(distances, TRUE)[1:10])
})

test_that("no faulty column stops it", {
  local_null_device()
  x <- likert_data(100, 6, 2)
  x <- cbind(
    x,
    total = x$v1 + x$v2, near = x$v3 + sin(1:100) / 9, text = "a", flat = 1, empty = NA, id = 100:1,
    day = Sys.Date(), infinite = c(Inf, cos(1:99))
  )
  x$v4[[5]] <- -99
  screen <- expect_silent(idfa_screen(x))
  expect_identical(screen$columns$suspect[-c(1:3, 5:6)], c(
    "missing-value code -99", "follows from v1 and v2", "", "text", "constant", "entirely missing",
    "counts the rows", "dates or times", "infinite values"
  ))
  expect_identical(unlist(screen$duplicates[1, 1:2], use.names = FALSE), c("v3", "near"))
  expect_identical(screen$outliers$row[[1]], 5L)
  expect_output(print(screen), 'for (.j in "v4")', fixed = TRUE)
  for (odd in list(x, x[0, ], x[1:2, ], x[1], x["text"], factor_data(10, 80, 2))) {
    screen <- expect_silent(idfa_screen(odd))
    expect_output(print(screen), "Columns")
    expect_silent(plot(screen))
    expect_identical(nrow(as.data.frame(screen)), ncol(odd))
  }
})

test_that("sampling adequacy stays accurate among many nearly collinear columns", {
  x <- factor_data(300, 110, 2)
  withr::local_seed(1)
  pairs <- matrix(sample(110, 60), 30)
  x[, pairs[, 1]] <- x[, pairs[, 2]] + rnorm(300 * 30, sd = 0.005)
  squares <- function(r) sum(r[upper.tri(r)]^2)
  plain <- squares(cor(x))
  expect_near(idfa_screen(x)$KMO, plain / (plain + squares(cov2cor(solve(cor(x))))), 1e-7)
})

test_that("distances that ignore the correlations are printed without p-values", {
  withr::local_seed(1)
  x <- matrix(rnorm(600), 300)[, rep(1:2, 20)] + rnorm(300 * 40, sd = 0.05)
  x[sample(length(x), 600)] <- NA # which makes the pairwise correlations indefinite
  expect_output(print(idfa_screen(x)), "Distance +df\n.*ignore the correlations")
  expect_output(print(idfa_screen(factor_data(300, 8, 2))), "Distance +df +p\n")
})

test_that("where most rows are incomplete, the distances use the FIML means and covariances", {
  skip_if_not_installed("lavaan")
  x <- as.data.frame(factor_data(200, 6, 2))
  withr::local_seed(1)
  x[matrix(runif(1200) < 0.15, 200)] <- NA
  saturated <- lavaan::lavCor(x, missing = "ml", output = "fit")
  moments <- lavaan::lavInspect(saturated, "implied")
  found <- idfa_screen(x)$outliers
  expected <- vapply(found$row, function(row) {
    seen <- !is.na(x[row, ])
    mahalanobis(unlist(x[row, seen]), moments$mean[seen], moments$cov[seen, seen])
  }, 0)
  expect_near(found$distance, expected, 1e-3)
})

test_that("missing values make no outliers among highly correlated normal columns", {
  withr::local_seed(1)
  least <- replicate(40, {
    x <- matrix(rnorm(400 * 12), 400) + rnorm(400)
    x[, 2] <- x[, 1] + rnorm(400, sd = 0.2)
    x[runif(length(x)) < 0.2] <- NA
    screen <- idfa_screen(x)
    if (is.na(screen$KMO)) NA else screen$outliers$p.value[[1]]
  })
  expect_gt(sum(!is.na(least)), 20)
  expect_lte(sum(least < 0.05 / 400, na.rm = TRUE), 4)
})

test_that("distances that rest on pairwise correlations have no p-values", {
  withr::local_seed(1)
  x <- matrix(rnorm(1200 * 301), 1200) # too many columns for FIML
  x[1:350, 1] <- NA
  x[351:700, 2] <- NA
  screen <- idfa_screen(x)
  expect_identical(unique(screen$outliers$p.value), NA_real_)
  expect_output(print(screen), "Distance +df\n.*can inflate these distances")
})

test_that("a few missing values call for FIML among few rows or nearly collinear columns", {
  x <- factor_data(300, 6, 2)
  x[1:20, 1] <- NA
  found <- function(x) max(idfa_screen(x)$outliers$distance)
  plain <- function(x) {
    r <- cor(x, use = "complete.obs")
    max(apply(scale(x), 1, \(z) mahalanobis(z[!is.na(z)], FALSE, r[!is.na(z), !is.na(z)])))
  }
  expect_near(found(x), plain(x))
  expect_gt(abs(found(x[1:60, ]) - plain(x[1:60, ])), 0.1)
  x[, 2] <- ifelse(is.na(x[, 1]), 3, x[, 1] + sin(1:300) / 100)
  expect_gt(plain(x), 1000)
  expect_lt(found(x), 30)
})

test_that("a matrix or moments, which have no rows, are not screened as if they had", {
  for (x in list(cor(attitude), cov.wt(attitude), idfa_moments(attitude))) {
    expect_refusal(idfa_screen(x), "argument", "needs the rows")
  }
})

test_that("the screen shows how often each value was chosen", {
  x <- cbind(likert_data(200, 6, 1), size = rnorm(200))
  x$v1[1:7] <- NA
  screen <- idfa_screen(x)
  expect_equal(screen$answers, t(sapply(x[1:6], table)), ignore_attr = TRUE)
  expect_identical(dimnames(screen$answers), list(paste0("v", 1:6), as.character(1:5)))
  expect_output(print(screen), "Answers, in percent")
  expect_null(idfa_screen(x["size"])$answers)
})

test_that("the screen names a far sample of wide data, and no other", {
  x <- `rownames<-`(wide_data(40, 300, 1), paste0("s", 1:40))
  expect_length(idfa_screen(x)$far, 0)
  x[7, ] <- x[7, ] + 3 * sin(1:300)
  expect_identical(idfa_screen(x)$far, c(s7 = 7L))
  expect_output(print(idfa_screen(x)), 'far from the others: 7 \\(named "s7"\\)')
})

test_that("the screen lists no pairs that correlate by chance in a few rows", {
  x <- withr::with_seed(1, matrix(rnorm(3000), 6))
  expect_identical(nrow(idfa_screen(x)$duplicates), 0L)
  expect_identical(nrow(idfa_screen(cbind(x, 2 * x[, 1]))$duplicates), 1L)
})

test_that("the screen of wide data prints a few columns, without an empty one for MSA", {
  lines <- capture.output(print(idfa_screen(wide_data(20, 600, 1))))
  expect_match(lines, "top 10 of 600 columns", all = FALSE)
  expect_no_match(lines, "MSA")
})

test_that("the screen of wide data sorts rows whose p-values are all 1, and counts every suspect", {
  x <- wide_data(8, 6000, 1)
  x[1, ] <- 5 * x[1, ]
  squares <- rowSums(scale(x)^2)
  expect_identical(idfa_screen(x)$outliers$row, order(-squares))
  x[, 1:25] <- 0
  expect_output(print(idfa_screen(x)), "V10 and 15 more \\(constant\\)")
})
