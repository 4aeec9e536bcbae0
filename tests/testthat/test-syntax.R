in_lavaan <- function(syntax, x, ...) {
  skip_if_not_installed("lavaan")
  suppressWarnings(lavaan::cfa(syntax, as.data.frame(x), se = "none", ...))
}

test_that("lavaan gives the exploratory model its own likelihood, loadings and labels", {
  gapped <- with_gaps(factor_data(200, 8, 2), 0.1)
  cases <- list(
    list(attitude, 2, rotation = "oblimin"), list(USJudgeRatings, 3), list(swiss, 1),
    list(mtcars, 3, rotation = "none"), list(factor_data(300, 12, 3), 4, rotation = "bifactor"),
    list(gapped, 2, missing = "fiml", rotation = "promax")
  )
  for (case in cases) {
    fit <- idfa_label(do.call(idfa, case), letters[seq_len(case[[2]])])
    peer <- in_lavaan(
      idfa_syntax(fit, "esem"), case[[1]],
      missing = if (anyNA(case[[1]])) "ml" else "listwise"
    )
    expect_near(lavaan::logLik(peer), logLik(fit), 1e-4)
    loadings <- lavaan::lavInspect(peer, "std")$lambda
    expect_near(loadings[names(fit$D), colnames(fit$Phi)], fit$loadings, 2e-3)
  }
})

test_that("the confirmatory model has the loadings that reach the cutoff", {
  withr::local_seed(1)
  x <- cbind(scale_data(2000, 3, 4)[, 1:10], lone = rnorm(2000))
  x[, "q1"] <- -x[, "q1"]
  fit <- idfa_label(idfa(x, 3, rotation = "oblimin"), c("One", "Two", "Short"))
  syntax <- expect_note(idfa_syntax(fit), "loading of 0.3: lone.*Under three items.*: Short")
  expect_output(print(syntax), "^# To confirm.*\nShort =~ q9 \\+ q10$")
  expect_match(syntax, "=~ q2 \\+ q1 ") # a reversed item does not set the factor's direction
  expect_silent(idfa_syntax(idfa(x[, 1:8], 2)))
  expect_refusal(idfa_syntax(idfa(x, 1), cutoff = 0.9), "argument", "Lower it")
  peer <- in_lavaan(syntax, x)
  free <- lavaan::lavInspect(peer, "est")$lambda != 0
  expect_identical(c(free[paste0("q", 1:10), ]), c(abs(fit$loadings[1:10, ]) >= 0.3))
  expect_caution(idfa_syntax(fit, "esem", 0.4), "ignored", "cutoff")
})

test_that("a bifactor model's factors stay uncorrelated, and ordinal items are pointed out", {
  withr::local_seed(1)
  x <- scale_data(3000, 3, 4, phi = 0.5)
  peer <- in_lavaan(suppressMessages(idfa_syntax(idfa(x, 4, rotation = "bifactor"), "cfa", 0.2)), x)
  expect_near(lavaan::lavInspect(peer, "cor.lv"), diag(3)) # the fourth has only one item
  fit <- idfa(cut_to(x), 3, cor = "polychoric", rotation = "oblimin")
  syntax <- idfa_syntax(fit, "esem")
  expect_match(syntax, 'ordered = c\\("q1"')
  peer <- in_lavaan(syntax, cut_to(x), ordered = colnames(x), test = "none")
  expect_near(lavaan::lavInspect(peer, "std")$lambda[colnames(x), ], fit$loadings, 0.02)
})

test_that("no text of the user's becomes syntax", {
  fit <- idfa(attitude, 2)
  names <- c("a b", "x\nF =~ y", "a;b", "a#b", "0*x", "NA", "function", "caf\u00e9", "a\n")
  for (name in c(names, "efa", "intercept")) {
    renamed <- idfa(setNames(attitude, c(name, names(attitude)[-1])), 2)
    expect_refusal(idfa_syntax(renamed), "column", paste0("\\Q", encodeString(name), "\\E"))
    expect_refusal(idfa_syntax(idfa_label(fit, c(name, "b"))), "argument", "idfa_label")
  }
  expect_refusal(idfa_syntax(idfa_label(fit, c("raises", "b"))), "argument", '"raises"')
  texted <- idfa_label(fit, variables = c(rating = "x\nF =~ y"))
  expect_identical(idfa_syntax(texted, "esem"), idfa_syntax(fit, "esem"))
  withr::local_options(OutDec = ",")
  expect_no_match(gsub("#[^\n]*", "", idfa_syntax(fit, "esem"), perl = TRUE), ",")
})

test_that("the comments give the arguments with which lavaan matches the fit", {
  x <- factor_data(300, 8, 2)
  comments <- function(x, ...) gsub("\n# ", " ", idfa_syntax(quietly(idfa(x, 2, ...))))
  mixed <- cbind(cut_to(x[, 1:2]), x[, 3:8])
  expect_match(comments(mixed, cor = "mixed"), 'ordered = c("v1", "v2").', fixed = TRUE)
  expect_match(comments(with_gaps(x, 0.1), missing = "pairwise"), 'missing = "pairwise"')
  expect_match(comments(with_gaps(x, 0.1), missing = "fiml", robust = TRUE), '"ml", .*"MLR"')
  expect_match(comments(x, ridge = 1), "estimates will differ")
  expect_match(comments(mixed, cor = "mixed"), "estimates will differ")
  expect_match(comments(with_gaps(x, 0.1), missing = "pairwise"), "estimates will differ")
  expect_match(comments(x, cor = "spearman"), "rank()", fixed = TRUE)
  expect_match(comments(x, weights = rep(1:2, 150), weight_type = "frequency"), "repeat each row")
  expect_false(grepl("give lavaan", comments(x, robust = FALSE)))
})

test_that("the advised arguments reproduce the fit, whatever the variables' units", {
  x <- factor_data(300, 8, 2)
  ordinal <- cut_to(x)
  x <- x * rep(1:8, each = 300)
  cases <- list(
    list(x, ridge = Inf), list(x, robust = TRUE), list(with_gaps(x, 0.1), missing = "fiml"),
    list(with_gaps(x, 0.1), missing = "listwise", ridge = Inf), list(x, cor = "spearman"),
    list(ordinal, cor = "polychoric", ridge = Inf),
    list(with_gaps(ordinal, 0.1), cor = "polychoric", missing = "pairwise", ridge = Inf),
    list(cbind(ordinal[, 1:3], x[, 4:8]), cor = "mixed", ridge = Inf)
  )
  expect_loadings <- function(peer, fit) {
    expect_near(lavaan::lavInspect(peer, "std")$lambda[names(fit$D), ], fit$loadings, 1e-3)
  }
  for (case in cases) {
    fit <- quietly(do.call(idfa, c(case, factors = 2, rotation = "oblimin")))
    syntax <- idfa_syntax(fit, "esem")
    advice <- gsub("\n# ", " ", syntax)
    expect_no_match(advice, "will differ")
    code <- regmatches(advice, regexpr("(?<=give lavaan ).*?(?=\\.\\s)", advice, perl = TRUE))
    rows <- if (grepl("rank()", advice, fixed = TRUE)) apply(case[[1]], 2, rank) else case[[1]]
    call <- paste0("in_lavaan(", toString(c("syntax, rows, test = 'none'", code)), ")")
    expect_loadings(eval(str2lang(call)), fit)
  }
  fit <- idfa(covmat = cov(x), factors = 2, n.obs = 300, ridge = Inf)
  syntax <- idfa_syntax(fit, "esem")
  advice <- 'correlation matrix as sample.cov.*estimator = "ULS", se = "none"\\.'
  expect_match(gsub("\n# ", " ", syntax), advice)
  r <- cor(x)
  peer <- lavaan::cfa(syntax, sample.cov = r, sample.nobs = 300, estimator = "ULS", se = "none")
  expect_loadings(peer, fit)
})

test_that("names that are keywords only before a bracket or a colon stay names", {
  x <- factor_data(300, 8, 2)
  colnames(x) <- c("start", "label", "equal", "c", "group", "level", "class", "upper")
  fit <- idfa_label(idfa(x, 2), c("block", "prior"))
  peer <- in_lavaan(idfa_syntax(fit, "esem"), x)
  expect_near(lavaan::logLik(peer), logLik(fit), 1e-4)
})

test_that("no factor is written that lavaan cannot identify", {
  skip_if_not_installed("lavaan")
  withr::local_seed(1)
  bifactor <- cbind(0.6, kronecker(diag(3), rep(0.5, 4)))
  bifactor[11:12, 4] <- 0.1
  unrelated <- kronecker(diag(2), rep(0.7, 4))[1:6, ]
  crossed <- cbind(c(0.7, 0.7, 0.7, 0.4, 0.4, 0.4), c(0.4, 0.4, 0.4, 0.7, 0.7, 0.7))
  single <- cbind(rep(c(0.7, 0), c(4, 3)), c(0, 0, 0, 0, 0.8, 0.25, 0.25))
  for (loadings in list(bifactor, unrelated, crossed, single)) {
    sigma <- `diag<-`(tcrossprod(loadings), 1)
    dimnames(sigma) <- rep(list(paste0("q", seq_len(ncol(sigma)))), 2)
    rotate <- list(Target = loadings)
    fit <- idfa(covmat = sigma, factors = ncol(loadings), rotation = "targetT", rotate = rotate)
    syntax <- expect_note(idfa_syntax(fit), "so that every factor is identified")
    peer <- suppressWarnings(lavaan::cfa(syntax, sample.cov = sigma, sample.nobs = 500))
    expect_gt(min(eigen(lavaan::lavInspect(peer, "information"))$values), 1e-4)
  }
})
