# Item statistics, the user's key, scale scores and the bifactor indices.

bfi_key <- list(
  A = c("-A1", "A2", "A3", "A4", "A5"), C = c("C1", "C2", "C3", "-C4", "-C5"),
  O = c("O1", "-O2", "O3", "O4", "-O5")
)

test_that("item statistics and alphas are psych's on the same key", {
  for (missing in c("listwise", "pairwise")) {
    x <- bfi_items()
    fit <- quietly(idfa(x, 5, missing = missing, rotation = "oblimin"))
    found <- as.data.frame(idfa_items(fit, bfi_key))
    expect_identical(found$missing, as.integer(colSums(is.na(x))))
    if (missing == "listwise") x <- na.omit(x)
    expect_near(found[c("mean", "sd")], list(colMeans(x, TRUE), sapply(x, sd, TRUE)), 1e-4)
    alphas <- idfa_reliability(fit, key = bfi_key)$factors$raw_alpha
    for (i in seq_along(bfi_key)) {
      names <- sub("-", "", bfi_key[[i]])
      # Some versions of psych call a function of their own that they have deprecated.
      peer <- suppressWarnings(psych::alpha(x[names], keys = names[names != bfi_key[[i]]]))
      own <- found[found$scale %in% names(bfi_key)[[i]], ]
      within <- if (missing == "listwise") 1e-8 else 2e-3 # psych takes each pair's own spreads
      expect_near(own$alpha_dropped, peer$alpha.drop$raw_alpha, within)
      expect_near(own$item_rest, peer$item.stats$r.drop, 2 * within)
      expect_near(alphas[[i]], peer$total$raw_alpha, within)
    }
    expect_identical(found$scale[11:20], rep(NA_character_, 10))
  }
})

test_that("omega without an item is that of the shorter key, for ordinal items too", {
  fit <- idfa(likert_data(300, 8, 2), 2, cor = "polychoric")
  shorter <- idfa_reliability(fit, key = list(a = c("v3", "v5", "v7")))$factors
  expect_near(idfa_items(fit)$items[1, c("alpha_dropped", "omega_dropped")], shorter[c(5, 8)])
})

test_that("bad items are flagged by the stated cut-offs, and the printed call drops the worst", {
  withr::local_seed(1)
  x <- data.frame(scale_data(2000, 2, 5, phi = 0.1, loadings = rep(0.7, 5)))
  x$both <- x$q1 / 3 + x$q2 / 3 + x$q6 / 3 + x$q7 / 3 + rnorm(2000, sd = 0.5)
  x$`a weak one` <- 0.2 * x$q3 + rnorm(2000)
  model <- idfa_label(idfa(x, 2, rotation = "oblimin"), c("One", "Two"))
  found <- idfa_items(model)
  expect_identical(found$items$flag[1:10], character(10))
  expect_match(found$items$flag[[11]], "loads twice")
  expect_identical(found$items$flag[[12]], "weak, lowers its scale")
  lines <- capture.output(found)
  expect_match(lines[[2]], "^a weak one: weak")
  expect_match(paste(lines, collapse = " "), "confirm the result on new rows")
  eval(str2lang(grep("update", lines, value = TRUE)))
  expect_identical(dimnames(model$loadings), list(names(x)[1:11], c("One", "Two")))
  expect_null(idfa_items(model, max_cross = 0.9, max_gain = 0.5)$worst)
  wrong <- idfa_items(model, list(a = c("q1", "q2", "q3", "-q4")))
  expect_match(wrong$items$flag[[4]], "runs against")
})

test_that("items work as far as a matrix or wide data allow", {
  r <- cor(factor_data(300, 8, 2))
  found <- idfa_items(idfa(covmat = r, factors = 2))
  expect_true(all(is.na(found$items[c("mean", "sd", "missing")])))
  rest <- r[c(3, 5, 7), c(3, 5, 7)]
  expect_near(found$items$alpha_dropped[[1]], 1.5 * (1 - 3 / sum(rest)))
  expect_output(print(found), "standardised items")
  expect_true(all(is.na(idfa_items(idfa(attitude, 1))$items$cross_loading)))
  wide <- idfa_items(idfa(factor_data(20, 2100, 2), 2))
  expect_identical(unname(colSums(is.na(wide$items[c("loading", "item_rest")]))), c(0, 2100))
  expect_output(print(wide), "top 100 of 2,100")
})

test_that("a key is a list or a matrix, and a faulty one is named", {
  fit <- idfa(likert_data(300, 8, 2), 2)
  own <- idfa_reliability(fit)
  again <- idfa_reliability(fit, key = own$key[8:1, ])
  expect_identical(again$key, own$key)
  expect_near(confint(again, replicates = 10), confint(own, replicates = 10))
  expect_refusal(idfa_items(fit, list(a = c("v1", "-v33"))), "argument", "Did you mean `v3`")
  expect_refusal(idfa_items(fit, list(a = c("v1", "-v1"))), "argument", "twice")
  expect_refusal(idfa_items(fit, list(c("v1", "v2"))), "argument", "names each scale")
  expect_refusal(idfa_items(fit, own$key / 2), "argument", "1, -1 and 0")
  groups <- idfa_groups(likert_data(300, 8, 2), 2, rep(1:2, 150), robust = FALSE)
  expect_identical(idfa_reliability(groups, key = list(a = c("v1", "v3")))[[2]]$factors$n_items, 2L)
})

test_that("scale scores are psych's, prorated by the stated rule, and the same for one row", {
  x <- bfi_items()
  fit <- quietly(idfa(x, 5))
  means <- predict(fit, x, "mean", key = bfi_key)
  peer <- psych::scoreItems(bfi_key, x, impute = "none", min = 1, max = 6)
  expect_identical(unname(is.na(means)), unname(peer$missing > 1))
  expect_near(na.omit(c(means - peer$scores)), 0)
  sums <- predict(fit, x, "sum", key = bfi_key)
  expect_near(na.omit(c(sums - 5 * means)), 0)
  expect_identical(predict(fit, x[9, ], "sum", key = bfi_key), sums[9, , drop = FALSE])
  expect_identical(augment(fit, x, type = "sum", key = bfi_key)$.O, unname(sums[, "O"]))
  expect_identical(colnames(predict(fit, x, "sum")), colnames(idfa_reliability(fit)$key))
  expect_caution(predict(fit, replace(x[1, ], 2, 99), "sum"), "scores", "A2.*beyond")
  expect_refusal(predict(fit, key = bfi_key), "argument", "sum")
})

test_that("the ends of the answer scale come from the scale, the levels, or the user", {
  x <- likert_data(300, 8, 2)
  x$v1 <- pmin(x$v1, 4)
  key <- list(a = c("-v1", "v3"))
  expect_near(predict(idfa(x, 2), x, "sum", key = key), 6 - x$v1 + x$v3)
  levelled <- data.frame(lapply(x, ordered, levels = 1:7))
  expect_near(predict(idfa(levelled, 2), type = "sum", key = key), 8 - x$v1 + x$v3)
  given <- idfa(covmat = cov(x), factors = 2)
  expect_refusal(predict(given, x, "sum", key = key), "argument", "ends")
  expect_near(predict(given, x, "sum", key = key, ends = c(0, 5)), 5 - x$v1 + x$v3)
  x$v3 <- pmin(x$v3, 4)
  expect_note(predict(idfa(x, 2), x, "sum", key = key), "about 1 and 4")
})

test_that("an item that is coded from 0 among items coded from 1 is noticed in its own scale", {
  x <- likert_data(300, 8, 2)
  key <- list(a = c("-v1", "v3", "v5"), b = c("-v2", "-v4", "v6"))
  expect_silent(predict(idfa(x, 2), type = "sum", key = key))
  x$v6 <- x$v6 - 1
  fit <- idfa(x, 2)
  expect_note(predict(fit, type = "sum", key = key), "`v2` and `v4` about 0 and 5.*coded alike")
  expect_silent(predict(fit, type = "sum", key = key, ends = c(0, 5)))
})

test_that("ECV and omega specific are their formulas on a known bifactor model", {
  loadings <- cbind(seq(0.7, 0.5, length.out = 12), kronecker(diag(c(0.6, 0.45, 0.3)), rep(1, 4)))
  sigma <- `diag<-`(tcrossprod(loadings), 1)
  target <- ifelse(loadings == 0, 0, NA)
  fit <- idfa(covmat = sigma, factors = 4, rotation = "targetT", rotate = list(Target = target))
  found <- idfa_reliability(fit)
  expect_near(found$total$ECV, sum(loadings[, 1]^2) / sum(loadings^2), 1e-4)
  member <- loadings[, -1] > 0
  specific <- colSums(loadings[, -1])^2 / diag(crossprod(member, sigma %*% member))
  expect_near(found$factors$omega_specific[-1], specific, 1e-4)
  expect_identical(found$factors$omega_specific[[1]], NA_real_)
  own <- idfa_reliability(fit, key = list(b = paste0("V", 5:8)))
  expect_near(own$factors$omega_specific, specific[[2]], 1e-4)
})

test_that("a key of several factors, or with a missing minus, blames no good item", {
  fit <- idfa(factor_data(500, 8, 2), 2, rotation = "oblimin")
  expect_no_match(idfa_items(fit, list(all = paste0("v", 1:8)))$items$flag, "weak|twice")
  expect_null(idfa_items(fit, list(a = c("-v1", "v3", "v5", "v7")), max_gain = 0.1)$worst)
  x <- likert_data(300, 8, 2)
  levelled <- idfa(data.frame(lapply(x[x$v1 > 1, ], ordered)), 2)
  expect_caution(predict(levelled, type = "sum"), "scores", "`v1` lacks some levels")
})

test_that("a key may leave out just one item", {
  items <- idfa_items(idfa(attitude, 1), key = list(most = names(attitude)[-3]))$items
  expect_identical(is.na(items$item_rest), 1:7 == 3)
})

test_that("a shortened table keeps the item that it says to drop", {
  items <- idfa_items(quietly(idfa(bfi_items(), 5, rotation = "oblimin")))
  expect_output(print(items, max_variables = 1), paste0("Flagged items.\n", items$worst, ":"))
})

test_that("sums offer to fill in dropped rows only where that can help, and show wrong `ends`", {
  x <- likert_data(200, 8, 2)
  x[1, ] <- NA
  x[2, 1] <- NA
  expect_note(predict(quietly(idfa(x, 2)), type = "sum"), "dropped some rows")
  pairwise <- quietly(idfa(x, 2, missing = "pairwise"))
  expect_silent(predict(pairwise, type = "sum"))
  expect_refusal(predict(pairwise, type = "sum", ends = c(5, 1)), "argument", "not c\\(5, 1\\)")
})
