# Whether the indices and scores of ordinal items, which users report, are right.

# The truth is the instrument's own figure, from all its rows.
real_indices_table <- function() {
  instruments <- real_instruments()[c("bfi", "epi", "PANAS", "sai", "tai", "ability")]
  over_cells(names(instruments), c(250L, 600L), function(name, n) {
    instrument <- instruments[[name]]
    indices <- function(x) {
      fit <- fit_answers(x, instrument$scales, "polychoric", rotation = "none")
      fit$inference$scaled$indices[c("RMSEA", "CFI", "TLI")] %||% rep(NA, 3L)
    }
    runs <- over_samples(calibration_samples(100L), 3L, \() indices(draw_people(instrument, n)))
    truth <- silently(indices(instrument$items))
    cells <- sprintf("%.3f (%.3f)", colMeans(runs, na.rm = TRUE), truth)
    data.frame(instrument = name, N = n, t(stats::setNames(cells, names(truth))))
  })
}

# Each has the loadings of ten items on one factor, and their thresholds.
score_populations <- list(
  `two strong items endorsed by 4%` = list(
    rep(c(0.95, 0.6), c(2L, 8L)), as.list(rep(c(1.8, 0), c(2L, 8L)))
  ),
  `one such item of four categories` = list(
    rep(c(0.95, 0.6), c(1L, 9L)), rep(list(c(1.8, 2.1, 2.4), c(-0.8, 0, 0.8)), c(1L, 9L))
  ),
  `skewed items, equal loadings` = list(rep(0.7, 10L), rep(list(c(-0.13, 0.52, 1.04, 1.64)), 10L)),
  `binary items, equal loadings` = list(rep(0.6, 10L), as.list(seq(-1.5, 1.5, length.out = 10L))),
  `symmetric items, equal loadings` = list(rep(0.6, 10L), rep(list(c(-1.3, -0.5, 0.5, 1.3)), 10L))
)

scores_cell <- function(name, n) {
  loadings <- score_populations[[name]][[1L]]
  draw <- function(n) {
    factor <- stats::rnorm(n)
    x <- factor %o% loadings + matrix(stats::rnorm(10L * n), n) %*% diag(sqrt(1 - loadings^2))
    for (j in 1:10) x[, j] <- findInterval(x[, j], score_populations[[name]][[2L]][[j]])
    list(x = x, factor = factor)
  }
  runs <- over_samples(calibration_samples(100L), 3L, function() {
    fit <- idfa(draw(n)$x, 1L, cor = "polychoric", check = FALSE, threads = 1L)
    new <- draw(5000L)
    c(
      stats::cor(cbind(predict(fit, new$x), rowSums(new$x)), new$factor),
      idfa_reliability(fit)$factors$determinacy
    )
  })
  figures <- sprintf("%.3f", colMeans(runs, na.rm = TRUE))
  names(figures) <- c("regression scores", "plain sum", "determinacy")
  data.frame(items = name, N = n, t(figures), check.names = FALSE)
}

straight_cell <- function(name, instruments) {
  x <- instruments[[name]]$items
  shares <- c(0, 0.02, 0.05)
  warned <- vapply(shares, function(share) {
    mean(over_samples(calibration_samples(100L), 1L, function() {
      sample <- draw_people(instruments[[name]], 500L)
      careless <- seq_len(500L * share)
      sample[careless, ] <- sample(min(x):max(x), length(careless), replace = TRUE)
      any(grepl("one answer throughout", plain_fit(sample, 1L, threads = 1L)$doubts))
    }))
  }, 0)
  cells <- stats::setNames(percent(warned), paste0(100 * shares, "% careless"))
  data.frame(instrument = name, t(cells), check.names = FALSE)
}

advice_tables <- list(
  indices_real = real_indices_table,
  scores = function() over_cells(names(score_populations), c(300L, 1000L), scores_cell),
  straight = function() {
    instruments <- real_instruments()
    do.call(rbind, lapply(names(instruments), straight_cell, instruments))
  }
)
