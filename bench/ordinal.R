# Polychoric fits and analytic intervals.

median_error <- function(errors) sprintf("median error %.4f", stats::median(errors))

bench_ordinal <- function() {
  bfi <- stats::na.omit(psych::bfi[1:25])
  spi <- psychTools::spi[11:145]
  fits <- Map(function(name, x, k) {
    race(paste0(name, ", k = ", k, ", polychoric, unrotated"), list(
      idfa = function() plain_fit(x, k, cor = "polychoric", rotation = "none"),
      EFAtools = function() efatools(x, k, cor_method = "poly")
    ), function(fit) sprintf("sum of communalities %.4f", sum(fit$communalities %||% fit$h2)))
  }, c("bfi", "spi"), list(bfi, spi), c(5L, 27L))
  intervals <- Map(function(ours, theirs) {
    race(paste0("bfi, oblimin, robust intervals, ", ours), list(
      idfa = function() {
        fit <- plain_fit(bfi, 5L, cor = ours, rotation = "oblimin")
        tidy(fit, conf.int = TRUE, robust = TRUE)$std.error[1:125]
      },
      EFAtools = function() {
        fit <- efatools(bfi, 5L, cor_method = theirs, rotation = "oblimin", se = "sandwich")
        fit$SE$rot_loadings
      }
    ), median_error)
  }, c("pearson", "polychoric"), c("pearson", "poly"))
  errors <- function(robust) {
    function() {
      tidy(plain_fit(spi, 27L, rotation = "oblimin"), conf.int = TRUE, robust = robust)$std.error
    }
  }
  large <- race("spi, k = 27", list(
    `idfa, unrotated fit` = function() plain_fit(spi, 27L, rotation = "none"),
    `oblimin, intervals` = errors(FALSE), `oblimin, robust intervals` = errors(TRUE)
  ), function(result) if (is.numeric(result)) median_error(result) else "")
  peak <- in_new_process(function() {
    confint(plain_fit(psychTools::spi[11:145], 27L, rotation = "oblimin"), robust = TRUE)
    resident_bytes("VmHWM")
  })
  large$result[[3L]] <- paste0(large$result[[3L]], "; peak ", figure(peak / 1e6), " MB")
  do.call(rbind, c(fits, intervals, list(large)))
}

# Robust errors of bfi's oblimin loadings, as a share of those from 1,000 resamples of the rows.
bench_errors <- function() {
  items <- psych::bfi[1:25]
  ways <- list(
    Pearson = list(), polychoric = list(cor = "polychoric"), FIML = list(missing = "fiml")
  )
  shares <- vapply(ways, function(way) {
    fit <- silently(do.call(plain_fit, c(list(items, 5L, rotation = "oblimin"), way)))
    share <- tidy(fit, conf.int = TRUE, robust = TRUE)$std.error /
      tidy(idfa_bootstrap(fit, items, seed = 1L))$std.error
    stats::quantile(share[1:125], c(0.05, 0.5, 0.95))
  }, numeric(3L))
  data.frame(correlations = names(ways), round(t(shares), 3L), check.names = FALSE)
}
