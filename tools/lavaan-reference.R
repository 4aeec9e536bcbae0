# Stores lavaan's estimates and standard errors for the tests. It needs lavaan 0.7 or later: under
# rotation, version 0.6-14 gives standard errors that change with its random starts.
# Usage: Rscript tools/lavaan-reference.R

stopifnot(utils::packageVersion("lavaan") >= "0.7")
source("tests/testthat/helper-data.R")

lavaan_solution <- function(x, rotation, settings = list(), factors = 3L, ...) {
  fit <- lavaan::efa(x, factors, rotation = c(list(rotation), settings), ..., output = "lavaan")
  table <- lavaan::standardizedSolution(fit)
  labels <- paste0("f", seq_len(factors))
  pairs <- table[table$op == "~~" & table$lhs %in% labels, ]
  phi <- matrix(0, factors, factors, dimnames = list(labels, labels))
  phi[cbind(c(pairs$lhs, pairs$rhs), c(pairs$rhs, pairs$lhs))] <- pairs$se
  loadings <- table[table$op == "=~", ]
  list(
    estimates = matrix(loadings$est.std, ncol = factors),
    loadings = matrix(loadings$se, ncol = factors), Phi = phi,
    uniquenesses = table$se[table$op == "~~" & table$lhs %in% names(x)]
  )
}

set.seed(1L)
x <- lavaan::HolzingerSwineford1939[7:15]
solutions <- list(
  varimax = lavaan_solution(x, "varimax", list(row.weights = "kaiser", orthogonal = TRUE)),
  oblimin = lavaan_solution(x, "oblimin"),
  gamma = lavaan_solution(x, "oblimin", list(oblimin.gamma = 0.2)),
  geominQ = lavaan_solution(x, "geomin", list(geomin.epsilon = 0.001)),
  geominT = lavaan_solution(x, "geomin", list(geomin.epsilon = 0.01, orthogonal = TRUE)),
  cfQ = lavaan_solution(x, "cf-varimax"),
  equamax = lavaan_solution(x, "cf-equamax", list(orthogonal = TRUE)),
  single = lavaan_solution(x, "geomin", factors = 1L),
  fiml = lavaan_solution(as.data.frame(with_gaps(as.matrix(x), 0.1)), "oblimin", missing = "ml")
)
saveRDS(solutions, "tests/testthat/stored/lavaan-0.7.rds", version = 2L)
