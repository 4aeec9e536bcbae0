# Missing data beside a peer and complete data; streamed and sparse data against memory; the checks.

bench_missing <- function() {
  items <- psych::bfi[1:25]
  genes <- gappy <- leukaemia()
  set.seed(1L)
  gappy[sample(length(genes), 0.02 * length(genes))] <- NA
  spi <- as.matrix(psychTools::spi[11:145])
  set.seed(2L)
  draws <- stats::runif(length(spi))
  nearly_whole <- replace(spi, draws < 0.05, NA)
  spi[draws < 0.5] <- NA
  fiml <- function(x, k, ...) function() plain_fit(x, k, missing = "fiml", rotation = "none", ...)
  reached <- function(fit) {
    if (!inherits(fit, "idfa")) {
      return(sprintf("logLik %.3f", lavaan::fitMeasures(fit[[1L]], "logl")))
    }
    divergence <- if (is.finite(fit$divergence)) sprintf(", divergence %.5f", fit$divergence)
    paste0(sprintf("logLik %.3f", logLik(fit)), divergence)
  }
  rbind(
    race("bfi, k = 5", list(
      idfa = fiml(items, 5L),
      lavaan = function() lavaan::efa(items, 5L, missing = "ml", se = "none", rotation = "none")
    ), reached),
    race("ALL, k = 5", list(
      `idfa, complete` = function() plain_fit(genes, 5L, rotation = "none"),
      `2% missing` = fiml(gappy, 5L)
    ), reached) |> without_seconds(),
    race("spi, half missing", list(
      `idfa, k = 5` = fiml(spi, 5L), `k = 5, test = FALSE` = fiml(spi, 5L, test = FALSE),
      `k = 27, test = FALSE` = fiml(spi, 27L, test = FALSE)
    ), reached, 1L),
    race("spi, 5% missing", list(
      `idfa, k = 5` = fiml(nearly_whole, 5L),
      `with the scaled test` = fiml(nearly_whole, 5L, robust = TRUE)
    ), function(fit) sprintf("chi-square %.0f", glance(fit)$statistic), 1L)
  )
}

measure_stream <- function(rows) {
  set.seed(1L)
  loadings <- matrix(stats::rnorm(250L, sd = 0.5), 5L)
  size <- 20000L
  made <- making <- 0
  next_chunk <- function() {
    if (made >= rows) {
      return(NULL)
    }
    made <<- made + size
    making <<- making + system.time(
      chunk <- matrix(stats::rnorm(size * 5L), size) %*% loadings + stats::rnorm(size * 50L),
      gcFirst = FALSE
    )[["elapsed"]]
    chunk
  }
  time <- system.time(fit <- idfa(idfa_moments(next_chunk), 5L, rotation = "varimax"))
  c(seconds = time[["elapsed"]] - making, peak = resident_bytes("VmHWM"), converged = fit$converged)
}

measure_sparse <- function(path) {
  x <- readRDS(path)
  seconds <- system.time(fit <- plain_fit(x, 10L, rotation = "none"))[["elapsed"]]
  c(seconds = seconds, peak = resident_bytes("VmHWM"), converged = fit$converged)
}

# Counts with 2% filled: each column is used mostly by the rows of one of eleven topics.
sparse_counts <- function(size) {
  set.seed(1L)
  topic <- sample.int(11L, size, replace = TRUE)
  filled <- size %/% 50L
  rows <- lapply(seq_len(size), function(j) {
    sample.int(size, filled, prob = ifelse(topic == j %% 11L + 1L, 10, 1))
  })
  Matrix::sparseMatrix(
    unlist(rows), rep(seq_len(size), each = filled),
    x = 1 + stats::rpois(size * filled, 1), dims = c(size, size)
  )
}

bench_capacity <- function() {
  path <- withr::local_tempfile()
  saveRDS(sparse_counts(20000L), path, compress = FALSE)
  runs <- rbind(
    `streamed, 1 million x 50, k = 5` = in_new_process(measure_stream, 1e6),
    `streamed, 10 million x 50, k = 5` = in_new_process(measure_stream, 1e7),
    `sparse, 20,000 x 20,000, 2% filled, k = 10` = in_new_process(measure_sparse, path)
  )
  data.frame(
    work = rownames(runs), seconds = figure(runs[, "seconds"]),
    converged = runs[, "converged"] == 1,
    `peak MB, R included` = figure(runs[, "peak"] / 1e6), check.names = FALSE
  )
}

# Calls with and without the checks take turns, so that the machine's drift falls on both alike.
bench_checks <- function() {
  bfi <- stats::na.omit(psych::bfi[1:25])
  cases <- list(
    `bfi, k = 5` = list(bfi, 5L), `300 rows of bfi, k = 5` = list(bfi[1:300, ], 5L),
    `spi, k = 5` = list(psychTools::spi[11:145], 5L), `ALL, k = 5` = list(leukaemia(), 5L),
    `simulated, 200,000 x 50, k = 5` = list(simulated(200000L, 50L, 5L), 5L)
  )
  seconds <- vapply(cases, function(case) {
    time <- function(on) {
      timed(\() plain_fit(case[[1L]], case[[2L]], rotation = "varimax", check = on), 1L)$seconds
    }
    pairs <- replicate(31L, c(time(FALSE), time(TRUE)))
    c(stats::median(pairs[1L, ]), stats::median(pairs[2L, ] / pairs[1L, ]))
  }, numeric(2L))
  data.frame(
    work = names(cases), `seconds without` = figure(seconds[1L, ]),
    `the checks add` = sprintf("%.0f%%", 100 * (seconds[2L, ] - 1)), check.names = FALSE
  )
}
