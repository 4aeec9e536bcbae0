# How often 95% intervals hold the true parameter, and the test rejects a true model.

true_model <- function(heywood = FALSE) {
  pattern <- cbind(c(8, 7, 7, 6, 5, 1, 0, 2, 0), c(0, 1, 0, 2, 3, 7, 6, 5, 7)) / 10
  if (heywood) pattern[1L, 1L] <- 0.99
  common <- pattern %*% t(chol(matrix(c(1, 0.3, 0.3, 1), 2L)))
  list(common = common, unique = 1 - rowSums(common^2))
}

model_rows <- function(n, model, draw = stats::rnorm) {
  noise <- function(columns) matrix(draw(n * columns), n)
  tcrossprod(noise(2L), model$common) + noise(9L) * rep(sqrt(model$unique), each = n)
}

# Each gives the arguments of idfa() for one sample.
sampling_designs <- function(n = 500L) {
  skewed <- function(model) {
    model_rows(n, model, function(size) (stats::rchisq(size, 4) - 4) / sqrt(8))
  }
  # A shared scale makes the tails heavy, and the factors and errors dependent.
  heavy <- function(model) skewed(model) * sample(c(0.7, 1.2), n, replace = TRUE)
  list(
    normal = function(model) list(model_rows(n, model)),
    skewed = function(model) list(heavy(model)),
    `skewed, 15% missing` = function(model) {
      list(replace(heavy(model), stats::runif(9L * n) < 0.15, NA), missing = "fiml")
    },
    ordinal = function(model) {
      list(matrix(findInterval(model_rows(n, model), c(-1.5, -0.8, 0, 0.8)), n), cor = "polychoric")
    },
    clustered = function(model) {
      id <- rep(seq_len(n / 5L), each = 5L)
      x <- sqrt(0.4) * model_rows(n / 5L, model)[id, ] + sqrt(0.6) * model_rows(n, model)
      list(x, cluster = id)
    },
    weighted = function(model) { # rows with a high first variable are three times as likely
      x <- model_rows(3L * n, model)
      chance <- ifelse(x[, 1L] > 0, 0.9, 0.3)
      rows <- which(stats::runif(3L * n) < chance)[seq_len(n)]
      list(x[rows, ], weights = 1 / chance[rows])
    },
    Heywood = function(model) list(model_rows(n, model))
  )
}

# The share of each type of parameter that the intervals cover, and whether the test rejects.
sample_coverage <- function(args, truth, method) {
  fit <- do.call(idfa, c(args, factors = 2L, rotation = "oblimin"))
  robust <- method == "robust"
  table <- if (method == "bootstrap") {
    tidy(idfa_bootstrap(fit, args[[1L]], 199L))
  } else {
    tidy(fit, conf.int = TRUE, robust = robust)
  }
  # The sample may put the true factors in another order.
  turn <- idfa:::alignment(unclass(truth$loadings), unclass(fit$loadings))
  truth$loadings <- truth$loadings %*% turn
  truth$Phi <- crossprod(turn, truth$Phi %*% turn)
  values <- idfa:::parameter_values(truth)
  inside <- table$conf.low <= values & values <= table$conf.high
  types <- c(loadings = "loading", correlations = "correlation", uniquenesses = "uniqueness")
  c(
    vapply(types, function(type) mean(inside[table$type == type], na.rm = TRUE), 0),
    rejected = if (method == "bootstrap") NA else glance(fit, robust = robust)$p.value < 0.05,
    Heywood = length(fit$heywood) > 0L
  )
}

bench_coverage <- function() {
  designs <- sampling_designs()
  plans <- rbind(
    data.frame(data = c("normal", "skewed", "Heywood"), method = "normal theory"),
    data.frame(data = names(designs), method = "robust"),
    data.frame(data = c("skewed", "clustered"), method = "bootstrap")
  )
  rows <- Map(function(data, method) {
    model <- true_model(heywood = data == "Heywood")
    population <- tcrossprod(model$common) + diag(model$unique)
    truth <- idfa(covmat = population, factors = 2L, rotation = "oblimin")
    runs <- parallel::mclapply(seq_len(if (method == "bootstrap") 200L else 1000L), function(seed) {
      set.seed(seed)
      sample_coverage(designs[[data]](model), truth, method)
    }, mc.cores = 2L)
    runs <- simplify2array(runs)
    if (data == "Heywood") runs <- runs[, runs["Heywood", ] == 1]
    shares <- rowMeans(runs)[rownames(runs) != "Heywood"]
    percent <- ifelse(is.na(shares), "", sprintf("%.1f%%", 100 * shares))
    data.frame(data, method, samples = ncol(runs), t(percent))
  }, plans$data, plans$method)
  do.call(rbind, rows[order(match(plans$data, names(designs)))])
}
