# Keys, ordinal scores and indices, careless rows, and what the reports say of their limits.

test_that("the total is the same whichever way the factors point", {
  withr::local_seed(1)
  signs <- rep(c(1, -1), c(6, 4))
  x <- scale_data(600, 2, 5, phi = 0.6) * rep(signs, each = 600)
  keyed <- cov(x * rep(signs, each = 600))
  for (rotation in c("varimax", "oblimin")) {
    fit <- idfa(x, 2, rotation = rotation)
    found <- lapply(list(NULL, 1, 2, 1:2), \(j) idfa_reliability(idfa_label(fit, reflect = j)))
    for (one in found) {
      expect_near(one$total$raw_alpha, 10 / 9 * (1 - sum(diag(keyed)) / sum(keyed)))
      expect_near(one$total, found[[1]]$total, 1e-6)
      expect_identical(unname(one$key[, "total"]), signs)
    }
    expect_output(print(found[[1]]), "The total counts Factor[12] in reverse")
  }
})

test_that("the general factor gives each item's direction, and a low alpha is explained", {
  withr::local_seed(1)
  loadings <- cbind(0.6, kronecker(diag(3), c(0.5, 0.5, 0.4, 0.4)))
  loadings[4, 2] <- -0.35
  sigma <- `diag<-`(tcrossprod(loadings), 1)
  found <- idfa_reliability(idfa(covmat = sigma, factors = 4, rotation = "bifactor"))
  expect_true(all(found$key >= 0))
  expect_gt(min(found$factors$alpha), 0.6)
  expect_no_match(found$notes, "is low")

  weak <- scale_data(5000, 2, 4, loadings = rep(0.28, 4))
  expect_match(idfa_reliability(idfa(weak, 2))$notes, "Factor1 is low.*only 0.0", all = FALSE)
  unequal <- scale_data(500, 1, 4) * rep(c(100, 1, 1, 1), each = 500)
  expect_match(idfa_reliability(idfa(unequal, 1))$notes, "differ in spread", all = FALSE)
})

severe_symptoms <- function(n) {
  factor <- rnorm(n)
  loadings <- rep(c(0.95, 0.6), c(2, 8))
  z <- factor %o% loadings + matrix(rnorm(10 * n), n) %*% diag(sqrt(1 - loadings^2))
  list(x = 1 * (z > rep(rep(c(1.8, 0), c(2, 8)), each = n)), factor = factor)
}

test_that("ordinal scores beat the plain sum, and their determinacy is their correlation", {
  withr::local_seed(2)
  data <- severe_symptoms(20000)
  fit <- idfa(data$x, 1, cor = "polychoric")
  for (x in list(data$x, with_gaps(data$x, 0.2))) {
    for (type in score_types) {
      scores <- suppressWarnings(predict(fit, x, type))
      both <- cor(cbind(scores, rowMeans(x, na.rm = TRUE)), data$factor, use = "complete.obs")
      expect_gt(both[[1]], both[[2]] - if (type == "regression") 0 else 0.01)
    }
  }
  expect_near(idfa_reliability(fit)$factors$determinacy, cor(predict(fit), data$factor), 0.01)
  slope <- function(y, x) coef(lm(y ~ x))[[2]]
  expect_near(slope(data$factor, predict(fit)), 1, 0.02)
  expect_near(slope(predict(fit, type = "Bartlett"), data$factor), 1, 0.02)
  expect_near(sd(predict(fit, type = "tenBerge")), 1, 1e-8)
})

test_that("the categories' covariances under the model are those of many rows", {
  withr::local_seed(1)
  z <- scale_data(50000, 2, 3, loadings = c(0.9, 0.8, 0.6))
  x <- cbind(cut_to(z[, 1:3]), 1 * (z[, 4:5] > 1), z[, 6, drop = FALSE])
  fit <- suppressMessages(idfa(x, 2, cor = "mixed"))
  values <- scale(prepare_categories(fit, fit$problem$sample)$values, scale = c(rep(1, 5), sd(z[, 6])))
  covariance <- implied_category_covariance(fit)
  expect_near(covariance, cov(values), 0.03)
  seen <- c(TRUE, FALSE, TRUE, TRUE, FALSE, TRUE)
  weights <- solve(covariance[seen, seen], (fit$H / fit$scale)[seen, ])
  expect_near(category_regression(fit)(seen), weights)
  # An answer beyond those fitted is scored as the end.
  top <- replace(x[1, ], 1, 4)
  expect_identical(predict(fit, replace(top, 1, 5)), predict(fit, top))
  expect_caution(predict(fit, replace(top, 1, 9)), "scores", "q1.*far beyond")
})

test_that("ordinal RMSEA and CFI from 250 rows are those of the population", {
  withr::local_seed(1)
  items <- as.matrix(na.omit(bfi_items()))
  indices <- function(x) {
    fit <- suppressMessages(idfa(x, 5, cor = "polychoric", check = FALSE))
    summary(fit)$indices[c("RMSEA", "CFI")]
  }
  bias <- rowMeans(replicate(20, indices(items[sample(nrow(items), 250), ]))) - indices(items)
  expect_lt(abs(bias[["RMSEA"]]), 0.006)
  expect_lt(abs(bias[["CFI"]]), 0.015)
})

test_that("straight-lining is counted, and warned of where it contradicts reversed items", {
  items <- bfi_items()[1:600, ]
  expect_identical(idfa_screen(items)$findings, character())
  items[1:30, ] <- rep(c(1L, 6L), 15)
  items[1, 3] <- NA
  screen <- idfa_screen(items)
  expect_true(all(1:30 %in% screen$straight$rows))
  expect_lt(length(screen$straight$rows), 33)
  expect_output(print(screen), "one answer throughout the 25 items that range from 1 to 6")
  text <- tryCatch(suppressMessages(idfa(items, 5)), idfa_warning_suspect = conditionMessage)
  kept <- items[-screen$straight$rows, ]
  eval(str2lang(strsplit(text, "\n")[[1]][[2]]))
  expect_identical(items, kept)
})

test_that("honest rows of one answer get no warning", {
  withr::local_seed(1)
  z <- scale_data(1000, 1, 8, loadings = rep(0.85, 8))
  reversed <- function(x, j) replace(x, col(x) %in% j, max(x) - x[, j])
  honest <- list(
    cut_to(z), reversed(cut_to(z, c(0.5, 0.5)), 1), reversed(cut_to(z, c(0.1, 0.8, 0.1)), 1:4),
    reversed(cut_to(scale_data(1000, 1, 6, loadings = rep(0.6, 6)), c(0.5, 0.5)), 1:3)
  )
  for (x in honest) {
    screen <- idfa_screen(x)
    expect_gt(length(screen$straight$rows), 9)
    expect_identical(screen$findings, character())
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

test_that("Procrustes congruence ignores the rotation's noise, but not a real difference", {
  withr::local_seed(1)
  x <- scale_data(1500, 2, 5, phi = 0.85)
  groups <- idfa_groups(x, 2, rep(1:5, 300), rotation = "oblimin", robust = FALSE)
  separate <- combn(groups$fits, 2, \(two) diag(congruence(two[[1]]$loadings, two[[2]]$loadings)))
  expect_identical(dim(groups$procrustes), dim(t(separate)))
  expect_gt(min(groups$procrustes), min(separate) + 0.1)
  expect_match(capture.output(groups)[1:8], "after Procrustes", all = FALSE)
  x <- scale_data(1000, 2, 5)
  x[501:1000, ] <- x[501:1000, c(6, 7, 3:5, 1, 2, 8:10)]
  expect_lt(max(idfa_groups(x, 2, rep(1:2, each = 500), robust = FALSE)$procrustes), 0.8)
})

test_that("reports say what they assume: values missing at random, and no rival optimum", {
  x <- factor_data(400, 8, 2)
  summarised <- \(share) capture.output(summary(idfa(with_gaps(x, share), 2, missing = "pairwise")))
  expect_match(summarised(0.2), "20% are missing", all = FALSE)
  expect_no_match(summarised(0.02), "are missing")

  items <- na.omit(bfi_items())
  expect_message(confint(idfa(items, 4, robust = TRUE)), class = "idfa_message_rival")
  expect_silent(confint(idfa(items, 5, robust = TRUE)))
  groups <- idfa_groups(rbind(items, items), 4, gl(2, nrow(items)), robust = FALSE, check = FALSE)
  expect_output(print(groups), "rival optimum")
})
