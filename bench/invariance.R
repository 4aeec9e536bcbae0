# How often the tests of measurement invariance reject, and the factor means' intervals cover.

panas_items <- c(
  "active", "alert", "attentive", "determined", "enthusiastic", "excited", "inspired", "interested",
  "proud", "strong", "afraid", "ashamed", "distressed", "guilty", "hostile", "irritable", "jittery",
  "nervous", "scared", "upset"
)

# The permutations stop at the least, since more would only lessen each p-value's Monte Carlo error.
compare_groups <- function(x, factors, group, ..., cor = "pearson") {
  idfa_groups(
    x, factors, group, ...,
    cor = cor, rotation = "oblimin", permutations = 40L, check = FALSE, threads = 1L
  )
}

tested_steps <- c("thresholds", "loadings", "intercepts", "uniquenesses")

rejections <- function(groups, robust = NULL) {
  table <- tidy(groups, robust = robust)
  p_values <- table$diff.p.value[match(tested_steps, table$model)]
  stats::setNames(p_values < 0.05, tested_steps)
}

split_cell <- function(name, sizes) {
  x <- if (name == "bfi") psych::bfi[1:25] else load_data("msqR", "psychTools")[panas_items]
  x <- as.matrix(stats::na.omit(x))
  runs <- over_samples(calibration_samples(), 6L, function() {
    rows <- sample.int(nrow(x), sum(sizes))
    groups <- compare_groups(x[rows, ], if (name == "bfi") 5L else 2L, rep(1:2, sizes))
    c(rejections(groups)[-1L], rejections(groups, robust = FALSE)[-1L])
  })
  shares <- percent(colMeans(runs, na.rm = TRUE))
  data.frame(
    items = name, rows = paste(sizes, collapse = " + "), refused = percent(mean(is.na(runs[, 1L]))),
    t(stats::setNames(paste0(shares[1:3], " (", shares[4:6], ")"), tested_steps[-1L]))
  )
}

# Three factors of four items. In the second group the factors have other means and variances.
invariant_pattern <- kronecker(diag(3L), c(0.7, 0.7, 0.6, 0.5))
invariant_means <- c(0.4, -0.3, 0)
invariant_spreads <- c(1.25, 0.8, 1)

# `draw` gives standardised factors and errors. With `cluster`, a fifth of each lies between those.
draw_group <- function(n, second, draw = stats::rnorm, pattern = invariant_pattern,
                       cluster = NULL) {
  noise <- function(columns) {
    own <- matrix(draw(n * columns), n)
    if (is.null(cluster)) {
      return(own)
    }
    sqrt(0.8) * own + sqrt(0.2) * matrix(draw(n * columns), n)[cluster, ]
  }
  factors <- noise(3L) %*% chol(0.3 + 0.7 * diag(3L))
  if (second) factors <- factors * rep(invariant_spreads, each = n) + rep(invariant_means, each = n)
  tcrossprod(factors, pattern) + noise(12L) * rep(sqrt(1 - rowSums(invariant_pattern^2)), each = n)
}

skewed_noise <- function(n) (stats::rchisq(n, 4) - 4) / sqrt(8)

two_groups <- function(n, ..., changed = invariant_pattern) {
  rbind(draw_group(n, FALSE, ...), draw_group(n, TRUE, ..., pattern = changed))
}

as_answers <- function(x, answers) {
  shares <- answer_shares[[answers]]
  array(findInterval(x, stats::qnorm(cumsum(shares)[-length(shares)])), dim(x))
}

# Each gives the arguments for two groups of n rows, whose second has the loadings `changed`.
invariance_designs <- list(
  normal = function(n, ...) list(two_groups(n, ...)),
  `skewed, Pearson` = function(n, ...) list(two_groups(n, skewed_noise, ...)),
  `skewed, ordinal` = function(n, ...) {
    list(as_answers(two_groups(n, ...), "skewed"), cor = "polychoric")
  },
  binary = function(n, ...) list(as_answers(two_groups(n, ...), "binary"), cor = "polychoric"),
  `skewed, 10% missing, pairwise` = function(n, ...) {
    x <- two_groups(n, skewed_noise, ...)
    list(replace(x, stats::runif(length(x)) < 0.1, NA), missing = "pairwise")
  },
  `skewed, weights` = function(n, ...) {
    weights <- exp(stats::rnorm(2L * n, sd = rep(c(0.3, 0.8), each = n)))
    list(two_groups(n, skewed_noise, ...), weights = weights)
  },
  `skewed, clusters in strata` = function(n, ...) {
    cluster <- rep(seq_len(n / 5L), each = 10L)
    x <- two_groups(n, skewed_noise, cluster = cluster[seq_len(n)], ...)
    list(x, cluster = cluster, strata = (cluster - 1L) %/% 5L)
  }
)

invariant_cell <- function(design, n) {
  runs <- over_samples(calibration_samples(), 7L, function() {
    args <- c(invariance_designs[[design]](n), list(factors = 3L, group = rep(1:2, each = n)))
    groups <- do.call(compare_groups, args)
    turn <- idfa:::alignment(invariant_pattern, unclass(groups$loadings))
    truth <- (invariant_means / sqrt((1 + invariant_spreads^2) / 2)) %*% turn
    limits <- groups$mean_intervals
    items <- groups$contributions
    c(
      rejections(groups), utils::tail(groups$table$p.value, 1L) < 0.05,
      mean(items$p.value < 0.05, na.rm = TRUE),
      mean(limits$low[2L, ] <= truth & truth <= limits$high[2L, ])
    )
  })
  shares <- percent(colMeans(runs, na.rm = TRUE))
  names(shares) <- c(tested_steps, "strictest model", "single items", "means covered")
  data.frame(
    data = design, rows = paste(n, "+", n), refused = percent(mean(is.na(runs[, 2L]))), t(shares),
    check.names = FALSE
  )
}

halved_cell <- function(design, n) {
  changed <- replace(invariant_pattern, cbind(c(1L, 5L), 1:2), 0.35)
  runs <- over_samples(calibration_samples(), 2L, function() {
    args <- invariance_designs[[design]](n, changed = changed)
    groups <- do.call(compare_groups, c(args, list(factors = 3L, group = rep(1:2, each = n))))
    items <- groups$contributions[groups$contributions$model == "loadings", ]
    first <- items$variable[which.max(items$statistic)]
    c(rejections(groups)[["loadings"]], first %in% c("V1", "V5"))
  })
  shares <- stats::setNames(percent(colMeans(runs, na.rm = TRUE)), c("rejected", "named first"))
  data.frame(data = design, rows = paste(n, "+", n), t(shares), check.names = FALSE)
}

# Invariant ordinal items, with the small group `shift` higher on every factor.
shifted_answers <- function(common, cuts, sizes, shift) {
  n <- sum(sizes)
  x <- tcrossprod(matrix(stats::rnorm(n * ncol(common$pattern)), n) %*% chol(common$phi) +
    rep(c(0, shift), sizes), common$pattern)
  unique_part <- sqrt(1 - rowSums(common$pattern %*% common$phi * common$pattern))
  x <- x + stats::rnorm(length(x)) * rep(unique_part, each = n)
  for (j in seq_along(cuts)) x[, j] <- findInterval(x[, j], cuts[[j]])
  list(x, factors = ncol(common$pattern), cor = "polychoric")
}

# Each gives a function from the groups' sizes to the arguments of the comparison.
ordinal_case <- function(name, shift) {
  common <- list(pattern = invariant_pattern, phi = 0.3 + 0.7 * diag(3L))
  cuts <- rep(list(stats::qnorm(cumsum(answer_shares$skewed)[-5L])), 12L)
  if (name == "sai") { # the first twelve of its real items
    fit <- silently(idfa(
      load_data("sai", "psychTools")[4:15], 2L,
      cor = "polychoric", missing = "listwise", rotation = "oblimin", lower = 0.1
    ))
    common <- list(pattern = unclass(fit$loadings), phi = fit$Phi)
    cuts <- fit$thresholds
  }
  function(sizes) shifted_answers(common, cuts, sizes, shift)
}

heavy_tailed_case <- function(heavy) {
  draws <- replace(list(stats::rnorm, stats::rnorm), heavy, list(\(n) stats::rt(n, 6) / sqrt(1.5)))
  function(sizes) list(do.call(rbind, Map(draw_group, sizes, c(FALSE, TRUE), draws)), factors = 3L)
}

unequal_cell <- function(name, sizes, draw) {
  runs <- over_samples(calibration_samples(), 4L, function() {
    rejections(do.call(compare_groups, c(draw(sizes), list(group = rep(1:2, sizes)))))
  })
  shares <- stats::setNames(percent(colMeans(runs, na.rm = TRUE)), tested_steps)
  refused <- percent(mean(is.na(runs[, 2L])))
  data.frame(data = name, rows = paste(sizes, collapse = " + "), refused, t(shares))
}

# `draw` is as for unequal_cell(). The scales are consecutive items, `each` to a scale.
keyed_cell <- function(name, sizes, draw, each = 4L, ...) {
  runs <- over_samples(calibration_samples(200L), 4L, function() {
    arguments <- draw(sizes)
    items <- colnames(arguments[[1L]]) <- paste0("q", seq_len(ncol(arguments[[1L]])))
    key <- split(items, paste0("scale", (seq_along(items) - 1L) %/% each))
    rejections(idfa_groups(
      arguments[[1L]],
      key = key, group = rep(1:2, sizes), ..., permutations = 40L, check = FALSE, threads = 1L
    ))
  })
  shares <- stats::setNames(percent(colMeans(runs, na.rm = TRUE)), tested_steps)
  refused <- percent(mean(is.na(runs[, 2L])))
  data.frame(data = name, rows = paste(sizes, collapse = " + "), refused, t(shares))
}

bfi_rows <- function(sizes) list(psych::bfi[sample.int(2800L, sum(sizes)), c(1:10, 16:20)])

# Random groups of real rows. With `planted`, half of the last group answer one item a step higher.
biased_cell <- function(name, sizes) {
  instrument <- real_instruments()[[name]]
  named <- function(planted) {
    over_samples(calibration_samples(200L), 2L, function() {
      x <- draw_people(instrument, sum(sizes))
      group <- rep(seq_along(sizes), sizes)
      item <- sample(colnames(x), 1L)
      raised <- planted & group == length(sizes) & stats::runif(length(group)) < 0.5
      x[, item] <- pmin(x[, item] + raised, max(x))
      cor <- if (name == "bfi") "pearson" else "polychoric"
      biased <- compare_groups(x, instrument$scales, group, cor = cor, robust = FALSE)$biased
      c(length(biased) > 0L, item %in% biased)
    })
  }
  data.frame(
    items = name, rows = paste(sizes, collapse = " + "),
    `any, if none is biased` = percent(mean(named(FALSE)[, 1L], na.rm = TRUE)),
    `the biased one` = percent(mean(named(TRUE)[, 2L], na.rm = TRUE)), check.names = FALSE
  )
}

invariance_tables <- list(
  biased = function() {
    over_cells(c("bfi", "PANAS", "sai"), list(c(300L, 300L), c(1000L, 500L)), biased_cell)
  },
  keyed_groups = function() {
    rbind(
      keyed_cell("bfi", c(400L, 150L), bfi_rows, 5L, correlated = c("q11", "q12")),
      keyed_cell("skewed", c(600L, 200L), ordinal_case("skewed", -0.8), cor = "polychoric"),
      keyed_cell("small group t on 6 df", c(800L, 100L), heavy_tailed_case(2L))
    )
  },
  unequal = function() {
    rbind(
      unequal_cell("skewed, 0.8 lower", c(800L, 100L), ordinal_case("skewed", -0.8)),
      unequal_cell("skewed, 0.8 higher", c(800L, 100L), ordinal_case("skewed", 0.8)),
      unequal_cell("skewed, 0.8 lower", c(600L, 200L), ordinal_case("skewed", -0.8)),
      unequal_cell("skewed, 0.8 higher", c(600L, 200L), ordinal_case("skewed", 0.8)),
      unequal_cell("sai, 0.8 lower", c(800L, 100L), ordinal_case("sai", -0.8)),
      unequal_cell("small group t on 6 df", c(800L, 100L), heavy_tailed_case(2L)),
      unequal_cell("large group t on 6 df", c(800L, 100L), heavy_tailed_case(1L))
    )
  },
  splits = function() {
    over_cells(c("bfi", "PANAS"), list(c(150L, 150L), c(500L, 500L), c(900L, 100L)), split_cell)
  },
  invariant = function() over_cells(names(invariance_designs)[-1L], 400L, invariant_cell),
  halved = function() over_cells(c("normal", "skewed, ordinal"), 400L, halved_cell)
)
