# Surrogate variables beside sva's: limma's discoveries at a false discovery rate of 5%.

bladder <- function() {
  found <- new.env()
  utils::data("bladderdata", package = "bladderbatch", envir = found)
  found$bladderEset
}

# Each gives list(x, y, factors): data in which the outcome `y` affects nothing itself. In real data
# it follows the first principal component, with as much noise.
confounded_simulation <- function() {
  y <- rep(0:1, each = 20L)
  hidden <- matrix(stats::rnorm(80L), 40L) + cbind(y, 0)
  x <- hidden %*% matrix(stats::rnorm(4000L, sd = 0.7), 2L) + stats::rnorm(80000L)
  list(x = x, y = y, factors = 2L)
}

confounded_part <- function(genes) {
  x <- genes[sample.int(nrow(genes), min(nrow(genes), 60L)), sample.int(ncol(genes), 3000L)]
  first <- scale(svd(scale(x), 1L, 0L)$u) + stats::rnorm(nrow(x))
  list(x = x, y = as.double(first > stats::median(first)), factors = 8L)
}

# The first tenth of the variables get an effect of 1.2 standard deviations.
discoveries <- function(data, mixed) {
  x <- data$x
  y <- data$y
  true <- seq_len(ncol(x) / 10)
  signs <- if (mixed) sample(c(-1, 1), length(true), TRUE) else 1
  x[, true] <- x[, true] + y %o% (1.2 * signs * apply(x[, true], 2L, stats::sd))
  adjustments <- list(
    idfa = predict(idfa(x, data$factors, protect = y, threads = 1L)),
    sva = silently(sva::sva(t(x), cbind(1, y), n.sv = data$factors))$sv, nothing = NULL
  )
  unlist(lapply(adjustments, function(scores) {
    p_values <- limma::eBayes(limma::lmFit(t(x), cbind(1, y, scores)))$p.value[, 2L]
    found <- which(stats::p.adjust(p_values, "BH") < 0.05)
    c(false = sum(!found %in% true) / max(length(found), 1L), power = mean(true %in% found))
  }))
}

surrogate_table <- function() {
  genes <- list(ALL = leukaemia(), bladderbatch = t(Biobase::exprs(bladder())))
  over_cells(c("simulated", names(genes)), c("mixed", "one"), function(name, signs) {
    runs <- over_samples(calibration_samples(40L), 6L, function() {
      data <- if (name == "simulated") confounded_simulation() else confounded_part(genes[[name]])
      discoveries(data, signs == "mixed")
    })
    shares <- matrix(percent(colMeans(runs)), 2L)
    cells <- paste0(shares[1L, ], " (", shares[2L, ], ")")
    data.frame(data = name, signs, t(stats::setNames(cells, c("idfa", "sva", "unadjusted"))))
  })
}

bench_confounders <- function() {
  set <- bladder()
  genes <- Biobase::exprs(set)
  design <- stats::model.matrix(~cancer, Biobase::pData(set))
  rbind(
    race("bladderbatch, 9 surrogate variables", list(
      idfa = function() ncol(predict(idfa(set, 9L, protect = ~cancer))),
      sva = function() sva::sva(genes, design, n.sv = 9L)$n.sv
    ), as.character),
    race("how many", list(
      idfa_select = function() idfa_select(set, protect = ~cancer)$recommended,
      num.sv = function() sva::num.sv(genes, design, method = "be")
    ), as.character)
  )
}
