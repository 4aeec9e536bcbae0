x <- factor_data(200, 6, 2)
text <- "Would rather read a long book at home than go out to a noisy party with many strangers"

test_that("names and directions reach every result", {
  target <- cbind(One = c(0.7, 0), Two = c(0, 0.7))[rep(1:2, 3), ]
  rotations <- list(
    list(rotation = "oblimin"), list(rotation = "promax"),
    list(rotation = "target", rotate = list(Target = target))
  )
  for (rotation in rotations) {
    fit <- do.call(idfa, c(list(x, 2, scores = "Bartlett"), rotation))
    named <- idfa_label(fit, c("Calm", "Bold"), reflect = "Bold")
    signs <- c(rep(1, 6), rep(-1, 7), rep(1, 6))
    expect_near(coef(named), coef(fit) * signs)
    expect_identical(dimnames(named$Phi), list(c("Calm", "Bold"), c("Calm", "Bold")))
    expect_equal(named$scores, predict(named, type = "Bartlett"))
    expect_near(named$scores[, "Bold"], -fit$scores[, 2])
    expect_near(vcov(named), vcov(fit) * tcrossprod(signs), 1e-7)
    expect_identical(rownames(confint(named, "correlation")), "Calm:Bold")
    boot <- idfa_label(idfa_bootstrap(fit, x, 3, seed = 1), c("Calm", "Bold"), reflect = 2)
    expect_equal(boot$estimates, idfa_bootstrap(named, x, 3, seed = 1)$estimates, tolerance = 1e-6)
  }
  expect_identical(colnames(fit$loadings), c("One", "Two"))
  expect_named(tidy(named), c("variable", "uniqueness", "fl1", "fl2"))
  expect_named(tidy(named, labels = TRUE), c("variable", "uniqueness", "Calm", "Bold", "label"))
  expect_named(augment(named, labels = TRUE), c(".rownames", ".Calm", ".Bold"))
})

test_that("texts are shown within the console's width, and change no field's names", {
  local_null_device()
  fit <- idfa_label(idfa(x, 2, rotation = "oblimin"), strrep(c("Calm", "Bold"), 9), c(v2 = text))
  expect_identical(rownames(fit$loadings), colnames(x))
  for (object in list(fit, summary(fit), idfa_bootstrap(fit, x, 3))) {
    lines <- capture.output(print(object))
    expect_lte(max(nchar(lines)), 80)
    expect_match(lines, "^v2: Would.*[a-z]\\.\\.\\. ", all = FALSE)
  }
  skip_if_not_installed("knitr")
  expect_match(knitr::knit_print(fit), text, fixed = TRUE)
  for (type in c("loadings", "diagram", "residuals")) expect_silent(plot(fit, type))
  expect_null(idfa_label(fit, variables = c(v2 = NA))$labels)
})

test_that("the variable labels of SPSS and Stata files are picked up", {
  data <- as.data.frame(x)
  attr(data$v1, "label") <- text
  attr(data$v2, "labels") <- c(low = 0)
  expect_identical(idfa(data, 2)$labels, c(v1 = text))
  expect_identical(idfa(~., 2, data, subset = 1:100)$labels, c(v1 = text))
  expect_length(idfa(structure(as.data.frame(x), variable.labels = letters[1:6]), 2)$labels, 6)
})

test_that("labels that do not fit are refused", {
  fit <- idfa(x, 2)
  expect_refusal(idfa_label(fit, "One"), "argument", "length 2")
  expect_refusal(idfa_label(fit, c("a", "a")), "argument", "distinct")
  expect_refusal(idfa_label(fit, variables = c(v11 = "a")), "argument", "Did you mean `v1`")
  expect_refusal(idfa_label(fit, reflect = 3), "argument", "`reflect`")
  expect_refusal(idfa_label(fit, reflect = "Calm"), "argument", "`Calm`")
})

test_that("texts that begin alike are still told apart, and a doubt reaches the reliability", {
  fit <- idfa(stats::setNames(as.data.frame(x), paste(text, "in case", 1:6)), 2)
  expect_length(grep("^Would.*case [1-6] ", capture.output(fit)), 6)
  fit <- suppressWarnings(idfa(replace(x, 1:3, -99), 2))
  expect_output(print(idfa_reliability(fit)), "CAUTION")
})

test_that("a refit keeps the texts, and says that names and directions are gone", {
  plain <- idfa(attitude, 2)
  texted <- idfa_label(plain, variables = c(rating = "Overall"))
  expect_identical(expect_silent(update(texted, factors = 1))$labels, c(rating = "Overall"))
  expect_note(update(idfa_label(plain, c("A", "B"))), "idfa_label")
  expect_note(update(idfa_label(plain, reflect = 2)), "idfa_label")
})
