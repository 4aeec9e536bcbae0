# Whole rotated analyses beside their peers, and the optimum that each reaches.

# GPArotation's value of a criterion, which idfa has no part in.
criterion_at <- function(loadings, rotation) {
  loadings <- unclass(loadings)
  if (rotation == "varimax") loadings <- loadings / sqrt(rowSums(loadings^2))
  get(paste0("vgQ.", sub("Q$", "", rotation)), asNamespace("GPArotation"))(loadings)$f
}

bench_rotation <- function() {
  bfi <- stats::na.omit(psych::bfi[1:25])
  spi <- psychTools::spi[11:145]
  genes <- leukaemia()
  as_many <- list(starts = 101L)
  reached <- function(rotation) {
    function(fit) {
      loadings <- if (is.null(fit$rot_loadings)) fit$loadings else fit$rot_loadings
      sprintf("%.6f", criterion_at(loadings, rotation))
    }
  }
  small <- lapply(c("oblimin", "geominQ"), function(rotation) {
    rbind(
      race(paste("bfi, k = 5,", rotation), list(
        idfa = function() plain_fit(bfi, 5L, rotation = rotation),
        EFAtools = function() efatools(bfi, 5L, rotation = rotation),
        psych = function() psych::fa(bfi, 5L, fm = "ml", rotate = rotation)
      ), reached(rotation)),
      race(paste("spi, k = 27,", rotation), list(
        `idfa, 101 starts` = function() plain_fit(spi, 27L, rotation = rotation, rotate = as_many),
        `idfa, default` = function() plain_fit(spi, 27L, rotation = rotation),
        `EFAtools, 101 starts` = function() efatools(spi, 27L, rotation = rotation)
      ), reached(rotation))
    )
  })
  wide <- lapply(c(5L, 15L), function(k) {
    rotations <- c("none", "varimax", "oblimin")
    names(rotations) <- paste("idfa,", sub("none", "unrotated", rotations))
    calls <- lapply(rotations, \(rotation) function() plain_fit(genes, k, rotation = rotation))
    race(paste("ALL, k =", k), calls, function(fit) {
      if (isTRUE(fit$rotation$converged)) sprintf("%.3f, converged", fit$rotation$criterion) else ""
    }) |> without_seconds()
  })
  boot <- race("1,000 replicates of bfi, oblimin", list(
    idfa = \() idfa_bootstrap(plain_fit(bfi, 5L, rotation = "oblimin"), bfi, seed = 1L)$fit,
    EFAtools = function() efatools(bfi, 5L, rotation = "oblimin", se = "np-boot", seed = 1L)
  ), reached("oblimin"), 1L)
  do.call(rbind, c(small, wide, list(boot)))
}

# The corpus, against the best of 100 random starts of GPArotation.
bench_optima <- function() {
  cases <- utils::read.csv("bench/corpus.csv")
  cases <- cases[cases$factors > 1L, ]
  matrices <- corpus_matrices()
  rotations <- c(varimax = "Varimax", oblimin = "oblimin", geominQ = "geominQ")
  excess <- parallel::mclapply(seq_len(nrow(cases)), function(i) {
    set.seed(i)
    k <- cases$factors[[i]]
    fit <- idfa(covmat = matrices[[cases$matrix[[i]]]]$cor, factors = k, rotation = "none")
    vapply(names(rotations), function(name) {
      peer <- getExportedValue("GPArotation", rotations[[name]])
      values <- replicate(100L, criterion_at(suppressWarnings(peer(
        unclass(fit$loadings), GPArotation::Random.Start(k),
        normalize = name == "varimax"
      ))$loadings, name))
      criterion_at(idfa_rotate(fit, name)$loadings, name) - min(values)
    }, 0)
  }, mc.cores = 2L)
  excess <- simplify2array(excess)
  data.frame(
    rotation = names(rotations), cases = nrow(cases), `idfa worse` = rowSums(excess > 1e-7),
    `idfa better` = rowSums(excess < -1e-5), check.names = FALSE
  )
}
