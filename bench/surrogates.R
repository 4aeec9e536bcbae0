# Surrogate variables beside sva's: limma's discoveries at a false discovery rate of 5%.

bladder <- function() {
  found <- new.env()
  utils::data("bladderdata", package = "bladderbatch", envir = found)
  found$bladderEset
}

# Each gives list(x, y, factors): data in which the outcome `y` affects nothing itself. In real data
# it is `random`, or follows the first principal component with as much noise.
confounded_simulation <- function(random) {
  y <- rep(0:1, each = 20L)
  hidden <- matrix(stats::rnorm(80L), 40L) + cbind(y * !random, 0)
  x <- hidden %*% matrix(stats::rnorm(4000L, sd = 0.7), 2L) + stats::rnorm(80000L)
  list(x = x, y = y, factors = 2L)
}

confounded_part <- function(genes, random) {
  x <- genes[sample.int(nrow(genes), min(nrow(genes), 60L)), sample.int(ncol(genes), 3000L)]
  first <- scale(svd(scale(x), 1L, 0L)$u) * (!random) + stats::rnorm(nrow(x))
  list(x = x, y = as.double(first > stats::median(first)), factors = 8L)
}

# The share of limma's discoveries that are not among the `true` variables, and its power. The
# `tested` columns of the `design` are tested together.
discovery_rates <- function(x, design, tested, true) {
  fit <- limma::eBayes(limma::lmFit(t(x), design)[, tested])
  found <- which(stats::p.adjust(fit$F.p.value, "BH") < 0.05)
  c(false = sum(!found %in% true) / max(length(found), 1L), power = mean(true %in% found))
}

rate_cells <- function(runs, names) {
  shares <- matrix(percent(colMeans(runs, na.rm = TRUE)), 2L)
  t(stats::setNames(paste0(shares[1L, ], " (", shares[2L, ], ")"), names))
}

# The first tenth of the variables get an effect of 1.2 standard deviations, of either sign.
discoveries <- function(data) {
  x <- data$x
  y <- data$y
  true <- seq_len(ncol(x) / 10)
  signs <- sample(c(-1, 1), length(true), TRUE)
  x[, true] <- x[, true] + y %o% (1.2 * signs * apply(x[, true], 2L, stats::sd))
  by_sva <- function(method) {
    found <- silently(sva::sva(t(x), cbind(1, y), n.sv = data$factors, method = method))
    if (is.list(found)) found$sv else found
  }
  adjustments <- list(
    predict(idfa(x, data$factors, protect = y, threads = 1L)), by_sva("irw"), by_sva("two-step"),
    NULL
  )
  unlist(lapply(adjustments, function(scores) discovery_rates(x, cbind(1, y, scores), 2L, true)))
}

expression_sets <- function() list(ALL = leukaemia(), bladderbatch = t(Biobase::exprs(bladder())))

surrogate_table <- function() {
  genes <- expression_sets()
  over_cells(c("simulated", names(genes)), c("confounded", "random"), function(name, outcome) {
    random <- outcome == "random"
    runs <- over_samples(calibration_samples(20L), 8L, function() {
      own <- genes[[name]]
      discoveries(if (is.null(own)) confounded_simulation(random) else confounded_part(own, random))
    })
    cells <- rate_cells(runs, c("idfa", "sva", "sva, two-step", "unadjusted"))
    data.frame(data = name, outcome, cells, check.names = FALSE)
  })
}

bench_confounders <- function() {
  set <- bladder()
  genes <- Biobase::exprs(set)
  design <- stats::model.matrix(~cancer, Biobase::pData(set))
  all <- leukaemia()
  by_sva <- function(method) function() sva::sva(genes, design, n.sv = 9L, method = method)$n.sv
  count <- function(...) idfa_select(..., robust = FALSE, rotation = "varimax")$recommended
  rbind(
    race("bladderbatch, 9 surrogate variables", list(
      idfa = function() ncol(predict(plain_fit(set, 9L, protect = ~cancer, rotation = "varimax"))),
      sva = by_sva("irw"), `sva, two-step` = by_sva("two-step")
    ), as.character, 1L),
    race("bladderbatch, how many", list(
      idfa_select = function() count(set, protect = ~cancer),
      num.sv = function() sva::num.sv(genes, design, method = "be")
    ), as.character, 1L),
    race("ALL, how many", list(
      idfa_select = function() count(all),
      num.sv = function() sva::num.sv(t(all), matrix(1, nrow(all)), method = "be")
    ), as.character, 1L)
  )
}
