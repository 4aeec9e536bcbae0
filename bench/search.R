# How often the default search misses the best optimum, on small samples of real data.

real_tables <- function() {
  complete <- function(x) as.matrix(stats::na.omit(Filter(is.numeric, as.data.frame(x))))
  moods <- psychTools::msq[1:75]
  lapply(list(
    psych::bfi[1:25], psychTools::spi[11:145], psychTools::epi, psychTools::ability,
    moods[colMeans(is.na(moods)) < 0.1], MASS::Boston, load_data("Sonar", "mlbench"),
    load_data("Vehicle", "mlbench"), load_data("Ionosphere", "mlbench"),
    load_data("Satellite", "mlbench"), load_data("spam", "kernlab")
  ), complete)
}

# Correlation matrices of 80 to 500 rows and 12 to 60 columns. The factors number from half as many
# as the eigenvalues above 1 to one more than those.
draw_cases <- function(count, seed) {
  tables <- real_tables()
  set.seed(seed)
  pick <- function(from, to) from - 1L + sample.int(to - from + 1L, 1L)
  cases <- list()
  while (length(cases) < count) {
    x <- tables[[pick(1L, length(tables))]]
    p <- pick(12L, min(60L, ncol(x)))
    x <- x[sample.int(nrow(x), pick(80L, min(500L, nrow(x)))), sample.int(ncol(x), p)]
    if (qr(cbind(1, x), tol = 1e-4)$rank <= p) next
    large <- sum(eigen(stats::cor(x), only.values = TRUE)$values > 1)
    k <- pick(ceiling(large / 2), large + 1L)
    if ((p - k)^2 >= p + k) cases <- c(cases, list(list(cor = stats::cor(x), n = nrow(x), k = k)))
  }
  cases
}

case_divergence <- function(case, ...) {
  idfa(covmat = case$cor, factors = case$k, rotation = "none", ...)$divergence
}

bench_search <- function(count = 900L, seed = 2026L) {
  excess <- unlist(parallel::mclapply(draw_cases(count, seed), function(case) {
    2 * case$n * (case_divergence(case) - case_divergence(case, starts = 1000L, seed = 2L))
  }, mc.cores = 2L))
  data.frame(
    cases = count, `worse than the best of 1,000 starts` = sum(excess > 1e-3),
    `largest excess in chi-square` = figure(max(excess, 0)), check.names = FALSE
  )
}
