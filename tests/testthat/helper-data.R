harman <- datasets::Harman74.cor$cov

# Normal data from `k` factors of clearly different strength.
factor_data <- function(n, p, k, seed = 1) {
  withr::local_seed(seed)
  loadings <- matrix(rnorm(p * k, sd = 0.15), p)
  main <- cbind(seq_len(p), rep_len(seq_len(k), p))
  loadings[main] <- 1.3 - 0.5 * main[, 2] / k
  x <- tcrossprod(matrix(rnorm(n * k), n), loadings) + matrix(rnorm(n * p, sd = 0.8), n)
  colnames(x) <- paste0("v", seq_len(p))
  x
}

with_gaps <- function(x, share, seed = 1) {
  force(x)
  withr::local_seed(seed)
  replace(x, sample.int(length(x), share * length(x)), NA)
}

random_covariance <- function(p) crossprod(matrix(rnorm(2 * p * p), 2 * p)) / (2 * p)

bfi_items <- function() {
  testthat::skip_if_not_installed("psych")
  psych::bfi[1:25]
}

sparse_data <- function(n, p, seed = 1) {
  testthat::skip_if_not_installed("Matrix")
  x <- factor_data(n, p, 2, seed)
  Matrix::Matrix(x * (x > 0.8), sparse = TRUE)
}

local_null_device <- function(env = parent.frame()) withr::local_pdf(NULL, .local_envir = env)

# Workers load the installed package, which is not the code under test after load_all().
skip_unless_installed_copy <- function() {
  testthat::skip_if_not(file.exists(file.path(getNamespaceInfo("idfa", "path"), "Meta")))
}

# An open query on a database whose table `a` is `attitude`.
local_query <- function(sql = "select * from a", env = parent.frame()) {
  testthat::skip_if_not_installed("RSQLite")
  connection <- DBI::dbConnect(RSQLite::SQLite())
  DBI::dbWriteTable(connection, "a", datasets::attitude)
  result <- DBI::dbSendQuery(connection, sql)
  withr::defer(DBI::dbDisconnect(connection), env)
  withr::defer(DBI::dbClearResult(result), env)
  result
}

# Answers from 1 to 5.
likert_data <- function(n, p, k, seed = 1) {
  z <- scale(factor_data(n, p, k, seed))
  as.data.frame(array(findInterval(z, c(-1.3, -0.5, 0.4, 1.2)) + 1, dim(z), dimnames(z)))
}

# Normal data from `k` factors that correlate at `phi`, with `each` variables that load on each.
scale_data <- function(n, k, each, phi = 0.3, loadings = seq(0.75, 0.5, length.out = each)) {
  pattern <- kronecker(diag(k), loadings)
  sigma <- pattern %*% (phi + (1 - phi) * diag(k)) %*% t(pattern)
  diag(sigma) <- 1
  x <- matrix(rnorm(n * k * each), n) %*% chol(sigma)
  colnames(x) <- paste0("q", seq_len(ncol(x)))
  x
}

# Normal variables as answers of 0, 1, ... with these shares.
cut_to <- function(x, shares = c(0.45, 0.25, 0.15, 0.1, 0.05)) {
  x[] <- findInterval(x, qnorm(cumsum(shares)[-length(shares)]))
  x
}

# 12 strata that differ in their correlations, each with 2 to 4 clusters of 12 rows.
survey_data <- function() {
  withr::local_seed(1)
  stratum <- rep(rep(1:12, rep(2:4, 4)), each = 12)
  psu <- rep(sequence(rep(2:4, 4)), each = 12)
  n <- length(psu)
  shared <- factor_data(36, 6, 1, seed = 2)[rep(1:36, each = 12), ]
  x <- factor_data(n, 6, 1) + 0.4 * shared + outer(stratum - 6.5, c(1, 1, 1, 0, 0, 0)) / 3
  data.frame(x, stratum, psu, weight = runif(n, 1, 3))
}

wide_data <- function(n, p, k, seed = 1) {
  withr::local_seed(seed)
  matrix(rnorm(n * k), n) %*% matrix(rnorm(k * p, sd = 0.7), k) + rnorm(n * p)
}
