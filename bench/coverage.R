# How often 95% intervals hold the true parameter: 9 variables, 2 correlated factors, 300 rows.

bench_coverage <- function(samples = 300L) {
  pattern <- cbind(c(8, 7, 7, 6, 5, 1, 0, 2, 0), c(0, 1, 0, 2, 3, 7, 6, 5, 7)) / 10
  common <- pattern %*% t(chol(matrix(c(1, 0.3, 0.3, 1), 2L)))
  unique <- 1 - rowSums(common^2)
  population <- tcrossprod(common) + diag(unique)
  draws <- list(normal = stats::rnorm, skewed = function(n) stats::rexp(n) - 1)
  designs <- data.frame(
    data = c("normal", "normal", "skewed"), rotation = c("varimax", "oblimin", "varimax")
  )
  rows <- Map(function(data, rotation) {
    truth <- idfa(covmat = population, factors = 2L, rotation = rotation)
    covered <- parallel::mclapply(seq_len(samples), function(seed) {
      set.seed(seed)
      noise <- function(columns) matrix(draws[[data]](300L * columns), 300L)
      x <- tcrossprod(noise(2L), common) + noise(9L) * rep(sqrt(unique), each = 300L)
      interval_coverage(idfa(x, 2L, rotation = rotation), x, truth)
    }, mc.cores = 2L)
    shares <- rowMeans(simplify2array(covered), dims = 2L, na.rm = TRUE)
    shares <- ifelse(is.nan(shares), "", sprintf("%.1f%%", 100 * shares))
    data.frame(data, rotation, interval = rownames(shares), shares)
  }, designs$data, designs$rotation)
  do.call(rbind, rows)
}

# The share of each type of parameter that each kind of interval covers.
interval_coverage <- function(fit, x, truth) {
  # The sample may put the true factors in another order.
  turn <- idfa:::alignment(unclass(truth$loadings), unclass(fit$loadings))
  truth$loadings <- truth$loadings %*% turn
  truth$Phi <- crossprod(turn, truth$Phi %*% turn)
  values <- idfa:::parameter_values(truth)
  tables <- list(
    analytic = if (length(fit$heywood) == 0L) tidy(fit, conf.int = TRUE),
    bootstrap = tidy(idfa_bootstrap(fit, x, 199L))
  )
  types <- c(loadings = "loading", correlations = "correlation", uniquenesses = "uniqueness")
  t(vapply(tables, function(table) {
    inside <- table$conf.low <= values & values <= table$conf.high
    vapply(types, function(type) mean(inside[table$type == type]), 0)
  }, numeric(3L)))
}
