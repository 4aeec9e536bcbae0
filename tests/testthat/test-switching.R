# Each row of ?idfa_switching.

test_that("factanal's rows hold", {
  items <- stats::na.omit(bfi_items())
  fit <- function(k, ...) idfa(items, k, lower = 0.005, starts = 1, ...)
  expect_same_columns(fit(7, rotation = stats::varimax), factanal(items, 7))
  expect_same_columns(fit(5, rotation = stats::promax), factanal(items, 5, rotation = "promax"))
})

test_that("psych's rows hold", {
  items <- stats::na.omit(bfi_items())
  psych <- function(x = items, ...) suppressMessages(psych::fa(x, 5, ...))
  expect_same_columns(idfa(items, 5, ridge = Inf, rotation = "oblimin"), psych())
  expect_same_columns(idfa(items, 5, lower = 0.005, rotation = "oblimin"), psych(fm = "ml"))
  # psych's varimax is that of stats, which stops 0.002 short here.
  promax <- idfa(items, 5, rotation = "promax", rotate = list(convention = "psych"))
  expect_same_columns(promax, psych(fm = "ml", rotate = "promax"), 5e-3)
  gapped <- bfi_items()
  expect_same_columns(
    idfa(gapped, 5, cor = "poly", missing = "pairwise", rotation = "oblimin"),
    withr::with_options(list(mc.cores = 1), psych(gapped, fm = "ml", cor = "poly", correct = 0))
  )
})

test_that("lavaan's rows hold", {
  skip_if_not_installed("lavaan")
  stored <- readRDS(test_path("stored", "lavaan-0.7.rds")) # from tools/lavaan-reference.R
  x <- lavaan::HolzingerSwineford1939[7:15]
  matches <- function(name, ...) {
    expect_same_columns(idfa(..., factors = 3), stored[[name]]$estimates)
  }
  matches("varimax", x, rotation = "varimax")
  matches("oblimin", x, rotation = "oblimin")
  matches("geominQ", x, rotation = "geomin", rotate = list(delta = 0.001))
  matches("fiml", with_gaps(as.matrix(x), 0.1), missing = "fiml", rotation = "oblimin")
})

test_that("SPSS's rows hold", {
  spss <- readRDS(test_path("stored", "spss-27.rds")) # from tools/spss-reference.R
  rotate <- function(name, ...) {
    rotmat <- find_rotation(spss$paf_load, read_rotation(name, list(...)), 1L)$rotmat
    list(loadings = spss$paf_load %*% rotmat)
  }
  expect_same_columns(rotate("varimax"), spss$var_load)
  expect_same_columns(rotate("promax", convention = "SPSS"), spss$pro_load)
  # SPSS stops once no communality moves by 0.001 in a step.
  expect_same_columns(idfa(covmat = spss$cormat, factors = 10, ridge = Inf), spss$var_load, 0.01)
})
