# How often the scaled test rejects and intervals cover, at the sizes of real questionnaires.

calibration_samples <- function(usual = 400L) {
  as.integer(Sys.getenv("IDFA_CALIBRATION_SAMPLES", usual))
}

calibration_sizes <- c(150L, 300L, 1000L)

grid_populations <- function(answers = names(answer_shares)) {
  grid <- expand.grid(answers = answers, items = c(20L, 30L, 60L), stringsAsFactors = FALSE)
  Map(grid_population, grid$items, grid$answers)
}

ordinal_populations <- function() {
  c(grid_populations(), lapply(c("sai", "msq", "epi", "ability"), real_population))
}

# The ways to analyse answers: the share that is missing, and the arguments of idfa().
analyses <- list(
  polychoric = list(gaps = 0, cor = "polychoric"), Pearson = list(gaps = 0, cor = "pearson"),
  FIML = list(gaps = 0.05, cor = "pearson", missing = "fiml"),
  Spearman = list(gaps = 0, cor = "spearman"),
  pairwise = list(gaps = 0.1, cor = "pearson", missing = "pairwise"),
  `pairwise polychoric` = list(gaps = 0.1, cor = "polychoric", missing = "pairwise"),
  mixed = list(gaps = 0, cor = "mixed")
)

fit_answers <- function(x, factors, analysis, ...) {
  settings <- list(x, factors, check = FALSE, threads = 1L, ...)
  do.call(idfa, c(settings, analyses[[analysis]][-1L]))
}

# By type, the share of the `limits` that hold the parameter of `truth`, which `fit` may reorder.
covered <- function(limits, fit, truth) {
  turn <- idfa:::alignment(unclass(truth$loadings), unclass(fit$loadings))
  values <- coef(idfa:::arrange_factors(truth, turn, colnames(fit$loadings)))[rownames(limits)]
  types <- idfa:::parameter_labels(fit)
  types <- types$type[match(rownames(limits), types$term)]
  tapply(limits[, 1L] <= values & values <= limits[, 2L], types, mean, na.rm = TRUE)
}

# The population's own fit. Coarse answers have other Pearson correlations than what they hide.
true_fit <- function(population, analysis, factors = population$factors) {
  sigma <- population$sigma
  if (!identical(analyses[[analysis]]$cor, "polychoric")) sigma <- answer_correlations(population)
  idfa(covmat = sigma, factors = factors, rotation = "oblimin")
}

true_model_cell <- function(population, n, analysis, intervals = TRUE) {
  truth <- true_fit(population, analysis)
  runs <- over_samples(calibration_samples(), 6L, function() {
    x <- draw_answers(population, n, analyses[[analysis]]$gaps)
    rotation <- if (intervals) "oblimin" else "none"
    fit <- fit_answers(x, population$factors, analysis, rotation = rotation)
    indices <- as.list(fit$inference$scaled$indices[c("p_value", "RMSEA", "CFI")] %||% rep(NA, 3L))
    shares <- c(NA, NA)
    if (intervals) {
      shares <- tryCatch(
        covered(confint(fit, c("loading", "uniqueness")), fit, truth),
        idfa_error = function(e) shares
      )
    }
    c(fit$ridge > 0, indices[[1L]] < 0.05, indices[[2L]], indices[[3L]], shares)
  })
  means <- colMeans(runs, na.rm = TRUE)
  cell <- data.frame(
    items = population$name, N = n, ridged = percent(means[[1L]]),
    refused = percent(mean(is.na(runs[, if (intervals) 5L else 2L] + runs[, 2L]))),
    rejected = percent(means[[2L]]), RMSEA = sprintf("%.3f", means[[3L]]),
    CFI = sprintf("%.3f", means[[4L]]), loadings = percent(means[[5L]]),
    uniquenesses = percent(means[[6L]])
  )
  if (intervals) cell else cell[1:7]
}

too_few_cell <- function(population, n, analysis) {
  truth <- true_fit(population, analysis, population$factors - 1L)
  true <- sqrt(2 * truth$divergence / truth$dof)
  runs <- over_samples(calibration_samples(), 4L, function() {
    x <- draw_answers(population, n, analyses[[analysis]]$gaps)
    fit <- fit_answers(x, truth$factors, analysis, rotation = "none")
    indices <- fit$inference$scaled$indices
    indices[c("p_value", "RMSEA", "RMSEA_lower", "RMSEA_upper")] %||% rep(NA, 4L)
  })
  data.frame(
    analysis = analysis, items = population$name, N = n,
    rejected = percent(mean(runs[, 1L] < 0.05 & !is.na(runs[, 1L]))),
    RMSEA = sprintf("%.3f", mean(runs[, 2L], na.rm = TRUE)),
    `in the population` = sprintf("%.3f", true),
    `90% interval covers` = percent(mean(runs[, 3L] <= true & true <= runs[, 4L], na.rm = TRUE)),
    check.names = FALSE
  )
}

correlations_cell <- function(phi, rotation) {
  shares <- lapply(c(normal = "normal", skewed = "skewed"), function(answers) {
    population <- grid_population(30L, answers, phi)
    truth <- idfa_rotate(true_fit(population, "Pearson"), rotation)
    runs <- over_samples(calibration_samples(100L), 3L, function() {
      fit <- fit_answers(draw_answers(population, 300L), 5L, "Pearson", rotation = rotation)
      table <- tidy(fit, conf.int = TRUE)
      limits <- as.matrix(table[c("conf.low", "conf.high")])
      plain <- table$estimate + outer(table$std.error, stats::qnorm(c(0.025, 0.975)))
      rownames(limits) <- rownames(plain) <- table$term
      c(covered(limits, fit, truth)[1:2], covered(plain, fit, truth)[[1L]])
    })
    stats::setNames(percent(colMeans(runs, na.rm = TRUE)), c("correlations", "loadings", "plain"))
  })
  data.frame(
    `true correlation` = phi, rotation, items = names(shares), do.call(rbind, unname(shares)),
    check.names = FALSE
  )
}

bootstrap_cell <- function(phi, n) {
  population <- grid_population(30L, phi = phi)
  truth <- true_fit(population, "Pearson")
  runs <- over_samples(calibration_samples(50L), 3L, function() {
    fit <- fit_answers(draw_answers(population, n), 5L, "Pearson", rotation = "oblimin")
    covered(confint(idfa_bootstrap(fit, replicates = 199L)), fit, truth)
  })
  shares <- percent(colMeans(runs, na.rm = TRUE))
  names(shares) <- c("correlations", "loadings", "uniquenesses")
  data.frame(`true correlation` = phi, N = n, t(shares), check.names = FALSE)
}

lognormal <- function(n, sd) exp(sd * stats::rnorm(n))

in_clusters <- function(population, shares) {
  cluster <- rep(seq_along(shares), pmax(round(600 * shares / sum(shares)), 1))
  list(draw_answers(population, length(cluster), cluster = cluster), cluster = cluster)
}

with_lognormal_weights <- function(population, sd) {
  list(draw_answers(population, 600L), weights = lognormal(600L, sd))
}

# The designs of surveys, for about 600 rows. Each gives idfa()'s arguments.
survey_designs <- list(
  `100 clusters` = function(population) {
    cluster <- rep(1:100, each = 6L)
    list(draw_answers(population, 600L, cluster = cluster), cluster = cluster)
  },
  `30 clusters in 15 strata` = function(population) {
    cluster <- rep(1:30, each = 20L)
    x <- draw_answers(population, 600L, cluster = cluster)
    list(x, cluster = cluster, strata = (cluster + 1L) %/% 2L)
  },
  `40 clusters, sd 0.8` = function(population) in_clusters(population, lognormal(40L, 0.8)),
  `40 clusters, sd 1.2` = function(population) in_clusters(population, lognormal(40L, 1.2)),
  `40 clusters, one with 40%` = function(population) in_clusters(population, c(26, rep(1, 39L))),
  `200 clusters, sd 1.6` = function(population) in_clusters(population, lognormal(200L, 1.6)),
  `weights of sd 0.5` = function(population) with_lognormal_weights(population, 0.5),
  `weights of sd 1` = function(population) with_lognormal_weights(population, 1),
  `weights of sd 1.5` = function(population) with_lognormal_weights(population, 1.5),
  `weights of sd 2` = function(population) with_lognormal_weights(population, 2),
  weights = function(population) { # rows with a high first answer are three times as likely
    x <- draw_answers(population, 1800L)
    chance <- ifelse(x[, 1L] > 1, 0.9, 0.3)
    rows <- which(stats::runif(1800L) < chance)[1:600]
    list(x[rows, ], weights = 1 / chance[rows])
  }
)

design_cases <- function() {
  list(
    list(population = grid_population(20L, "skewed"), analysis = "Pearson"),
    list(population = real_population("sai"), analysis = "polychoric")
  )
}

fit_design <- function(design, case, factors = case$population$factors, rotation = "none") {
  args <- survey_designs[[design]](case$population)
  gaps <- analyses[[case$analysis]]$gaps
  if (gaps > 0) args[[1L]][stats::runif(length(args[[1L]])) < gaps] <- NA
  do.call(fit_answers, c(args, factors = factors, rotation = rotation, analysis = case$analysis))
}

design_cell <- function(design, case) {
  truth <- true_fit(case$population, case$analysis)
  samples <- calibration_samples(if (grepl("clusters(,| in)", design)) 25L else 400L)
  runs <- over_samples(samples, 2L, function() {
    fit <- fit_design(design, case, rotation = "oblimin")
    covered(confint(fit, c("loading", "uniqueness")), fit, truth)
  })
  shares <- stats::setNames(percent(colMeans(runs, na.rm = TRUE)), c("loadings", "uniquenesses"))
  data.frame(design, items = case$population$name, analysis = case$analysis, samples, t(shares))
}

design_test_cell <- function(design, case) {
  samples <- calibration_samples(if (case$analysis == "Pearson") 100L else 50L)
  tested <- function(samples, factors) {
    over_samples(samples, 2L, function() {
      fit <- fit_design(design, case, factors)
      simulated <- !is.null(fit$PVAL) && idfa:::has_dominant_units(fit$problem$sample)
      c(simulated, unname(fit$PVAL %||% NA) < 0.05)
    })
  }
  true <- tested(samples, case$population$factors)
  data.frame(
    design, analysis = case$analysis, samples, simulated = percent(mean(true[, 1L], na.rm = TRUE)),
    refused = percent(mean(is.na(true[, 2L]))), rejected = percent(mean(true[, 2L], na.rm = TRUE)),
    power = percent(mean(tested(ceiling(samples / 5), case$population$factors - 1L)[, 2L] %in% 1))
  )
}

# Whole districts are drawn from California's schools, whose one-factor solution is the truth.
district_cell <- function(districts) {
  api <- new.env()
  utils::data("api", package = "survey", envir = api)
  facts <- c("api00", "meals", "ell", "mobility", "avg.ed", "full", "emer", "col.grad")
  schools <- stats::na.omit(api$apipop[c(facts, "dnum")])
  truth <- fit_answers(schools[facts], 1L, "Pearson")
  runs <- over_samples(calibration_samples(100L), 2L, function() {
    drawn <- schools[schools$dnum %in% sample(unique(schools$dnum), districts), ]
    fit <- fit_answers(drawn[facts], 1L, "Pearson", cluster = drawn$dnum)
    covered(confint(fit), fit, truth)
  })
  shares <- stats::setNames(percent(colMeans(runs, na.rm = TRUE)), c("loadings", "uniquenesses"))
  data.frame(districts, t(shares))
}

# cell(row, column, ...) for each pair, as one table.
over_cells <- function(rows, columns, cell, ...) {
  do.call(rbind, lapply(rows, function(row) {
    do.call(rbind, lapply(columns, function(column) cell(row, column, ...)))
  }))
}

calibration_tables <- list(
  ordinal = function() {
    over_cells(ordinal_populations(), calibration_sizes, true_model_cell, "polychoric")
  },
  pearson = function() {
    over_cells(grid_populations(), calibration_sizes, true_model_cell, "Pearson")
  },
  fiml = function() {
    over_cells(grid_populations("skewed"), calibration_sizes, true_model_cell, "FIML", FALSE)
  },
  others = function() {
    others <- c("Spearman", "pairwise", "pairwise polychoric", "mixed")
    over_cells(others, calibration_sizes, function(analysis, n) {
      population <- grid_population(30L, "skewed")
      if (analysis == "mixed") population$cuts <- population$cuts[1:18] # the rest stay normal
      cbind(analysis, true_model_cell(population, n, analysis, FALSE)[-1L])
    })
  },
  designs = function() over_cells(names(survey_designs), design_cases(), design_cell),
  design_tests = function() {
    incomplete <- replace(design_cases()[[1L]], "analysis", "FIML")
    rbind(
      over_cells(names(survey_designs), design_cases(), design_test_cell),
      design_test_cell("weights of sd 1.5", incomplete)
    )
  },
  districts = function() do.call(rbind, lapply(c(8L, 15L, 40L), district_cell)),
  power = function() {
    skewed <- list(grid_population(20L, "skewed"))
    real <- lapply(c("sai", "msq"), real_population)
    rbind(
      over_cells(ordinal_populations(), c(300L, 1000L), too_few_cell, "polychoric"),
      over_cells(c(skewed, real), c(300L, 1000L), too_few_cell, "Pearson"),
      over_cells(skewed, c(300L, 1000L), too_few_cell, "FIML")
    )
  },
  correlations = function() {
    over_cells(c(0.3, 0.5, 0.7), c("promax", "oblimin", "geominQ"), correlations_cell)
  },
  bootstrap = function() over_cells(c(0.3, 0.5, 0.7), 300L, bootstrap_cell)
)
