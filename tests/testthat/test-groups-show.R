# Groups of `n` rows with `k` factors of four items, in which the second item's intercept differs.
shown_groups <- function(names, k, n = 200, ...) {
  withr::local_seed(1)
  group <- factor(rep(names, each = n), names)
  x <- scale_data(length(group), k, 4) + 0.3 * sin(as.integer(group))
  x[, 2] <- x[, 2] + 0.4 * cos(3 * as.integer(group))
  idfa_groups(x, k, group, ...)
}

test_that("two groups and many print as they should", {
  expect_snapshot(print(shown_groups(c("men", "women"), 2, 500, robust = FALSE), digits = 1))
  expect_snapshot(print(shown_groups(month.name[1:7], 1, robust = FALSE), digits = 1))
})

test_that("many groups have a row each, in the print and its summary", {
  found <- shown_groups(month.name, 2, permutations = 10)
  interval <- " +-?[0-9.]+ \\([^)]+\\)"
  for (x in list(found, summary(found, replicates = 10))) {
    expect_match(capture.output(x), paste0("^December", interval, interval, "$"), all = FALSE)
  }
  expect_output(print(found), "January +reference.*most biased items freed:.*by at most")
  wide <- shown_groups(month.name[1:4], 4, permutations = 10)
  expect_output(print(wide), "relative to January:.*Factor4.*intervals reach at most 0\\.[23]")
  expect_output(print(summary(wide, replicates = 10)), "January, with 95% intervals \\(continued")
})

test_that("the plot of the means is sorted, and has their intervals", {
  local_null_device()
  found <- shown_groups(month.name[1:8], 2, permutations = 10)
  drawn <- plot(found, type = "means")
  expect_near(drawn$estimate, apply(found$means, 2, sort, decreasing = TRUE))
  cells <- cbind(drawn$group, drawn$factor)
  expect_near(drawn$conf.low, found$mean_intervals$low[cells])
  expect_near(drawn$freed, found$freed_means[cells])
  expect_identical(nrow(plot(found)), 128L)

  four <- shown_groups(month.name[1:3], 4, robust = FALSE)
  expect_near(plot(four, type = "means")$estimate, four$means[order(-four$means[, 1]), ])
  two <- shown_groups(month.name[1:2], 2, robust = FALSE)
  expect_near(plot(two, type = "means")$estimate, sort(two$means[2, ], decreasing = TRUE))
  metric <- idfa_rotate(two, model = "metric")
  expect_refusal(plot(metric, type = "means"), "undefined", "does not share intercepts")
})

test_that("the largest effects among many alike groups are said to be perhaps by chance", {
  withr::local_seed(1)
  found <- idfa_groups(scale_data(3000, 1, 8), 1, gl(30, 100), robust = FALSE)
  line <- effects_block(found, read_style(2, 0.1, TRUE, 10))[[1]]
  expect_length(gregexpr("perhaps by chance", line)[[1]], 3)
})

test_that("many groups' uniquenesses come in narrow tables, and anova() gives the steps", {
  found <- shown_groups(month.name[1:8], 3, permutations = 10)
  expect_output(print(summary(found, replicates = 10)), "Uniquenesses \\(continued")
  steps <- anova(found)
  expect_identical(rownames(steps), c("configural", "metric", "scalar", "strict"))
  expect_identical(steps$`Pr(>Diff)`, found$table$diff.p.value)
  expect_refusal(anova(found, found), "argument", "just one")
})
