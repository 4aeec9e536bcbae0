run_advice <- function(x, ...) {
  text <- expect_error(suppressMessages(idfa(x, 3, ...)), class = "idfa_error_column")$message
  eval(parse(text = grep("^  ", strsplit(text, "\n")[[1]], value = TRUE)))
  x
}

test_that("Bioconductor's objects are fitted as they are, with their sample sheets", {
  for (package in c("Biobase", "SingleCellExperiment", "limma")) skip_if_not_installed(package)
  x <- `rownames<-`(factor_data(30, 150, 2), paste0("s", 1:30))
  sheet <- data.frame(y = rep(0:1, 15), batch = gl(3, 10), row.names = rownames(x))
  expected <- idfa(x, 2, protect = ~y, covariates = ~batch, data = sheet)
  counts <- round(exp(t(x) + 2))
  objects <- list(
    exprs = Biobase::ExpressionSet(t(x), Biobase::AnnotatedDataFrame(sheet)),
    `1` = SummarizedExperiment::SummarizedExperiment(list(t(x)), colData = sheet),
    logcounts = SingleCellExperiment::SingleCellExperiment(
      list(counts = counts, logcounts = Matrix::Matrix(t(x), sparse = TRUE)),
      colData = sheet
    ),
    E = methods::new("EList", list(E = t(x), targets = sheet))
  )
  for (assay in names(objects)) {
    object <- objects[[assay]]
    fit <- expect_note(idfa(object, 2, protect = ~y, covariates = batch), paste0('assay "?', assay))
    expect_same_model(fit, expected, 1e-5)
    expect_near(expect_silent(predict(fit, object[, 1:4])), predict(expected)[1:4, ], 1e-4)
    expect_named(augment(fit, object), c(".rownames", "y", "batch", ".fs1", ".fs2"))
  }
  two <- SummarizedExperiment::SummarizedExperiment(list(counts = counts, vst = t(x)))
  expect_refusal(idfa(two, 2), "argument", '"counts" and "vst".*`assay`')
  expect_refusal(idfa(two, 2, assay = "tpm"), "argument", "assay")
  expect_identical(idfa_select(two, 1:3, assay = "vst")$recommended, 2L)
  expect_match(capture_warnings(idfa(two, 2, assay = "counts")), "raw counts", all = FALSE)
  expect_caution(idfa(x, 2, assay = "vst"), "ignored", "assay")

  SummarizedExperiment::assay(two, "vst")[1:30, ] <- 0
  expect_identical(run_advice(two, assay = "vst"), two[-(1:30), ])
})

test_that("genes in rows get a message, and other tall data do not", {
  genes <- t(factor_data(12, 2000, 2)) + rnorm(2000, sd = 6)
  expect_note(idfa(genes, 2, check = TRUE), "2,000 rows are genes")
  expect_silent(idfa(unname(genes), 2))
  expect_silent(idfa(`rownames<-`(factor_data(2000, 12, 2), paste0("person", 1:2000)), 2))
})

test_that("the search finds tight pairs and clusters, whose eigenvalues are below the noise's", {
  for (seed in 1:6) {
    x <- factor_data(250, 600, 3, seed)
    withr::local_seed(seed)
    tight <- cbind(-x[, rep(1, 1 + seed %% 3)], x[, 2])
    tight <- tight + rnorm(length(tight), sd = 0.04)
    start <- c(0.001, 0.001, rep(0.7, 598), rep(0.001, ncol(tight)))
    x <- unname(cbind(x, tight))
    expect_lt(idfa(x, 5)$objective, idfa(x, 5, start = start)$objective + 1e-6)
  }
})

test_that("densities that the floor sets come with a warning", {
  x <- factor_data(40, 100, 2)
  expect_caution(predict(idfa(x[1:5, ], 3), x, "logdensity"), "scores", "floor")
  expect_silent(predict(idfa(x, 2), x, "logdensity"))
})

test_that("columns that are seen too rarely, or are always 0, are named with a remedy that runs", {
  x <- factor_data(40, 200, 3)
  gapped <- x
  gapped[-(1:4), 1:30] <- NA
  expect_identical(run_advice(gapped, missing = "fiml"), x[, -(1:30)])
  expect_identical(run_advice(as.data.frame(gapped), missing = "fiml"), as.data.frame(x)[-(1:30)])
  x[, 1:150] <- 0
  expect_identical(run_advice(x), x[, -(1:150)])
  skip_if_not_installed("Matrix")
  sparse <- Matrix::Matrix(x, sparse = TRUE)
  expect_identical(run_advice(sparse), sparse[, -(1:150)])
  expect_identical(run_advice(transform(attitude, raises = 3)), attitude[-5])
})

test_that("a factor of one row is pointed out by that row's name", {
  x <- `rownames<-`(factor_data(200, 300, 2), paste0("cell", 1:200))
  expect_silent(idfa(x, 3))
  x[, 1:3] <- (1:200 == 17) + 0.01 * x[, 1:3]
  warnings <- capture_warnings(fit <- idfa(x, 3))
  expect_match(warnings, "little but row cell17", all = FALSE)
  expect_output(print(fit), "CAUTION: a factor describes little but row cell17")
})

test_that("rows that lack all the variables of a factor are scored 0 on it, and imputed no worse", {
  withr::local_seed(1)
  z <- matrix(rnorm(160), 80)
  full <- cbind(z[, 1] %o% rnorm(150), z[, 2] %o% rnorm(150)) + rnorm(24000)
  x <- full
  x[1:15, 151:300] <- NA
  fit <- idfa(x, 2, rotation = "varimax")
  spread <- sort(apply(predict(fit)[1:15, ], 2, sd))
  expect_lt(spread[[1]], 0.2)
  expect_gt(spread[[2]], 0.7)
  error <- function(guess) mean((guess - full)[is.na(x)]^2)
  expect_lt(error(predict(fit, type = "imputed")), 1.05 * error(rep(colMeans(x, TRUE), each = 80)))
})

test_that("a start may lack some variables, and gives the factors their order and signs", {
  x <- factor_data(260, 101, 3)
  earlier <- idfa_label(idfa(x[1:252, 1:100], 3), reflect = 2)
  fit <- idfa(x[6:257, 2:101], 3, start = earlier)
  expect_near(fit$objective, idfa(x[6:257, 2:101], 3)$objective)
  expect_near(fit$loadings[1:99, ], earlier$loadings[2:100, ], 0.1)
  expect_refusal(idfa(x, 3, start = idfa(x[, 1:20], 3)), "start", "mostly the same")
})
