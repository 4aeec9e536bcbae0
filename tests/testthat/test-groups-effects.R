# Eight items of one factor, which in group b has the mean 0.4 and the variance 1.44. If `biased`,
# q2 has a higher intercept there, and q7 a lower loading.
true_loadings <- cbind(a = seq(0.8, 0.5, length.out = 8), b = seq(0.8, 0.5, length.out = 8))
true_errors <- sqrt(1 - true_loadings[, "a"]^2)
item_lines <- function(biased) {
  list(
    slopes = replace(true_loadings, 15, true_loadings[[15]] - 0.35 * biased),
    intercepts = replace(0 * true_loadings, 10, 0.5 * biased)
  )
}
draw_items <- function(n, biased = TRUE) {
  lines <- item_lines(biased)
  g <- rep(1:2, each = n)
  factor <- rnorm(2 * n, c(0, 0.4)[g], c(1, 1.2)[g])
  errors <- true_errors * matrix(rnorm(16 * n), 8)
  x <- t(lines$intercepts[, g] + errors) + t(lines$slopes[, g]) * factor
  `dimnames<-`(x, list(NULL, paste0("q", 1:8)))
}
as_ordinal <- function(x, cuts) replace(x, TRUE, findInterval(x, cuts))
compare_items <- function(x, ..., robust = FALSE) {
  suppressMessages(idfa_groups(x, 1, rep(c("a", "b"), each = nrow(x) / 2), ..., robust = robust))
}

# The root mean square distance of each group's curve from the average item's, over its factor.
plain_d <- function(x, cuts = NULL) {
  lines <- item_lines(TRUE)
  group <- rep(1:2, each = nrow(x) / 2)
  c(outer(1:2, 1:8, Vectorize(function(g, j) {
    answer <- function(f, of) {
      line <- mean(lines$intercepts[j, of]) + mean(lines$slopes[j, of]) * f
      if (is.null(cuts)) line else rowSums(pnorm(outer(line, cuts, "-") / true_errors[[j]]))
    }
    gap <- function(f) (answer(f, g) - answer(f, 1:2))^2 * dnorm(f, c(0, 0.4)[g], c(1, 1.2)[g])
    sqrt(integrate(gap, -8, 8)$value / mean(tapply(x[, j], group, var, na.rm = TRUE)))
  })))
}

test_that("d follows its formula, for every kind and design", {
  withr::local_seed(1)
  x <- draw_items(8000)
  cases <- list(
    list(x), list(with_gaps(x, 0.1)), list(x, weights = runif(16000, 1, 3)),
    list(x, cluster = rep(1:1600, each = 10))
  )
  for (case in cases) {
    found <- do.call(compare_items, case)
    expect_near(found$effects$d, plain_d(x), 0.03)
    expect_setequal(found$biased, c("q2", "q7"))
  }
  expect_identical(found$effects$variable, rep(colnames(x), each = 2))
  expect_identical(found$effects$group, rep(c("a", "b"), 8))
  for (cuts in list(0.3, c(-0.8, 0, 0.6, 1.3))) {
    answers <- as_ordinal(x, cuts)
    expect_near(compare_items(answers, cor = "polychoric")$effects$d, plain_d(answers, cuts), 0.03)
  }
  moments <- lapply(list(a = x[1:8000, ], b = x[-(1:8000), ]), idfa_moments)
  expect_near(idfa_groups(moments, 1)$effects$d, plain_d(x), 0.03)
  matrices <- list(a = cov(x[1:8000, ]), b = cov(x[-(1:8000), ]))
  expect_null(idfa_groups(matrices, 1, n.obs = c(8000, 8000))$effects)
})

test_that("invariant items of small groups have a d near 0, also if the rows are clustered", {
  withr::local_seed(1)
  expect_lt(mean(replicate(15, compare_items(draw_items(150, FALSE))$effects$d)), 0.04)
  twice <- rep(1:300, each = 2)
  x <- draw_items(150, FALSE)
  clustered <- compare_items(x[twice, ], cluster = twice)
  expect_near(clustered$effects[3:4], compare_items(x)$effects[3:4], 0.02)
  expect_output(print(compare_items(x)), "perhaps by\\s+chance.*No item is clearly biased")
})

test_that("an item that defines a factor nearly alone has no d", {
  x <- withr::with_seed(1, draw_items(500, FALSE))[, 1:4]
  found <- compare_items(x, free = list(intercepts = c("q2", "q3", "q4")))
  expect_identical(is.na(found$effects$d), rep(c(TRUE, FALSE), c(2, 6)))
  expect_output(print(found), "No d for q1")
})

test_that("the means with biased items freed are those of that model, and follow the factors", {
  x <- withr::with_seed(1, draw_items(2000))
  found <- compare_items(x)
  freed <- compare_items(x, free = list(loadings = found$biased, intercepts = found$biased))
  expect_near(found$freed_means, freed$means, 1e-3)
  expect_near(found$freed_means[[2]], 0.4 / sqrt(1.22), 0.06)
  expect_near(freed$effects$d, found$effects$d, 1e-3)
  turned <- idfa_label(found, "Calm", reflect = 1)
  expect_near(turned$freed_means, -found$freed_means)
  expect_identical(colnames(turned$freed_means), "Calm")

  x <- withr::with_seed(1, scale_data(1200, 2, 5))
  x[601:1200, 1] <- x[601:1200, 1] + 0.6
  two <- function(...) idfa_groups(x, 2, gl(2, 600), ..., robust = FALSE)
  rotated <- idfa_rotate(two(rotation = "varimax"))
  free <- list(loadings = rotated$biased, intercepts = rotated$biased)
  freed <- two(free = free)
  turn <- alignment(unclass(freed$loadings), unclass(rotated$loadings))
  expect_near(rotated$freed_means, freed$means %*% turn, 0.01)
})

test_that("intercepts are lavaan's, and thresholds are the true ones", {
  withr::local_seed(1)
  x <- draw_items(3000, FALSE)
  cuts <- c(-0.8, 0.1, 1)
  found <- compare_items(cbind(as_ordinal(x[, 1:4], cuts), x[, 5:8] + 2), cor = "mixed")
  table <- tidy(found, model = "scalar")
  expect_identical(coef(found, intercepts = TRUE), setNames(table$estimate, table$term))
  spread <- sqrt(1 + 0.22 * true_loadings[, "a"]^2)
  expect_near(table$estimate[table$type == "threshold"], outer(cuts, spread[1:4], "/"), 0.06)
  expect_near(table$estimate[table$type == "intercept"], 2 / spread[5:8], 0.06)
  summary <- summary(found, replicates = 10)
  expect_output(print(summary), "Common thresholds and intercepts.*Threshold 3 Intercept")

  skip_if_not_installed("lavaan")
  pupils <- lavaan::HolzingerSwineford1939
  free <- list(intercepts = "x9")
  found <- idfa_groups(pupils[c(10:12, 15)], 1, pupils$school, free = free, robust = FALSE)
  peer <- lavaan::cfa(
    "f =~ x4 + x5 + x6 + x9", pupils,
    group = "school", group.label = names(found$n), group.equal = c("loadings", "intercepts"),
    group.partial = "x9 ~ 1", se = "none"
  )
  intercepts <- sapply(lavaan::lavInspect(peer, "est"), `[[`, "nu") / found$models[[2]]$pooled$scale
  limits <- confint(found, "intercept")
  expect_identical(rownames(limits)[3:4], c("x6:intercept", "x9:intercept (Grant-White)"))
  expect_near(coef(found, intercepts = TRUE)[rownames(limits)], intercepts[c(1:4, 8)], 1e-3)
  expect_true(all(limits[, 1] < intercepts[c(1:4, 8)] & limits[, 2] > intercepts[c(1:4, 8)]))
})

test_that("with one factor, a group's omega is that of the group alone", {
  x <- withr::with_seed(1, draw_items(300))
  found <- idfa_reliability(compare_items(x))$b
  alone <- idfa_reliability(idfa(x[301:600, ], 1))
  expect_near(found$factors$raw_omega, alone$factors$raw_omega, 1e-6)
  expect_near(found$total, alone$total, 1e-6)
})

test_that("random groups of very skewed items seldom have biased ones", {
  withr::local_seed(1)
  named <- replicate(20, {
    x <- cut_to(scale_data(1500, 1, 8, loadings = rep(0.8, 8)), c(0.88, 0.08, 0.03, 0.01))
    found <- suppressMessages(idfa_groups(x, 1, gl(2, 750), cor = "polychoric", robust = FALSE))
    length(found$biased) > 0
  })
  expect_lte(sum(named), 3)
})

test_that("the report names the items whose answers were merged", {
  x <- cut_to(scale_data(400, 1, 5), c(0.3, 0.3, 0.3, 0.1))
  x[1:200, 2] <- pmin(x[1:200, 2], sort(unique(x[, 2]))[[3]])
  found <- suppressMessages(idfa_groups(x, 1, gl(2, 200), cor = "polychoric", robust = FALSE))
  expect_output(print(found), "never gives are merged in q2")
  expect_refusal(anova(found), "undefined", "robust = FALSE")
})
