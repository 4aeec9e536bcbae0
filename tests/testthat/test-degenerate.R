degenerate_data <- function() {
  n <- sample(c(3:12, 40), 1)
  p <- sample(c(2:9, 110), 1)
  x <- tcrossprod(
    matrix(rnorm(2 * n), n), matrix(rnorm(2 * p), p)
  ) + rnorm(n * p, sd = 10^sample(c(0, 0, 0, -3, -7), 1))
  j <- sample(p, 2)
  for (harm in sample(9, sample(0:3, 1))) {
    x[, j[[1]]] <- switch(harm,
      x[, j[[2]]],
      x[, j[[2]]] + rnorm(n, sd = 10^-runif(1, 2, 9)),
      x[, j[[1]]] * 10^runif(1, -170, 170),
      x[, j[[1]]] + 10^runif(1, 3, 17),
      replace(x[, j[[1]]], 1, 1e9),
      replace(0 * x[, j[[1]]], 1, 1),
      replace(x[, j[[1]]], sample(n, n %/% 2), NA),
      sign(x[, j[[1]]]),
      rowSums(x)
    )
    j <- rev(j)
  }
  x
}

test_that("degenerate input gives a finite fit or one of our own conditions", {
  local_null_device()
  fitted <- 0
  for (seed in seq_len(as.integer(Sys.getenv("IDFA_DEGENERATE_CASES", "150")))) {
    withr::local_seed(seed)
    x <- degenerate_data()
    args <- list(
      factors = sample(min(4, ncol(x) - 1), 1),
      rotation = sample(c("none", "varimax", "promax", "oblimin"), 1),
      method = sample(c("auto", "auto", "aml", "aml_sqrtfree"), 1), max_iter = 200, starts = 3
    )
    args <- c(args, if (seed %% 4 == 0) {
      list(covmat = suppressWarnings(cov(x, use = "pairwise")), n.obs = 50, smooth = seed %% 8 == 0)
    } else {
      list(
        x = x, missing = sample(c("listwise", "pairwise", "fiml"), 1),
        scores = sample(score_types, 1)
      )
    })
    outcome <- tryCatch(
      suppressMessages(suppressWarnings(classes = "idfa_warning", {
        fit <- do.call(idfa, args)
        capture.output(print(fit), print(summary(fit)))
        plot(fit)
        numbers <- fit[c("loadings", "Phi", "uniquenesses", "H", "D", "objective")]
        finite <- all(is.finite(unlist(numbers))) && !any(
          is.nan(c(fit$scores, fit$divergence, summary(fit)$indices))
        )
        if (finite) "fitted" else "not finite"
      })),
      idfa_error = function(e) "refused", condition = conditionMessage
    )
    expect_true(outcome %in% c("fitted", "refused"), label = paste("seed", seed, outcome))
    fitted <- fitted + (outcome == "fitted")
  }
  expect_gt(fitted, 50)
})
