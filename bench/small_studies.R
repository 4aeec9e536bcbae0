# Surrogate variables in studies of 6 to 24 samples, at the number that idfa_select() recommends.

# Each has a row for each sample. The counts are those of 72 healthy kidneys, from The Cancer Genome
# Atlas by way of the SimSeq package.
small_study_sets <- function() {
  kidney <- load_data("kidney", "SimSeq")
  counts <- t(kidney$counts[, kidney$treatment == "Non-Tumor"])
  c(list(`kidney counts` = counts[, apply(counts, 2L, min) >= 20L]), expression_sets())
}

# Each takes the samples' first principal component, and gives the `outcome` and any `pairs`.
small_outcomes <- list(
  `two groups` = function(first) list(outcome = cbind(seq_along(first) %% 2)),
  confounded = function(first) {
    follows <- first + stats::rnorm(length(first))
    list(outcome = cbind(as.double(follows > stats::median(follows))))
  },
  paired = function(first) {
    list(outcome = cbind(seq_along(first) %% 2), pairs = gl(length(first) / 2, 2L))
  },
  continuous = function(first) list(outcome = scale(stats::rnorm(length(first))) / 2),
  `three groups` = function(first) list(outcome = outer(seq_along(first) %% 3, 1:2, "==") + 0)
)

# Counts become logarithms of counts per million.
on_log_scale <- function(x) if (is.integer(x)) log2((x + 0.5) / rowSums(x) * 1e6) else x

# The `true` variables get effects of 3 standard deviations at 6 samples, and smaller ones at more.
# Counts get theirs by binomial thinning (Gerard, 2020), which keeps their noise real.
with_effects <- function(x, outcome, true) {
  sizes <- 3 * sqrt(6 / nrow(x)) * apply(on_log_scale(x)[, true], 2L, stats::sd)
  signs <- matrix(sample(c(-1, 1), ncol(outcome) * length(true), TRUE), ncol(outcome))
  effects <- outcome %*% signs * rep(sizes, each = nrow(x))
  x[, true] <- if (is.integer(x)) {
    kept <- 2^sweep(effects, 2L, apply(effects, 2L, max))
    stats::rbinom(length(kept), x[, true], kept)
  } else {
    x[, true] + effects
  }
  on_log_scale(x)
}

# Returns the number of factors, and limma's false discoveries and power with and without them.
small_study <- function(genes, n, design) {
  x <- genes[sample.int(nrow(genes), n), sample.int(ncol(genes), 2000L)]
  study <- small_outcomes[[design]](drop(scale(svd(scale(on_log_scale(x)), 1L, 0L)$u)))
  true <- 1:200
  x <- with_effects(x, study$outcome, true)
  adjusted <- function(f, ...) {
    f(x, ..., protect = study$outcome, covariates = study$pairs, threads = 1L)
  }
  factors <- adjusted(idfa_select, 1L, folds = 0L, starts = 1L)$recommended
  surrogates <- if (factors > 0L) predict(adjusted(idfa, factors))
  pairs <- if (!is.null(study$pairs)) stats::model.matrix(~ study$pairs)[, -1L]
  tested <- 1L + seq_len(ncol(study$outcome))
  rates <- function(scores) discovery_rates(x, cbind(1, study$outcome, pairs, scores), tested, true)
  c(factors, rates(surrogates), rates(NULL))
}

small_study_table <- function() {
  sets <- small_study_sets()
  over_cells(c(6L, 12L, 24L), names(small_outcomes), function(n, outcome) {
    runs <- lapply(sets, function(genes) {
      over_samples(calibration_samples(50L), 5L, function() small_study(genes, n, outcome))
    })
    all <- do.call(rbind, runs)
    data.frame(
      samples = n, outcome, factors = round(mean(all[, 1L]), 1L),
      rate_cells(do.call(cbind, lapply(runs, function(run) run[, 2:3])), names(sets)),
      rate_cells(all[, -1L], c("all three", "unadjusted")),
      check.names = FALSE
    )
  })
}
