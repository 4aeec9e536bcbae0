test_that("the indices of bfi have their known values, and agree with psych and lavaan", {
  x <- na.omit(bfi_items())
  fit <- idfa(x, 5, robust = FALSE)
  overview <- summary(fit)
  indices <- overview$indices
  expect_near(
    indices[c("statistic", "df", "logLik", "RMSEA", "CFI")],
    c(1490.587, 185, -98506.951, 0.054, 0.927), 1e-3
  )

  peer <- psych::fa(x, 5, fm = "ml", rotate = "none", alpha = 0.1)
  expect_near(
    indices[c("RMSEA", "RMSEA_lower", "RMSEA_upper", "TLI")], c(peer$RMSEA[1:3], peer$TLI), 1e-4
  )
  expect_near(overview$KMO, psych::KMO(x)$MSA)
  expect_near(
    overview$sphericity[c("statistic", "df")],
    psych::cortest.bartlett(cor(x), nrow(x))[c("chisq", "df")], 1e-6
  )

  skip_if_not_installed("lavaan")
  peer <- lavaan::efa(x, 5, rotation = "none", se = "none")[[1]]
  measures <- lavaan::fitMeasures(peer, c("chisq", "logl", "aic", "bic", "srmr"))
  expect_near(indices[c("uncorrected", "logLik", "AIC", "BIC")], measures[1:4], 1e-3)
  expect_near(indices[["SRMR"]], measures[[5]], 1e-5)
})

test_that("a limit of the noncentrality has its probability, or is 0 where none has", {
  cases <- expand.grid(df = c(1, 4, 185, 9000), ratio = c(0, 0.3, 1, 1.1, 4, 10), p = c(0.05, 0.95))
  ncp <- with(cases, mapply(noncentrality, df * ratio, df, p))
  expect_identical(ncp == 0, with(cases, pchisq(df * ratio, df) <= p))
  expect_near(with(cases, pchisq(df * ratio, df, ncp) - p)[ncp > 0], 0, 1e-7)
})

test_that("the RMSEA interval is right for huge statistics too", {
  for (statistic in c(300, 9e4, 1.1e5)) {
    expect_near(pchisq(statistic, 185, noncentrality(statistic, 185, 0.95)), 0.95, 1e-3)
  }
  indices <- expect_silent(summary(idfa(covmat = harman, factors = 2, n.obs = 1e8))$indices)
  expect_false(is.unsorted(indices[c("RMSEA_lower", "RMSEA", "RMSEA_upper")], strictly = TRUE))
})

test_that("each index appears only where it is defined", {
  defined <- function(fit) names(which(!is.na(summary(fit)$indices)))
  likelihood <- c("logLik", "AIC", "BIC")
  expect_identical(defined(idfa(covmat = harman, factors = 2)), c("df", "SRMR"))
  expect_identical(defined(idfa(swiss, 3)), c("df", "SRMR", likelihood))
  expect_identical(defined(idfa(factor_data(20, 120, 2), 2)), c("df", "logLik"))
  expect_output(print(summary(idfa(covmat = harman, factors = 2))), "`n.obs` was not given")
  expect_identical(summary(idfa(factor_data(8, 12, 2), 1))$KMO, NA_real_)
})

test_that("the summary names the largest residuals, and an exact model", {
  fit <- idfa(covmat = harman, factors = 2)
  worst <- summary(fit)$largest_residuals[1, ]
  expect_identical(abs(residuals(fit)[worst$second, worst$first]), max(abs(residuals(fit))))
  expect_false(summary(fit)$exact)
  expect_output(
    print(summary(idfa(covmat = fitted(fit), factors = 2))), "admits an exact model with 2"
  )
})

test_that("print fits one screen, and can show everything", {
  fit <- idfa(factor_data(40, 300, 12), 12, starts = 1)
  lines <- capture.output(print(fit))
  expect_lt(length(lines), 40)
  expect_lte(max(nchar(lines)), 80)
  expect_match(lines, "top 20 of 300 variables", all = FALSE)
  expect_match(capture.output(print(fit, max_variables = Inf)), "^v300 ", all = FALSE)
  called <- do.call(idfa, list(mtcars, 2))
  expect_output(print(summary(called)), "idfa(x = `<data.frame>`, factors = 2)", fixed = TRUE)
})

test_that("sorting puts every item under its factor, and many factors are listed", {
  local_null_device()
  fit <- idfa(na.omit(bfi_items()), 5, rotation = "oblimin")
  shown <- substr(
    grep("^[ACENO][1-5] ", capture.output(print(fit, sort = TRUE)), value = TRUE), 1, 2
  )
  expect_identical(shown, rownames(plot(fit, "loadings")))

  many <- idfa(factor_data(400, 48, 12), 12, rotation = "oblimin", starts = 1)
  expect_length(grep("^Factor[0-9]+: (v[0-9]+\\S+ ?){4}$", capture.output(many)), 12)
  for (object in list(summary(many), idfa_bootstrap(many, replicates = 3))) {
    expect_lt(length(capture.output(object)), 100)
  }
  expect_identical(nrow(plot(object)), 48L)
})

test_that("small numbers keep their meaning, and print() swallows no argument", {
  fit <- idfa(covmat = Harman74.cor, factors = 2)
  expect_output(print(summary(fit), digits = 1), "0\\.[0-9]{3} to 0\\.[0-9]{3}")
  choice <- idfa_select(covmat = Harman74.cor, factors = 1:2)
  expect_output(print(choice), "<0.001")
  for (object in list(fit, summary(fit), choice, idfa_reliability(fit), idfa_screen(attitude))) {
    expect_output(expect_caution(print(object, cut_off = 0.3), "ignored", "`cut_off`"))
  }
  expect_caution(summary(fit, digits = 2), "ignored", "print")
})

test_that("reports say what they assume: values missing at random, and no rival optimum", {
  x <- factor_data(400, 8, 2)
  summarised <- \(share) capture.output(summary(idfa(with_gaps(x, share), 2, missing = "pairwise")))
  expect_match(summarised(0.2), "20% are missing", all = FALSE)
  expect_no_match(summarised(0.02), "are missing")

  items <- na.omit(bfi_items())
  expect_message(confint(idfa(items, 4, robust = TRUE)), class = "idfa_message_rival")
  expect_silent(confint(idfa(items, 5, robust = TRUE)))
  groups <- idfa_groups(rbind(items, items), 4, gl(2, nrow(items)), robust = FALSE, check = FALSE)
  expect_output(print(groups), "rival optimum")
})

test_that("runs that were cut short are not printed as local optima", {
  fit <- suppressWarnings(idfa(wide_data(30, 150, 1), 3, max_iter = 1, starts = 5))
  expect_gt(nrow(fit$optima), 1)
  expect_no_match(fit_header(fit), "local optima")
})

test_that("p-values are printed as in a journal", {
  p <- c(0, 1e-20, 0.00096, 0.001, 0.0504, 0.999, 0.9996, 1)
  expect_identical(format_p_value(p), paste("p", c(
    "< 0.001", "< 0.001", "< 0.001", "= 0.001", "= 0.050", "= 0.999", "> 0.999", "> 0.999"
  )))
  expect_identical(p_value_cells(c(1e-20, NA, 0.25)), c("<0.001", "", "0.250"))
})

test_that("the indices are called robust just where the printed chi-square does not give them", {
  x <- exp(factor_data(300, 8, 2) / 2)
  for (robust in c(FALSE, TRUE)) {
    overview <- summary(idfa(x, 1, check = FALSE), robust = robust)
    indices <- as.list(overview$indices)
    recomputed <- sqrt((indices$statistic / indices$df - 1) / 299)
    expect_identical(abs(indices$RMSEA - recomputed) > 1e-6, robust)
    heads <- if (robust) "Robust RMSEA.*Robust TLI Robust CFI +SRMR" else "\n RMSEA.*TLI +CFI"
    expect_output(print(overview), heads)
  }
})
