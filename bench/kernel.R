# The product Z'(Z G) and the correlation matrix, beside the reference BLAS and OpenBLAS.

# Runs in a new process, under the BLAS that it was started with.
measure_kernel <- function(threads) {
  options(matprod = "blas") # or R would first scan both operands for NaN
  rate <- function(flops, run) flops / timed(run, 5L, 0.1)$seconds / 1e9
  skinny <- function(x, k) {
    g <- matrix(stats::rnorm(ncol(x) * k), ncol(x))
    center <- colMeans(x)
    kernel <- idfa:::core_kernel_names()[[1L]]
    flops <- 4 * length(x) * k
    c(
      rate(flops, function() idfa:::core_kernel_product(x, center, g, kernel, threads)),
      rate(flops, function() crossprod(x, x %*% g))
    )
  }
  genes <- leukaemia()
  tall <- simulated(5000L, 1000L, 10L)
  flops <- length(tall) * 1000
  fit <- function(k) {
    timed(function() idfa(genes, k, rotation = "none", threads = threads), 5L)$seconds
  }
  list(
    rates = rbind(
      `Z'(Z G), 128 x 12,625, k = 5` = skinny(genes, 5L),
      `Z'(Z G), 128 x 12,625, k = 15` = skinny(genes, 15L),
      `Z'(Z G), 200 x 200,000, k = 10` = skinny(matrix(stats::rnorm(4e7), 200L), 10L),
      `Z'Z, 5,000 x 1,000` = c(
        rate(
          flops, function() idfa:::core_cross_products(tall, numeric(1000L), rep(1, 5000L), threads)
        ),
        rate(flops, function() crossprod(tall))
      )
    ),
    seconds = c(`whole fit of ALL, k = 5` = fit(5L), `whole fit of ALL, k = 15` = fit(15L))
  )
}

bench_kernel <- function() {
  rows <- lapply(1:2, function(threads) {
    reference <- in_new_process(measure_kernel, threads)
    tuned <- in_new_process(
      measure_kernel, threads,
      env = c(LD_PRELOAD = openblas_path(), OPENBLAS_NUM_THREADS = threads)
    )
    rbind(
      data.frame(
        work = rownames(reference$rates), threads = threads, unit = "GFLOP/s",
        idfa = figure(reference$rates[, 1L]), reference = figure(reference$rates[, 2L]),
        OpenBLAS = figure(tuned$rates[, 2L])
      ),
      data.frame(
        work = names(reference$seconds), threads = threads, unit = "seconds", idfa = "",
        reference = figure(reference$seconds), OpenBLAS = figure(tuned$seconds)
      )
    )
  })
  do.call(rbind, rows)
}
