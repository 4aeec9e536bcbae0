# Eight items with two factors within clusters, and one between them.
two_levels <- function(sizes, seed = 1) {
  withr::local_seed(seed)
  id <- rep(seq_along(sizes), sizes)
  between <- scale_data(length(sizes), 1, 8, loadings = rep(0.8, 8))
  structure(data.frame(scale_data(length(id), 2, 4) + 0.7 * between[id, ], id), between = between)
}
fit_level <- function(data, level, factors = 1 + (level == "within"), ...) {
  suppressMessages(idfa(data, factors, cluster = "id", level = level, ...))
}
covariance_of <- function(fit) fit$correlation * tcrossprod(fit$scale)

test_that("each level has the covariances of the analysis of variance", {
  data <- two_levels(rep(c(2, 5, 12), 30))
  parts <- split(data[1:8], data$id)
  own <- lapply(parts, cov)
  sizes <- sapply(parts, nrow)
  within <- fit_level(data, "within")
  between <- fit_level(data, "between")
  expect_near(covariance_of(within), Reduce(`+`, Map(`*`, own, sizes - 1)) / sum(sizes - 1))
  means <- cov(t(sapply(parts, colMeans))) * 89 / 90
  expect_near(covariance_of(between), means - Reduce(`+`, Map(`/`, own, sizes)) / 90)
  expect_identical(c(nobs(within), nobs(between)), c(480, 90))
  expect_near(within$icc, between$scale^2 / (between$scale^2 + within$scale^2))
  total <- fit_level(data, "total")
  expect_identical(total$icc, within$icc)
  expect_output(print(summary(total)), "mixes the two levels.*set level.*ICC")
})

test_that("selections, groups and refits have the intraclass correlations of their own rows", {
  data <- two_levels(rep(5, 60))
  fit <- fit_level(data, "total", 2)
  expect_length(fit$icc, 8)
  chosen <- suppressMessages(idfa_select(data, 1:2, cluster = "id", simulations = 0, folds = 0))
  expect_identical(chosen$fits[["2"]]$icc, fit$icc)
  expect_identical(with_refitted_ridge(fit, 1)$icc, fit$icc)
  late <- data$id > 30
  groups <- suppressMessages(idfa_groups(data, 2, group = late, cluster = "id", robust = FALSE))
  expect_near(groups$fits[["TRUE"]]$icc, fit_level(data[late, ], "total", 2)$icc)
})

test_that("for clusters of one size they are lavaan's", {
  skip_if_not_installed("lavaan")
  data <- two_levels(rep(10, 150))[c(1:4, 9)]
  model <- paste("level:", 1:2, "\n f =~ q1 + q2 + q3 + q4", collapse = "\n")
  peer <- lavaan::lavInspect(lavaan::sem(model, data, cluster = "id", se = "none"), "h1")
  expect_near(covariance_of(fit_level(data, "within", 1)), peer[[1]]$cov, 1e-3)
  expect_near(covariance_of(fit_level(data, "between")), peer[[2]]$cov, 1e-3)
})

test_that("errors are those of deleting whole clusters, and so is the bootstrap's spread", {
  data <- two_levels(rep(c(6, 10, 20), 60))
  for (level in c("within", "between")) {
    refit <- function(data) fit_level(data, level, 1, variables = paste0("q", 1:4))
    fit <- refit(data)
    deleted <- sapply(1:180, function(i) coef(refit(data[data$id != i, ])))
    errors <- sqrt(diag(vcov(fit)))
    expect_near(errors / sqrt(179 / 180 * rowSums((deleted - rowMeans(deleted))^2)), 1, 0.06)
    boot <- suppressMessages(idfa_bootstrap(fit, replicates = 200, seed = 1))
    expect_near(median(tidy(boot)$std.error / errors), 1, 0.15)
  }
})

test_that("each level has its own number of factors, scores and reliability", {
  data <- two_levels(rep(8, 200))
  chosen <- function(level) {
    suppressMessages(idfa_select(data, 1, cluster = id, level = level))$recommended
  }
  expect_identical(c(chosen("within"), chosen("between")), 2:1)
  within <- fit_level(data, "within")
  expect_near(rowsum(predict(within), data$id), 0)
  expect_identical(augment(within, data)$.fs1, unname(predict(within)[, 1]))
  expect_refusal(augment(within, data[1600:1, ]), "undefined", "its own rows")
  data$id <- paste("class", data$id)
  between <- fit_level(data, "between")
  expect_identical(rownames(predict(between)), unique(data$id))
  reliability <- idfa_reliability(between)
  expect_near(reliability$total$raw_omega, 6.4^2 / (6.4^2 + 8 * 0.36), 0.02)
  expect_near(sd(predict(between)), reliability$factors$determinacy, 0.01)
  expect_output(print(reliability), "between the clusters' true means")
  expect_refusal(predict(between, data), "undefined", "`level`.*own rows")
})

test_that("what a level cannot use is named", {
  data <- two_levels(c(1, rep(6, 60)))
  expect_message(idfa(data, 2, cluster = id, level = "within"), "1 cluster of one row") |>
    suppressMessages()
  expect_identical(which(is.na(predict(fit_level(data, "within"))[, 1])), c(`1` = 1L))
  expect_refusal(idfa(data[1:8], 1, level = "within"), "argument", "needs `cluster`")
  expect_refusal(idfa_groups(data, 1, id > 9, level = "within"), "argument", "groups.*`level`")
  expect_refusal(fit_level(data, "within", weights = data$id + 0.5), "argument", "`weights`")
  expect_refusal(fit_level(data, "within", covariates = data["q1"]^2), "argument", "`covariates`")
  expect_refusal(fit_level(cbind(data, age = data$id^2), "within"), "column", "`age`.*within")
  day <- sequence(table(data$id))
  expect_refusal(fit_level(cbind(data, day), "between"), "column", "`day` has no variance between")
  faint <- cbind(data, noise = day + 0.8 * (-1)^data$id) # F is 6 * 0.8^2 / 3.5, or 1.1
  expect_warning(fit_level(faint, "between"), "`noise` varies between clusters no more than chance")
})
