# Missing data and the bootstrap beside their peers; streamed and sparse data against memory.

bench_features <- function() {
  items <- psych::bfi[1:25]
  complete <- stats::na.omit(items)
  fiml <- timed(function() idfa(items, 5L, missing = "fiml", rotation = "none"))
  lavaan <- timed(function() lavaan::efa(items, 5L, missing = "ml", se = "none", rotation = "none"))
  boot <- timed(function() idfa_bootstrap(idfa(complete, 5L), complete, 200L, seed = 1L))
  psych <- timed(function() psych::fa(complete, 5L, n.iter = 200L, fm = "ml", rotate = "varimax"))
  seconds <- c(fiml$seconds, lavaan$seconds, boot$seconds, psych$seconds)
  data.frame(
    work = c("FIML on bfi, 2,800 x 25, k = 5", "", "200 bootstrap replicates of bfi", ""),
    fitter = c("idfa", "lavaan", "idfa", "psych"),
    result = c(
      sprintf(
        "log-likelihood %.3f",
        c(logLik(fiml$result), lavaan::fitMeasures(lavaan$result[[1L]], "logl"))
      ),
      sprintf("divergence %.6f", c(boot$result$fit$divergence, psych$result$objective / 2))
    ),
    seconds = figure(seconds),
    `times faster` = figure(
      c(seconds[[2L]] / seconds[[1L]], NA, seconds[[4L]] / seconds[[3L]], NA)
    ),
    check.names = FALSE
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
  seconds <- system.time(fit <- idfa(idfa_moments(next_chunk), 5L))[["elapsed"]] - making
  c(seconds = seconds, peak = resident_bytes("VmHWM"), converged = fit$converged)
}

measure_sparse <- function(path) {
  x <- readRDS(path)
  seconds <- system.time(fit <- idfa(x, 10L, rotation = "none"))[["elapsed"]]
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
