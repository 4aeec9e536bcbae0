# The comparison of groups, beside lavaan's four fits.

lavaan_groups <- function(x, k, group) {
  model <- paste(
    paste0('efa("all")*f', seq_len(k), collapse = " + "), "=~",
    paste(setdiff(names(x), group), collapse = " + ")
  )
  shared <- c("loadings", "intercepts", "residuals")
  vapply(0:3, function(count) {
    fit <- lavaan::cfa(
      model, x,
      group = group, group.equal = if (count > 0L) shared[seq_len(count)] else "", se = "none",
      baseline = FALSE
    )
    lavaan::fitMeasures(fit, "logl")[[1L]]
  }, 0)
}

bench_groups <- function() {
  cases <- Map(function(work, x, k, group) {
    ours <- function(...) {
      idfa_groups(x, k, x[[group]], cor = "pearson", rotation = "geomin", ...)$table$logLik
    }
    race(work, list(
      idfa = ours, `idfa, robust = FALSE` = function() ours(robust = FALSE),
      lavaan = function() lavaan_groups(x, k, group)
    ), function(likelihoods) toString(sprintf("%.3f", likelihoods)), 1L)
  }, c("Holzinger-Swineford by school, k = 3", "bfi by gender, k = 5"), list(
    lavaan::HolzingerSwineford1939[c(7:15, 5L)], stats::na.omit(psych::bfi[1:26])
  ), c(3L, 5L), c("school", "gender"))
  do.call(rbind, cases)
}
