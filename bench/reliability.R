# Whether the reliability of a sum is right, and its intervals cover.

# The population is bfi's complete rows, and its figures are those of each sample's own key.
reliability_cell <- function(cor, n) {
  x <- as.matrix(stats::na.omit(psych::bfi[1:25]))
  fit_to <- function(x) idfa(x, 5L, cor = cor, rotation = "oblimin", check = FALSE, threads = 1L)
  population <- idfa:::item_moments(fit_to(x))
  types <- c("raw_omega", "raw_alpha", "omega", "alpha")
  runs <- over_samples(calibration_samples(if (cor == "pearson") 400L else 100L), 4L, function() {
    found <- idfa_reliability(fit_to(x[sample.int(nrow(x), n, replace = TRUE), ]))
    table <- tidy(found, conf.int = TRUE)
    table$type <- sub("_total", "", table$type)
    table <- table[table$type %in% types, ]
    truth <- idfa:::sum_measures(population, found$key)[cbind(table$scale, table$type)]
    inside <- table$conf.low <= truth & truth <= table$conf.high
    tapply(inside, table$type, mean, na.rm = TRUE)[types]
  })
  shares <- stats::setNames(percent(colMeans(runs, na.rm = TRUE)), types)
  data.frame(correlations = cor, N = n, t(shares))
}

# The truth is the correlation of two sums whose items share their factors and nothing else.
ordinal_sum_cell <- function(answers, n = 200000L) {
  set.seed(1L)
  loadings <- seq(0.75, 0.5, length.out = 6L)
  factor <- stats::rnorm(n)
  form <- function() {
    errors <- matrix(stats::rnorm(6L * n), n) * rep(sqrt(1 - loadings^2), each = n)
    as_answers(factor %o% loadings + errors, answers)
  }
  x <- form()
  fit <- idfa(x, 1L, cor = "polychoric")
  figures <- c(
    idfa_reliability(fit)$factors[c("omega", "raw_omega")],
    `two parallel sums` = stats::cor(rowSums(x), rowSums(form())),
    idfa_reliability(fit)$factors["determinacy"],
    `scores with the factor` = stats::cor(predict(fit)[, 1L], factor)
  )
  data.frame(answers, lapply(figures, sprintf, fmt = "%.3f"), check.names = FALSE)
}

reliability_tables <- list(
  sums = function() do.call(rbind, lapply(names(answer_shares), ordinal_sum_cell)),
  reliability = function() over_cells(c("pearson", "polychoric"), 300L, reliability_cell)
)
