# The reference distribution of the scaled statistic where a few units carry most of the weight. Its
# large-sample mean is then too low, so the mean and the variance come from a simulation instead.

# Returns the simulated `ratio` of the statistic's mean to its degrees of freedom, and its
# `effective` degrees of freedom, or NULL if most samples cannot be tested. Up to 40 samples are
# drawn, ten at a time, until the observed `statistic` is below their mean or far above it.
simulated_reference <- function(fit, statistic) {
  draw <- model_sampler(fit)
  progress <- progress_reporter("Scaled test", fit$control$verbose)
  fit$control$verbose <- FALSE
  simulate <- function(index) {
    other <- refit(fit, draw())
    scaled_statistic(other)$statistic * fit$dof / other$dof # pairs never seen together cost df
  }
  values <- NULL
  for (done in c(0L, 10L, 20L, 30L)) {
    results <- map_tasks(1:10, simulate, seed = fit$control$seed, here = TRUE, done = done)
    # Repeated values come only from a design too small to vary.
    values <- unique(Filter(is.finite, c(values, unlist(results[!is_failure(results)]))))
    count <- length(values)
    distance <- if (count >= 10L) (statistic - mean(values)) / stats::sd(values) else 1
    if (!isTRUE(distance >= 0 && distance <= 6)) break
    if (!is.null(progress)) progress((done + 10) / 40)
  }
  if (count >= (done + 10) / 2) {
    # The variance is that of a new value about the estimated mean, as in a t distribution.
    variance <- stats::var(values) * (1 + 1 / count) * (count - 1) / (count - 3)
    list(ratio = mean(values) / fit$dof, effective = 2 * mean(values)^2 / variance)
  }
}

# Returns a function that draws a sample in which the fitted model is true. It has the fit's design,
# missing cells and thresholds. Where values are analysed as they are, its noise is drawn from the
# whitened rows, as by Bollen and Stine (1992), and so has their tails. Otherwise it is normal.
model_sampler <- function(fit) {
  sample <- fit$problem$sample
  if (count_imputations(sample) > 1L) sample <- one_imputation(sample, 1L)
  values <- as.matrix(sample$values)
  root <- symmetric_power(implied_correlation(fit), 1 / 2)
  noise <- function(n) matrix(stats::rnorm(n * ncol(root)), n)
  if (kind_of(fit)$of_values) {
    z <- scale(values[weighted_rows(sample), , drop = FALSE])
    z[is.na(z)] <- with_seed(fit$control$seed, stats::rnorm(sum(is.na(z))))
    white <- qr.Q(qr(scale(z))) * sqrt(nrow(z))
    noise <- function(n) white[sample.int(nrow(white), n, TRUE), , drop = FALSE]
  }
  function() {
    drawn <- matrix_product(clustered_noise(sample, noise, fit$icc), root, fit$control$threads)
    for (name in names(fit$thresholds)) {
      j <- match(name, sample$variables)
      drawn[, j] <- findInterval(drawn[, j], fit$thresholds[[name]])
    }
    # FIML starts from the fit's means. It gets complete rows, since each pattern of gaps is costly.
    if (kind_of(fit)$means) {
      drawn <- t(t(drawn) * fit$scale + fit$center)
    } else {
      drawn[is.na(values)] <- NA
    }
    replace(sample, "values", list(drawn))
  }
}
