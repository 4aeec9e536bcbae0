# Random numbers that are reproducible and leave the user's own stream alone.

# Evaluates `code` with R's default generators and `seed`, then restores the session's random state.
with_seed <- function(seed, code) {
  saved <- globalenv()$.Random.seed
  kinds <- RNGkind()
  on.exit({
    if (is.null(saved)) {
      suppressWarnings(RNGkind(kinds[[1L]], kinds[[2L]], kinds[[3L]]))
      rm(".Random.seed", envir = globalenv())
    } else {
      assign(".Random.seed", saved, envir = globalenv())
      RNGkind() # makes R read its generator's kind from that seed again
    }
  })
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  code
}

# Draws `n` distinct seeds, starting from `seed` or, if that is NULL, from the session's stream.
draw_seeds <- function(n, seed) {
  if (is.null(seed)) {
    return(sample.int(.Machine$integer.max, n))
  }
  with_seed(check_seed(seed), draw_seeds(n, NULL))
}
