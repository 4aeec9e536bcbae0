# The populations from which the calibration draws: factor models, and shares of each answer.

answer_shares <- list(
  symmetric = c(0.1, 0.2, 0.4, 0.2, 0.1), skewed = c(0.45, 0.25, 0.15, 0.1, 0.05),
  binary = c(0.7, 0.3)
)

# `cuts` has each item's thresholds; without them, the variables stay normal.
new_population <- function(name, common, cuts = NULL) {
  sigma <- tcrossprod(common)
  diag(sigma) <- 1
  list(name = name, sigma = sigma, root = chol(sigma), factors = ncol(common), cuts = cuts)
}

# Simple structure, with loadings that fall from 0.75 to 0.5 within each factor.
grid_population <- function(items, answers = "normal", phi = 0.3) {
  k <- c(`20` = 4L, `30` = 5L, `60` = 6L)[[as.character(items)]]
  pattern <- kronecker(diag(k), seq(0.75, 0.5, length.out = items / k))
  shares <- answer_shares[[answers]]
  cuts <- if (!is.null(shares)) rep(list(stats::qnorm(cumsum(shares)[-length(shares)])), items)
  new_population(paste(items, answers), pattern %*% t(chol(phi + (1 - phi) * diag(k))), cuts)
}

# The model and the thresholds that fit some real items, from psychTools.
real_population <- function(name) {
  columns <- list(sai = 4:23, msq = 1:40, epi = 1:57, ability = 1:16)[[name]]
  k <- c(sai = 3L, msq = 4L, epi = 3L, ability = 4L)[[name]]
  x <- load_data(name, "psychTools")[, columns]
  fit <- silently(idfa(x, k, cor = "polychoric", missing = "pairwise", lower = 0.1, ridge = 1))
  common <- fit$H / fit$scale
  new_population(name, common / sqrt(rowSums(common^2) + fit$uniquenesses), fit$thresholds)
}

# `gaps` is the share of the answers that are missing completely at random. With each row's
# `cluster`, a fifth of every variance lies between the clusters.
draw_answers <- function(population, n, gaps = 0, cluster = NULL) {
  normal <- function(n) matrix(stats::rnorm(n * ncol(population$root)), n) %*% population$root
  x <- normal(n)
  if (!is.null(cluster)) x <- sqrt(0.8) * x + sqrt(0.2) * normal(max(cluster))[cluster, ]
  for (j in seq_along(population$cuts)) x[, j] <- findInterval(x[, j], population$cuts[[j]])
  if (gaps > 0) x[stats::runif(length(x)) < gaps] <- NA
  x
}

# A row of measure()'s `count` figures for each of `samples` seeds; NA where idfa refuses.
over_samples <- function(samples, count, measure) {
  runs <- parallel::mclapply(seq_len(samples), function(seed) {
    set.seed(seed)
    tryCatch(suppressMessages(suppressWarnings(measure())), idfa_error = function(e) rep(NA, count))
  }, mc.cores = 2L)
  for (run in runs) if (inherits(run, "try-error")) stop(run)
  do.call(rbind, runs)
}

percent <- function(share) ifelse(is.na(share), "", sprintf("%.1f", 100 * share))

# The Pearson correlations of the answers, from their expansions in Hermite polynomials.
answer_correlations <- function(population, terms = 30L) {
  if (length(population$cuts) < ncol(population$sigma)) {
    return(population$sigma)
  }
  weights <- vapply(population$cuts, function(cuts) {
    hermite <- cbind(1, cuts)
    for (j in 2:terms) {
      hermite <- cbind(hermite, (cuts * hermite[, j] - sqrt(j - 1) * hermite[, j - 1L]) / sqrt(j))
    }
    shares <- diff(c(0, stats::pnorm(cuts), 1))
    spread <- sqrt(sum(shares * seq_along(shares)^2) - sum(shares * seq_along(shares))^2)
    colSums(stats::dnorm(cuts) * hermite)[seq_len(terms)] / sqrt(seq_len(terms)) / spread
  }, numeric(terms))
  parts <- lapply(seq_len(terms), function(j) tcrossprod(weights[j, ]) * population$sigma^j)
  `diag<-`(Reduce(`+`, parts), 1)
}
