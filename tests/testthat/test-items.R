# Item statistics, the user's key and the bifactor indices.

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
  expect_all_na(found$items[c("mean", "sd", "missing")])
  rest <- r[c(3, 5, 7), c(3, 5, 7)]
  expect_near(found$items$alpha_dropped[[1]], 1.5 * (1 - 3 / sum(rest)))
  expect_output(print(found), "standardised items")
  expect_all_na(idfa_items(idfa(attitude, 1))$items$cross_loading)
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
  found <- idfa_items(fit, list(a = c("-v1", "v3", "v5", "v7")), max_gain = 0.1)
  expect_identical(found$items$variable[nzchar(found$items$flag)], "v1")
})

test_that("a key may leave out just one item", {
  items <- idfa_items(idfa(attitude, 1), key = list(most = names(attitude)[-3]))$items
  expect_identical(is.na(items$item_rest), 1:7 == 3)
})

test_that("a shortened table keeps the item that it says to drop", {
  items <- idfa_items(quietly(idfa(bfi_items(), 5, rotation = "oblimin")))
  expect_output(print(items, max_variables = 1), paste0("Flagged items.\n", items$worst, ":"))
})

test_that("omega without an item is from one factor of the others", {
  withr::local_seed(1)
  x <- scale_data(300, 2, 5)
  found <- idfa_items(idfa(x, 1), list(a = paste0("q", 1:5), b = paste0("q", 6:8)))$items
  for (i in 1:5) {
    rest <- x[, setdiff(1:5, i)]
    errors <- factanal(rest, 1)$uniquenesses * apply(rest, 2, var)
    expect_near(found$omega_dropped[[i]], 1 - sum(errors) / var(rowSums(rest)), 1e-5)
  }
  expect_near(found$omega_dropped[6:8], found$alpha_dropped[6:8])
  long <- scale_data(400, 1, 101)
  shorter <- idfa_reliability(idfa(long[, -1], 1))$total$raw_omega
  expect_near(idfa_items(idfa(long, 1))$items$omega_dropped[[1]], shorter, 1e-5)
})

test_that("a scale named total is a scale, and a result's key comes back unchanged", {
  fit <- idfa(likert_data(300, 8, 2), 2)
  found <- idfa_items(fit, list(A = c("v1", "v3"), total = c("v2", "v4")))
  expect_identical(found$items$scale[1:5], c("A", "total", "A", "total", NA))
  expect_identical(idfa_items(fit, found$key), found)
  expect_identical(idfa_items(fit, found$key[, 1:2]), found)
  expect_identical(tidy(found), as.data.frame(found))
  expect_refusal(plot(found), "undefined", "no plot")
  expect_refusal(idfa_items(fit, list(A = c("v1", NA))), "argument", "NA in `A`")
})

# Runs the code that `found` prints, in the caller's frame.
run_printed <- function(found) {
  lines <- capture.output(found)
  expect_true(length(found$code) > 0 && all(found$code %in% lines))
  eval(parse(text = found$code), parent.frame())
}

test_that("miskeyed items are the worst, and the printed code reverses just those", {
  withr::local_seed(1)
  x <- data.frame(scale_data(500, 1, 10, loadings = rep(0.7, 10)))
  names(x)[[2]] <- 'a "b\\c'
  for (turned in list(5, 6:10)) {
    y <- replace(x, turned, -x[turned])
    if (length(turned) == 1) y$q7 <- sample(y$q7)
    found <- idfa_items(idfa(y, 1), list(`All of them` = names(y)))
    expect_identical(found$miskeyed, names(y)[turned])
    expect_true(found$worst %in% found$miskeyed)
    expect_identical(grep("runs against", found$items$flag), as.integer(turned))
    mended <- run_printed(found)
    expect_identical(unname(mended$key[, "All of them"]), replace(rep(1, 10), turned, -1))
    expect_identical(mended$worst, if (length(turned) == 1) "q7")
  }
  notes <- idfa_reliability(idfa(y, 1), list(All = names(y)))$notes
  expect_match(notes, "because q6, q7, q8, q9 and q10 run against the rest", all = FALSE)
})

test_that("the printed code drops an item whatever was given for each variable", {
  withr::local_seed(1)
  x <- data.frame(bad = rnorm(400), scale_data(400, 2, 4))
  target <- rbind(NA, kronecker(diag(NA, 2), rep(1, 4)))
  named <- `dimnames<-`(target, list(names(x), c("A", "B")))[9:1, ]
  known <- 1 * !is.na(target)
  weights <- seq(1, 2, length.out = 9)
  aimed <- idfa(x[-1], 2, rotation = "targetQ", rotate = list(Target = target[-1, ]))
  plain <- idfa(x[-1], 2)
  first <- idfa(x, 2)
  cases <- list(
    list(idfa(x, 2, start = rep(0.5, 9)), plain),
    list(idfa(x, 2, start = first[c("H", "D")]), plain),
    list(idfa(covmat = cov(x), factors = 2, start = matrix(0.5, 9, 2)), plain),
    list(idfa(x, 2, rotation = "targetQ", rotate = list(Target = target)), aimed),
    list(idfa(~., 2, x, rotation = "target", control = list(rotate = list(Target = named))), aimed),
    list(idfa_rotate(first, "pstQ", Target = 0 * known, W = known), aimed),
    list(
      idfa_rotate(first, "oblimin", normalize = weights),
      idfa_rotate(plain, "oblimin", normalize = weights[-1])
    )
  )
  for (case in cases) {
    expect_near(run_printed(idfa_items(case[[1]]))$loadings, case[[2]]$loadings, 1e-4)
  }
  turned <- update(aimed, variables = paste0("q", 8:1))
  expect_near(turned$loadings[8:1, ], aimed$loadings, 1e-4)

  skip_if_not_installed("GPArotation")
  marked <- idfa_rotate(first, "eiv", identity = c(2, 6))
  expect_near(idfa_items(marked)$items$loading[[2]], sqrt(first$communalities[[2]]), 1e-6)
  expect_near(run_printed(idfa_items(marked))$loadings[c("q1", "q5"), ], diag(2), 1e-6)
})
