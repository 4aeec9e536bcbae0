# Random numbers that are reproducible and leave the user's own stream alone.

# Evaluates `code` with R's default generators and `seed`, then restores the session's random state.
with_seed <- function(seed, code) {
  withr::with_preserve_seed({
    stats::runif(1L) # withr restores the kind of generator only if there is a .Random.seed
    withr::with_seed(seed, code, "Mersenne-Twister", "Inversion", "Rejection")
  })
}

# Draws `n` distinct seeds, starting from `seed` or, if that is NULL, from the session's stream.
draw_seeds <- function(n, seed) {
  if (is.null(seed)) {
    return(sample.int(.Machine$integer.max, n))
  }
  with_seed(check_seed(seed), draw_seeds(n, NULL))
}
