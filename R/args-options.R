# The arguments that say how Sigma0, the matrix to be fitted, is estimated from the input.

read_options <- function(missing, cor, smooth, weight_type, control, level = "total") {
  level <- check_choice(level, "level", c("total", "within", "between"))
  list(
    missing = check_choice(missing, "missing", c("auto", "listwise", "pairwise", "fiml")),
    cor = check_choice(cor, "cor", c("auto", "pearson", "spearman", "polychoric", "mixed")),
    weight_type = check_choice(weight_type, "weight_type", c("auto", "frequency", "sampling")),
    smooth = check_flag(smooth, "smooth"), level = if (level != "total") level,
    matrix_free = control$matrix_free %||% if (isTRUE(control$ridge > 0)) FALSE,
    threads = control$threads, verbose = control$verbose, test = control$test,
    check = control$check, ridge = control$ridge, robust = control$robust
  )
}
