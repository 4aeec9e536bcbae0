random_model <- function(p, k) {
  list(H = matrix(rnorm(p * k), p), D = runif(p, 0.2, 2), Q = matrix(rnorm(k^2), k) + 3 * diag(k))
}

lifted <- function(model) lift_model(model$H, model$D, model$Q)

for_random_problems <- function(check) {
  withr::local_seed(1)
  for (i in 1:12) {
    p <- sample(6:10, 1)
    k <- sample(1:3, 1)
    check(random_covariance(p), random_model(p, k), p, k)
  }
}

iterate <- function(sigma0, model, steps, method = "aml") {
  suppressWarnings(idfa(
    covmat = sigma0, factors = ncol(model$H), start = model[c("H", "D")], rotation = "none",
    method = method, max_iter = steps, tol = 0
  ), classes = "idfa_warning_convergence")
}

test_that("the divergence and the lifted matrix follow their formulas", {
  for_random_problems(function(sigma0, model, p, k) {
    sigma <- model_matrix(model)
    expect_near(i_divergence(sigma0, sigma), plain_divergence(sigma0, sigma))
    expect_near(i_divergence(sigma0, sigma0), 0, 1e-14)
    cross <- model$H %*% model$Q
    expect_near(lifted(model), rbind(cbind(sigma, cross), cbind(t(cross), crossprod(model$Q))))
    expect_identical(lift_model(model$H, diag(model$D), model$Q), lifted(model))
  })
  expect_identical(i_divergence(matrix(1, 2, 2), diag(2)), Inf)
})

test_that("the first projection obeys its Pythagorean law", {
  for_random_problems(function(sigma0, model, p, k) {
    sigma <- random_covariance(p + k)
    best <- project_observed(sigma, sigma0)
    other <- project_observed(random_covariance(p + k), sigma0)
    expect_near(best[1:p, 1:p], sigma0)
    expect_near(i_divergence(best, sigma), i_divergence(sigma0, sigma[1:p, 1:p]))
    expect_near(i_divergence(other, sigma), i_divergence(other, best) + i_divergence(best, sigma))
  })
})

test_that("the second projection obeys its Pythagorean law", {
  for_random_problems(function(sigma0, model, p, k) {
    sigma <- random_covariance(p + k)
    best <- project_model(sigma, k)
    expect_near(best$sigma, lifted(best))
    expect_near(
      i_divergence(sigma, lifted(model)),
      i_divergence(sigma, best$sigma) + i_divergence(best$sigma, lifted(model))
    )
  })
})

test_that("the two projections make one step of either algorithm", {
  for_random_problems(function(sigma0, model, p, k) {
    composed <- project_model(project_observed(lifted(model), sigma0), k)
    for (method in c("aml", "aml_sqrtfree")) {
      fit <- iterate(sigma0, model, 1, method)
      expect_near(tcrossprod(fit$H), tcrossprod(composed$H))
      expect_near(fit$D, composed$D)
    }
  })
})

test_that("both algorithms return the paper's t-th iterate", {
  for_random_problems(function(sigma0, model, p, k) {
    expected <- Reduce(function(at, i) plain_step(at, sigma0), 1:15, model)
    for (method in c("aml", "aml_sqrtfree")) {
      fit <- iterate(sigma0, model, 15, method)
      expect_near(tcrossprod(fit$H), tcrossprod(expected$H))
      expect_near(fit$D, expected$D)
      expect_identical(fit$trace$step, c("start", rep(method, 15)))
    }
    expect_near(model_matrix(iterate(sigma0, model, 0)), model_matrix(model))
  })
})

test_that("the second algorithm stays stable over hundreds of steps", {
  fit <- idfa(covmat = harman, factors = 3, method = "aml_sqrtfree", tol = 1e-12)
  expect_gt(fit$iterations, 200)
  expect_near(fit$divergence, 1.10985451)
})

test_that("properties (a) to (d) hold along the iteration", {
  for_random_problems(function(sigma0, model, p, k) {
    for (steps in c(1, 4, 20)) {
      fit <- iterate(sigma0, model, steps)
      expect_true(all(fit$D > 0 & fit$D <= diag(sigma0)))
      expect_gt(min(eigen(plain_step(fit, sigma0)$R)$values), 0)
      expect_identical(qr(fit$H)$rank, k)
      expect_gt(min(eigen(sigma0 - tcrossprod(fit$H))$values), -1e-10)
    }
  })
})

test_that("(e) an exact model is a fixed point", {
  for_random_problems(function(sigma0, model, p, k) {
    fit <- iterate(model_matrix(model), model, 3)
    expect_near(tcrossprod(fit$H), tcrossprod(model$H))
    expect_near(fit$D, model$D)
  })
})

test_that("(f) a step gains the sum of two divergences", {
  for_random_problems(function(sigma0, model, p, k) {
    completed <- project_observed(lifted(model), sigma0)
    following <- project_model(completed, k)$sigma
    gain <- i_divergence(following, lifted(model)) +
      i_divergence(completed, project_observed(following, sigma0))
    expect_near(-diff(iterate(sigma0, model, 1)$trace$divergence), gain)
  })
})

test_that("(g) limit points satisfy the fixed-point equations", {
  for (seed in 1:4) {
    sigma0 <- cov(factor_data(200, 9, 2, seed))
    for (method in c("auto", "aml", "aml_sqrtfree")) {
      fit <- idfa(covmat = sigma0, factors = 2, method = method, tol = 1e-10)
      expect_near((sigma0 - tcrossprod(fit$H)) %*% (fit$H / fit$D), fit$H, 1e-7)
      expect_near(fit$D, diag(sigma0 - tcrossprod(fit$H)))
    }
  }
})

test_that("the paper's functions refuse matrices that do not suit", {
  expect_refusal(i_divergence(diag(2), diag(3)), "matrix", "one size")
  expect_refusal(i_divergence(diag(2), matrix(1, 2, 2)), "matrix", "positive definite")
  expect_refusal(i_divergence(rbind(1:2, 2:1), diag(2)), "matrix", "semidefinite")
  expect_refusal(i_divergence(rbind(c(1, 0.5), 0:1), diag(2)), "matrix", "symmetric")
  expect_refusal(i_divergence(NA * diag(2), diag(2)), "matrix", "missing")
  expect_refusal(lift_model(matrix(1, 3), 1:2, 1), "matrix", "`D`")
  expect_refusal(lift_model(matrix(1, 3), 1:3, 0), "matrix", "`Q`")
  expect_refusal(project_observed(diag(3), diag(3)), "matrix", "larger")
  expect_refusal(project_model(diag(3), 3), "argument", "`factors`")
})
