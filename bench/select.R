# How often idfa_select() recommends the true number of factors.

# Simple structure with `sizes` items on each factor, whose loadings fall from 0.75 to 0.45. `last`
# replaces the last factor's. With `minor`, 50 further factors hold 15% of each uniqueness, and each
# has that share of the variance of the one before.
structured <- function(sizes, phi = 0.3, last = NULL, minor = NULL, answers = NULL) {
  loadings <- lapply(sizes, function(size) seq(0.75, 0.45, length.out = size))
  if (!is.null(last)) loadings[[length(sizes)]] <- last
  k <- length(sizes)
  common <- outer(rep(seq_len(k), sizes), seq_len(k), "==") * unlist(loadings)
  common <- common %*% t(chol(phi + (1 - phi) * diag(k)))
  p <- nrow(common)
  if (!is.null(minor)) {
    small <- matrix(stats::rnorm(50L * p), p) * rep(sqrt(minor)^(0:49), each = p)
    common <- cbind(common, small * sqrt(0.15 * (1 - rowSums(common^2)) / rowSums(small^2)))
  }
  shares <- if (!is.null(answers)) answer_shares[[answers]]
  cuts <- if (!is.null(shares)) rep(list(stats::qnorm(cumsum(shares)[-length(shares)])), p)
  replace(new_population("", common, cuts), "factors", sum(vapply(loadings, max, 0) > 0))
}

# Each gives a population with `k` factors and `each` items on a factor.
select_conditions <- list(
  `correlations 0.3` = function(k, each) structured(rep(each, k)),
  `correlations 0.5` = function(k, each) structured(rep(each, k), 0.5),
  `correlations 0.7` = function(k, each) structured(rep(each, k), 0.7),
  `a weak factor` = function(k, each) {
    sizes <- tabulate(rep_len(seq_len(k - 1L), k * each - 3L))
    structured(c(sizes, 3L), last = c(0.55, 0.45, 0.4))
  },
  `minor factors` = function(k, each) structured(rep(each, k), minor = 0.9),
  `skewed, Pearson` = function(k, each) structured(rep(each, k), 0.5, answers = "skewed"),
  `skewed, polychoric` = function(k, each) structured(rep(each, k), 0.5, answers = "skewed"),
  `binary, polychoric` = function(k, each) structured(rep(each, k), answers = "binary"),
  `a factor of two items` = function(k, each) {
    structured(c(rep(each, k - 1L), 2L), last = c(0.75, 0.65))
  },
  noise = function(k, each) structured(k * each, last = numeric(k * each))
)

selection_cell <- function(condition, n, k, each) {
  cor <- if (endsWith(condition, "polychoric")) "polychoric" else "pearson"
  over_samples(calibration_samples(100L), 4L, function() {
    population <- select_conditions[[condition]](k, each)
    x <- draw_answers(population, n)
    choice <- idfa_select(
      x, k,
      cor = cor, folds = 0L, rotation = "none", check = FALSE, threads = 1L,
      seed = sample.int(1e6, 1L)
    )
    found <- c(choice$recommended, choice$suggested[c("NEST", "parallel")])
    true <- population$factors
    c(found == true, choice$range[[1L]] <= true && true <= choice$range[[2L]])
  })
}

selection_row <- function(condition, shape, sizes = calibration_sizes) {
  runs <- lapply(sizes, selection_cell, condition = condition, k = shape[[1L]], each = shape[[2L]])
  runs <- lapply(runs, function(run) replace(run, is.na(run), FALSE))
  by_size <- vapply(runs, function(run) mean(run[, 1L]), 0)
  shares <- percent(c(by_size, colMeans(do.call(rbind, runs))))
  names(shares) <- c(paste("N =", sizes), "all", "NEST", "parallel", "within the range")
  data.frame(condition, t(shares), check.names = FALSE)
}

wide_selection_cell <- function(n, k) {
  runs <- over_samples(calibration_samples(100L), 1L, function() {
    x <- matrix(stats::rnorm(n * k), n) %*% matrix(stats::rnorm(600L * k, sd = 0.7), k, 600L)
    x <- x + stats::rnorm(length(x))
    choice <- idfa_select(x, 1L, folds = 0L, threads = 1L, seed = sample.int(1e6, 1L))
    choice$recommended == k
  })
  data.frame(rows = n, factors = k, right = percent(mean(runs %in% TRUE)))
}

# The instruments of psych and psychTools, with the number of scales that each was designed with.
real_instruments <- function() {
  data <- function(name) load_data(name, "psychTools")
  sai <- data("sai")
  instruments <- list(
    bfi = list(psych::bfi[1:25], 5L), epi = list(data("epi"), 3L),
    PANAS = list(data("msq")[panas_items], 2L), sai = list(sai[sai$time == 1, 4:23], 2L),
    tai = list(data("tai")[4:23], 2L), ability = list(data("ability"), 4L),
    spi = list(data("spi")[11:145], 5L)
  )
  lapply(instruments, \(x) list(items = as.matrix(stats::na.omit(x[[1L]])), scales = x[[2L]]))
}

draw_people <- function(instrument, n) instrument$items[sample.int(nrow(instrument$items), n), ]

real_selection_table <- function() {
  instruments <- real_instruments()
  runs <- lapply(instruments, function(instrument) {
    do.call(rbind, lapply(c(300L, 1000L), function(n) {
      over_samples(calibration_samples(if (ncol(instrument$items) > 100L) 5L else 25L), 3L, \() {
        x <- draw_people(instrument, n)
        choice <- idfa_select(x, 1L, folds = 0L, check = FALSE, threads = 1L)
        c(choice$recommended, choice$suggested[c("parallel", "NEST")]) - instrument$scales
      })
    }))
  })
  figures <- t(vapply(runs, function(excess) {
    c(mean(excess[, 1L] == 0), mean(abs(excess[, 1L]) <= 1), colMeans(excess))
  }, numeric(5L)))
  figures <- rbind(figures, mean = colMeans(figures))
  excess <- function(j) sprintf("%+.1f", figures[, j])
  data.frame(
    instrument = rownames(figures), scales = c(vapply(instruments, `[[`, 0L, "scales"), ""),
    `as designed` = percent(figures[, 1L]), `within one` = percent(figures[, 2L]),
    excess = excess(3L), `of parallel analysis` = excess(4L), `of NEST` = excess(5L),
    check.names = FALSE
  )
}

selection_tables <- list(
  factors_real = real_selection_table,
  factors = function() over_cells(names(select_conditions), list(c(4L, 6L)), selection_row),
  factors_fewer = function() over_cells(names(select_conditions), list(c(3L, 4L)), selection_row),
  factors_more = function() over_cells(names(select_conditions), list(c(6L, 7L)), selection_row),
  factors_wide = function() over_cells(c(12L, 60L), c(0L, 2L), wide_selection_cell)
)
