# Confirmatory models of real items: their tests, intervals and speed, beside lavaan's.

# Returns the complete `rows` of a questionnaire, with its designed `key`.
keyed_items <- function(name) {
  x <- if (name == "bfi") psych::bfi else load_data(sub("panas", "msq", name), "psychTools")
  key <- switch(name,
    bfi = psych::bfi.keys,
    spi = psychTools::spi.keys[1:5],
    panas = list(
      positive = c(
        "active", "alert", "attentive", "determined", "enthusiastic", "excited", "inspired",
        "interested", "proud", "strong"
      ),
      negative = c(
        "afraid", "ashamed", "distressed", "guilty", "hostile", "irritable", "jittery", "nervous",
        "scared", "upset"
      )
    ),
    ability = split(colnames(x), sub("[.].*", "", colnames(x)))
  )
  list(name = name, key = key, rows = as.matrix(stats::na.omit(x[, sub("^-", "", unlist(key))])))
}

fit_key <- function(x, key, analysis, ...) {
  settings <- list(x, key = key, check = FALSE, threads = 1L, ...)
  do.call(idfa, c(settings, analyses[[analysis]][-1L]))
}

# The population in which the key's `fit` to the `items` is true, with any `correlated` residuals.
# draw() gives ordinal answers with the items' thresholds, or else real rows that are transformed to
# have the correlations `sigma` (Bollen and Stine, 1992).
keyed_population <- function(items, analysis, correlated = NULL) {
  complete <- sub("FIML", "Pearson", analysis)
  fit <- fit_key(items$rows, items$key, complete, correlated = correlated)
  white <- scale(items$rows) %*% idfa:::symmetric_power(stats::cor(items$rows), -1 / 2)
  draw <- function(n, sigma = stats::cov2cor(idfa:::implied_correlation(fit))) {
    x <- if (analysis == "polychoric") {
      draw_answers(list(root = chol(sigma), cuts = fit$thresholds), n)
    } else {
      white[sample.int(nrow(white), n, replace = TRUE), ] %*% idfa:::symmetric_power(sigma, 1 / 2)
    }
    x[stats::runif(length(x)) < analyses[[analysis]]$gaps] <- NA
    `colnames<-`(x, colnames(items$rows))
  }
  list(fit = fit, draw = draw)
}

# The pairs with the largest residuals. No two lie in the same scale, or between the same two.
largest_pairs <- function(fit, count) {
  left <- abs(fit$correlation - idfa:::implied_correlation(fit))
  scale <- max.col(idfa:::free_loadings(fit))
  pairs <- which(upper.tri(left), arr.ind = TRUE)
  pairs <- pairs[order(-left[pairs]), ]
  pairs <- pairs[!duplicated(matrix(scale[pairs], ncol = 2L)), ]
  lapply(seq_len(count), function(i) names(fit$D)[pairs[i, ]])
}

# For each of the `types`, the share of the intervals that hold the parameter of `truth`.
keyed_coverage <- function(fit, truth, types) {
  limits <- tryCatch(confint(fit), idfa_error = function(e) matrix(NA, 1L, 2L))
  inside <- limits[, 1L] <= coef(truth) & coef(truth) <= limits[, 2L]
  tapply(inside, idfa:::parameter_labels(fit)$type, mean, na.rm = TRUE)[types]
}

# The p-value that anova() gives the difference, or NA if it gives none.
difference_p <- function(small, large) {
  test <- idfa:::difference_test(small, large, TRUE)
  if (is.character(test)) NA else test[["p_value"]]
}

keyed_row <- function(items, analysis, n, runs, names) {
  shares <- stats::setNames(percent(colMeans(runs, na.rm = TRUE)), names)
  data.frame(items = items$name, analysis, N = n, t(shares), check.names = FALSE)
}

true_key_cell <- function(case, n) {
  population <- keyed_population(case$items, case$analysis)
  pairs <- largest_pairs(population$fit, 3L)
  key <- case$items$key
  runs <- over_samples(calibration_samples(case$samples), 6L, function() {
    x <- population$draw(n)
    fit <- fit_key(x, key, case$analysis)
    freer <- fit_key(x, key, case$analysis, correlated = pairs, robust = FALSE, starts = 1L)
    explored <- fit_answers(x, length(key), case$analysis, rotation = "none", robust = FALSE)
    p <- c(fit$PVAL %||% NA, difference_p(fit, freer), difference_p(fit, explored))
    shares <- keyed_coverage(fit, population$fit, c("loading", "correlation"))
    c(anyNA(c(p, shares)), p < 0.05, shares)
  })
  names <- c("refused", "rejected", "against pairs", "against EFA", "loadings", "correlations")
  keyed_row(case$items, case$analysis, n, runs, names)
}

true_pairs_cell <- function(case, n) {
  pairs <- largest_pairs(keyed_population(case$items, case$analysis)$fit, 3L)
  population <- keyed_population(case$items, case$analysis, pairs)
  runs <- over_samples(calibration_samples(case$samples), 3L, function() {
    fit <- fit_key(population$draw(n), case$items$key, case$analysis, correlated = pairs)
    shares <- keyed_coverage(fit, population$fit, "residual")
    c(anyNA(c(fit$PVAL %||% NA, shares)), (fit$PVAL %||% NA) < 0.05, shares)
  })
  keyed_row(case$items, case$analysis, n, runs, c("refused", "rejected", "residuals"))
}

# In each sample another item, drawn at random, also has a loading of 0.3 on another factor.
omission_cell <- function(case, n) {
  population <- keyed_population(case$items, case$analysis)
  truth <- population$fit
  free <- idfa:::free_loadings(truth)
  common <- function(at) {
    pattern <- replace(unclass(truth$loadings), at, 0.3)
    pattern %*% truth$Phi %*% t(pattern)
  }
  possible <- Filter(function(at) max(diag(common(at))) < 0.95, which(!free))
  runs <- over_samples(calibration_samples(100L), 3L, function() {
    at <- possible[[sample.int(length(possible), 1L)]]
    item <- rownames(free)[row(free)[at]]
    x <- population$draw(n, `diag<-`(common(at), 1))
    key <- case$items$key
    fit <- fit_key(x, key, case$analysis)
    key[[col(free)[at]]] <- c(key[[col(free)[at]]], item)
    p <- c(fit$PVAL, difference_p(fit, fit_key(x, key, case$analysis, robust = FALSE)))
    c(p < 0.05, fit$modifications$term[[1L]] == paste0(item, ":", names(key)[col(free)[at]]))
  })
  keyed_row(case$items, case$analysis, n, runs, c("rejected", "by the difference", "first index"))
}

lavaan_model <- function(key) {
  sums <- vapply(key, function(items) paste(sub("^-", "", items), collapse = " + "), "")
  paste(names(key), "=~", sums, collapse = "\n")
}

lavaan_key <- function(x, key, estimator, ...) {
  lavaan::cfa(
    lavaan_model(key), as.data.frame(x),
    estimator = estimator, ordered = estimator == "WLSMV", std.lv = TRUE, ...
  )
}

peer_cell <- function(case, n) {
  population <- keyed_population(case$items, case$analysis)
  estimator <- if (case$analysis == "polychoric") "WLSMV" else "MLR"
  samples <- c(MLR = 40L, WLSMV = 20L)[[estimator]]
  runs <- over_samples(calibration_samples(samples), 2L, function() {
    x <- population$draw(n)
    peer <- lavaan_key(x, case$items$key, estimator, se = "none", baseline = FALSE)
    tests <- lavaan::lavInspect(peer, "test")
    ours <- fit_key(x, case$items$key, case$analysis)$PVAL
    c(ours %||% NA, tests[[length(tests)]]$pvalue %||% NA) < 0.05
  })
  cbind(keyed_row(case$items, case$analysis, n, runs, c("idfa", "lavaan")), estimator, samples)
}

# Each questionnaire with each analysis that suits it. The slowest cases have fewer samples.
keyed_cases <- function(with_gaps = TRUE) {
  case <- function(analysis, name, samples) {
    list(items = keyed_items(name), analysis = analysis, samples = samples)
  }
  cases <- function(...) Map(case, ..., USE.NAMES = FALSE)
  c(
    cases("Pearson", c("bfi", "panas"), 200L),
    cases("polychoric", c("bfi", "panas", "ability"), c(200L, 200L, 100L)),
    if (with_gaps) cases("FIML", c("bfi", "panas"), 100L)
  )
}

keyed_tables <- list(
  keyed = function() over_cells(keyed_cases(), c(150L, 1000L), true_key_cell),
  keyed_pairs = function() over_cells(keyed_cases(), 300L, true_pairs_cell),
  keyed_peer = function() over_cells(keyed_cases(FALSE), 150L, peer_cell),
  keyed_omission = function() over_cells(keyed_cases(), 500L, omission_cell)
)

bench_confirmatory <- function() {
  cases <- list(
    `bfi, MLM` = list("bfi", "Pearson", "MLM"), `bfi, WLSMV` = list("bfi", "polychoric", "WLSMV"),
    `bfi, MLR with FIML` = list("bfi", "FIML", "MLR", missing = "ml"),
    `70 items of spi, MLM` = list("spi", "Pearson", "MLM")
  )
  do.call(rbind, Map(function(work, case) {
    items <- keyed_items(case[[1L]])
    x <- if (case[[2L]] == "FIML") psych::bfi[colnames(items$rows)] else items$rows
    ours <- function() {
      fit <- do.call(idfa, c(list(x, key = items$key), analyses[[case[[2L]]]][-1L]))
      confint(fit)
      summary(fit)$indices[["df"]]
    }
    theirs <- function() {
      lavaan::fitMeasures(do.call(lavaan_key, c(list(x, items$key), case[-(1:2)])))[["df"]]
    }
    if (work == names(cases)[[1L]]) c(ours(), theirs()) # loads both before any time counts
    race(work, list(idfa = ours, lavaan = theirs), function(df) paste("df", df), 1L)
  }, names(cases), cases))
}
