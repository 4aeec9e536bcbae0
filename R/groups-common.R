# What is reported of a model with common loadings. Beside the fields of ?idfa_groups, it has
# `pooled`, a model as in model.R, and for each group the `ratio` of each variable's spread to the
# pooled one, and the `residual` of its mean in that spread.

# The list(H, d, mean) that a `member` of a solution gives its group's variables, in the units of
# the pool. For that, those that are `standardised` are divided by their `scale`.
member_model <- function(member, standardised) {
  loadings <- member$H %*% member$groups[, seq_len(ncol(member$H))]
  scale <- ifelse(standardised, sqrt(rowSums(loadings^2) + member$d), 1)
  list(H = loadings / scale, d = member$d / scale^2, mean = member$mean / scale, scale = scale)
}

# That model as a start for the group's separate fit.
separate_start <- function(member, part, standardised) {
  own <- member_model(member, standardised)
  ratio <- part$ratio
  list(H = own$H / ratio, d = own$d / ratio^2, mean = (own$mean - part$own_mean) / ratio)
}

# Before any rotation.
common_model <- function(solution, pool) {
  parts <- pool$estimate$sigma0$parts
  members <- stats::setNames(solution$members, names(parts))
  spread <- sqrt(rowSums(solution$pooled$H^2) + solution$pooled$d)
  white <- solution$pooled$H / spread
  unique <- solution$pooled$d / spread^2
  canonical <- core_canonical_loadings(white, unique)
  turn <- procrustes_rotation(white, canonical)
  k <- ncol(turn)
  maps <- lapply(members, function(member) crossprod(turn, member$groups))
  named <- function(x) `rownames<-`(x, pool$variables)
  by_group <- function(of) named(do.call(cbind, Map(of, members, parts)))
  own <- function(member) member_model(member, pool$standardised)
  list(
    pooled = model_fields(canonical, unique, spread * pool$units, pool$variables),
    Phi = lapply(maps, function(map) tcrossprod(map[, seq_len(k)])),
    means = do.call(rbind, lapply(maps, function(map) map[, k + 1L] - maps[[1L]][, k + 1L])),
    uniquenesses = by_group(function(member, part) member$d / spread^2),
    group_loadings = lapply(members, function(member) named(member$H %*% turn / spread)),
    ratio = by_group(function(member, part) own(member)$scale * part$ratio / spread),
    residual = by_group(function(member, part) (part$own_mean - own(member)$mean) / part$ratio)
  )
}

# The same, rotated. Factor means exist only where intercepts are shared.
reported_model <- function(solution, name, pool, rotation, threads) {
  model <- common_model(solution, pool)
  if (name == "loadings" || !pool$means) model["means"] <- list(NULL)
  with_pooled(model, rotated(model$pooled, rotation, threads))
}

# The model with `pooled`, its own in another rotation. The groups' factors turn with it.
with_pooled <- function(model, pooled) {
  turn <- solve(pooled$rotmat, model$pooled$rotmat %||% diag(pooled$factors))
  model$Phi <- lapply(model$Phi, function(phi) turn %*% tcrossprod(phi, turn))
  model$group_loadings <- lapply(model$group_loadings, `%*%`, solve(turn))
  if (!is.null(model$means)) model$means <- tcrossprod(model$means, turn)
  model[c("loadings", "pooled")] <- list(pooled$loadings, pooled)
  model
}

# A factor whose variables are all free is tied across the groups by little but noise.
warn_of_weak_anchors <- function(model, pool) {
  loadings <- unrotated_loadings(model$pooled)
  for (name in intersect(c("loadings", "intercepts"), common_models(pool))) {
    strength <- function(rows) min(svd(loadings[rows, , drop = FALSE], 0L, 0L)$d)
    if (strength(equated(pool, name)) < 0.25 * strength(TRUE)) {
      warn(
        "unidentified", "So many ", name, " are `free` that hardly any item holds some factor ",
        "equal across the groups, and its comparison means little. Free fewer."
      )
    }
  }
}

# What `model` says of each group, as a list of fits. Their attribute `reference` is the rotated
# model whose factors they all follow.
group_fits <- function(x, model) {
  x <- check_stored(x)
  name <- read_model(x, model, c("configural", names(x$models)))
  common <- x$models[[name]]
  fits <- if (is.null(common)) x$fits else Map(group_fit, x$fits, seq_along(x$fits), list(common))
  structure(fits, reference = (common %||% x$models[[x$shown]])$pooled %||% x$fits[[1L]])
}

# The separate `fit` of group g, with the parameters that a common `model` gives that group.
group_fit <- function(fit, g, model) {
  root <- t(chol(model$Phi[[g]] + diag(1e-10, fit$factors)))
  ratio <- model$ratio[, g]
  loadings <- model$group_loadings[[g]] %*% root / ratio
  own <- model_fields(loadings, model$uniquenesses[, g] / ratio^2, fit$scale, names(fit$D))
  # In one group the factors covary, even if on average they do not.
  fit[c(names(own), "rotation")] <- c(own, list(list(oblique = TRUE)))
  fit <- with_rotmat(fit, solve(root), colnames(model$loadings))
  replace(fit, "rotation", list(model$pooled$rotation))
}
