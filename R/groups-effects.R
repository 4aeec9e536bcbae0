# Effect sizes: how far each item's curve in a group, its expected answer given the factors, lies
# from the groups' average curve. The anchor items put all groups' factors on one scale.

# An item is freed if its bias is beyond chance, at this level for all items together, and its d is
# at least `d` in some group. At most a `share` of the items are freed, and at most `count`. The
# anchors keep this `strength`, since a few weak ones would pass their own bias to the rest.
bias_limits <- list(level = 0.05, d = 0.05, share = 1 / 3, count = 10L, strength = 0.4)

# Returns the table of `effects`, the `biased` items, and the `model` that frees those. A biased
# anchor shifts the factors and makes other items look biased, so the worst is freed, then the next.
item_effects <- function(solution, pool, problems, fits) {
  parts <- pool$estimate$sigma0$parts
  groups <- Map(observed_group, fits, problems, solution$members, parts, list(pool))
  shares <- vapply(parts, `[[`, 0, "share")
  control <- replace(fits[[1L]]$control, c("tol", "verbose"), list(0.003 / sqrt(pool$n), FALSE))
  p <- length(pool$variables)
  df <- (length(fits) - 1) * (rowSums(loading_pattern(pool, fits[[1L]]$factors)) + 1)
  critical <- stats::qchisq(1 - bias_limits$level / p, df) / df
  biased <- integer()
  repeat {
    model <- common_model(solution, pool)
    anchors <- equated(pool, "loadings") & equated(pool, "intercepts")
    found <- item_distances(own_curves(model, groups, anchors), fits, shares)
    d <- sqrt(pmax(found$squares - found$noise, 0))
    evidence <- drop(found$squares %*% shares / found$noise %*% shares)
    large <- rowSums(d > bias_limits$d) > 0L
    open <- which(equated(pool, "intercepts") & evidence > critical & large)
    left <- vapply(open, function(j) anchor_strength(model, replace(anchors, j, FALSE)), 0)
    open <- open[left > bias_limits$strength]
    if (length(open) == 0L || length(biased) + 1L > min(bias_limits$share * p, bias_limits$count)) {
      break
    }
    biased <- c(biased, open[[which.max(evidence[open])]])
    pool$free[biased, c("loadings", "intercepts")] <- TRUE
    solution <- solve_pooled(pool, "intercepts", fits[[1L]]$factors, control, list(solution), 0L)
  }
  effects <- data.frame(
    variable = rep(pool$variables, each = length(fits)), group = names(fits), d = c(t(d)),
    noise = sqrt(c(t(found$noise)))
  )
  list(effects = effects, biased = pool$variables[biased], model = if (length(biased) > 0L) model)
}

# Returns the least share of any factor's squared loadings, in any rotation, that `anchors` hold.
anchor_strength <- function(model, anchors) {
  min(svd(svd(unrotated_loadings(model$pooled))$u * anchors, 0L, 0L)$d)^2
}

# Returns the standardised `squares` of the distances, and the `noise` in them, as matrices of items
# by groups. An ordinal item is judged by its answers: if few people pass its thresholds, the curve
# of the variable behind it is mostly guesswork.
item_distances <- function(curves, fits, shares) {
  variables <- names(fits[[1L]]$D)
  variances <- weighted_sum(curves, function(x) x$sd^2, shares)
  squares <- linear_distances(curves, shares) / variances
  noise <- distance_noise(curves, shares)
  # An ordinal item's answers keep only part of the variable behind them, and so of its noise.
  rates <- mapply(function(x, fit) x$retained * (fit$scale / x$sd)^2, curves, fits)
  answers <- weighted_sum(fits, function(fit) fit$scale^2, shares)
  ordinal <- variables %in% names(fits[[1L]]$thresholds)
  noise[ordinal, ] <- (noise * rates / answers)[ordinal, ]
  noise[!ordinal, ] <- (noise / variances)[!ordinal, ]
  for (j in which(ordinal)) squares[j, ] <- ordinal_distances(j, curves, fits, shares) / answers[j]
  list(squares = squares, noise = noise)
}

# Returns each item's mean squared distance from the average line, over each group's factors.
linear_distances <- function(curves, shares) {
  slopes <- weighted_sum(curves, function(x) x$slopes, shares)
  intercepts <- weighted_sum(curves, function(x) x$level - x$slopes %*% x$mean, shares)
  vapply(curves, function(x) {
    tilt <- x$slopes - slopes
    drop(x$level - intercepts - slopes %*% x$mean)^2 + rowSums(tilt %*% x$phi * tilt)
  }, curves[[1L]]$level)
}

# Returns what sampling adds to linear_distances(). Each group's noise enters the average line.
distance_noise <- function(curves, shares) {
  vapply(seq_along(curves), function(g) {
    weighted_sum(curves, function(x) {
      spread <- curves[[g]]$phi + tcrossprod(curves[[g]]$mean - x$mean)
      x$error * (x$level_noise + x$slope_noise * drop(x$slope_error %*% c(spread)))
    }, ((seq_along(curves) == g) - shares)^2)
  }, curves[[1L]]$level)
}

# Returns the same as linear_distances() for the ordinal item j, whose expected answer is a sum of
# probit curves, one for each threshold.
ordinal_distances <- function(j, curves, fits, shares) {
  probits <- Map(function(x, fit) {
    slopes <- x$slopes[j, ] / x$sd[[j]]
    unique <- sqrt(max(1 - sum(slopes * x$phi %*% slopes), 0.05))
    at_zero <- x$shift[[j]] / x$sd[[j]] - sum(slopes * x$mean)
    cuts <- fit$thresholds[[names(fit$D)[[j]]]]
    list(slopes = slopes / unique, intercepts = (at_zero - cuts) / unique)
  }, curves, fits)
  common <- lapply(c(slopes = 1L, intercepts = 2L), function(part) {
    weighted_sum(probits, function(x) x[[part]], shares)
  })
  steps <- diff(fitted_answers(fits[[1L]], j)[[1L]])
  # The two curves depend on two combinations of the factors, which are integrated on a grid.
  grid <- cbind(rep(seq(-4, 4, 0.4), 5L), rep(seq(-2.4, 2.4, 1.2), each = 21L))
  weights <- prop.table(exp(-rowSums(grid^2) / 2))
  mapply(function(own, x) {
    both <- cbind(own$slopes, common$slopes)
    spread <- crossprod(both, x$phi %*% both)
    if (anyNA(spread)) {
      return(NA_real_)
    }
    values <- grid %*% chol(spread + diag(1e-9, 2L))
    answer <- function(curve, i) {
      stats::pnorm(outer(values[, i] + sum(curve$slopes * x$mean), curve$intercepts, "+")) %*% steps
    }
    sum(weights * (answer(own, 1L) - answer(common, 2L))^2)
  }, probits, curves)
}

# Returns the factor means of the unrotated `model` on the factors of the reported model, `like`.
means_like <- function(model, like) {
  if (is_confirmatory(like$pooled)) {
    return(with_pooled_rotation(model, model_like(like$pooled, model$pooled))$means)
  }
  turn <- procrustes_rotation(unrotated_loadings(model$pooled), unrotated_loadings(like$pooled))
  tcrossprod(model$means %*% turn, solve(like$pooled$rotmat))
}
