# The fields of a reported factor model, which both a fit and the groups' shared model have.

degrees_of_freedom <- function(p, factors) ((p - factors)^2 - p - factors) / 2

model_df <- function(model) {
  if (is_confirmatory(model)) {
    return(hypothesis_df(model$hypothesis))
  }
  degrees_of_freedom(length(model$D), model$factors)
}

# Returns the fields that no rotation changes. The inputs are on the correlation scale.
model_fields <- function(unrotated, uniquenesses, scale, variables) {
  dimnames(unrotated) <- list(variables, sprintf("Factor%d", seq_len(ncol(unrotated))))
  scale <- rep_len(scale, length(variables))
  names(uniquenesses) <- names(scale) <- variables
  list(
    factors = ncol(unrotated), H = unrotated * scale, D = uniquenesses * scale^2, scale = scale,
    uniquenesses = uniquenesses, communalities = rowSums(unrotated^2)
  )
}

# The unrotated loadings on the correlation scale.
unrotated_loadings <- function(model) model$H / model$scale

# Sets every field that depends on the rotation. All derive from `rotmat`, so they always agree.
with_rotmat <- function(model, rotmat, names) {
  oblique <- model$rotation$oblique
  phi <- if (oblique) tcrossprod(solve(rotmat)) else diag(ncol(rotmat))
  dimnames(rotmat) <- list(colnames(model$H), names)
  dimnames(phi) <- list(names, names)
  pattern <- unrotated_loadings(model) %*% rotmat
  if (is_confirmatory(model)) {
    variances <- implied_variances(model)
    pattern <- pattern * (model$hypothesis$key != 0) / sqrt(variances)
    model$uniquenesses <- model$D / model$scale^2 / variances
    model$communalities <- 1 - model$uniquenesses
  }
  covariances <- pattern %*% phi
  structure <- if (oblique) covariances / rep(sqrt(diag(phi)), each = nrow(pattern)) else pattern
  explained <- colSums(pattern * covariances)
  class(pattern) <- "loadings"
  model[c("loadings", "Phi", "structure", "rotmat", "explained_variance")] <- list(
    pattern, phi, structure, rotmat, explained
  )
  model
}

# Returns list(H, d) on the correlation scale, such that Sigma is H H' + diag(d). Any correlated
# residuals are further columns of H. No d is below `least`.
whole_model <- function(model, least = 0) {
  whole <- list(H = unrotated_loadings(model), d = model$D / model$scale^2)
  if (!is.null(model$residual_factors)) {
    extra <- model$residual_factors / model$scale
    whole <- list(H = cbind(whole$H, extra), d = whole$d - rowSums(extra^2))
  }
  whole$d[whole$d < least] <- least
  whole
}

# A ridge can leave more uniquenesses at 0 than there are factors, which makes the model singular.
least_uniqueness <- function(fit) if (fit$ridge > 0) 1e-4 else 0

invertible_model <- function(fit) whole_model(fit, least_uniqueness(fit))

implied_correlation <- function(model, chosen = seq_along(model$D)) {
  whole <- whole_model(model)
  tcrossprod(whole$H[chosen, , drop = FALSE]) + outer(chosen, chosen, "==") * whole$d[chosen]
}

# These are 1 at an exploratory optimum. Orthogonal scales and correlated residuals move them a
# little, and as is usual the reported parameters are standardised by them.
implied_variances <- function(model) (rowSums(model$H^2) + model$D) / model$scale^2

has_unit_variances <- function(fit) max(abs(diag(fit$Phi) - 1)) < 1e-6

# These mark the loadings, and the factors' correlations in the lower triangle, that are parameters.
# An estimate has no loadings yet, so it needs their `dimensions`.
free_loadings <- function(model, dimensions = dim(model$H)) {
  (model$hypothesis$key %||% array(1, dimensions)) != 0
}

free_correlations <- function(model) {
  if (is_confirmatory(model)) {
    return(free_correlations_of(model$hypothesis))
  }
  lower.tri(diag(ncol(model$loadings))) & model$rotation$oblique
}

# This and parameter_labels() list the parameters in one order: loadings, Phi, any correlations of
# residuals, and uniquenesses.
parameter_values <- function(fit) {
  unname(c(
    unclass(fit$loadings)[free_loadings(fit)], fit$Phi[free_correlations(fit)],
    fit$correlated$estimate, fit$uniquenesses
  ))
}

# Returns the positions of the factors' correlations among parameter_values().
phi_terms <- function(fit) sum(free_loadings(fit)) + seq_len(sum(free_correlations(fit)))

phi_type <- function(fit) if (has_unit_variances(fit)) "correlation" else "covariance"

parameter_labels <- function(fit) {
  variables <- rownames(fit$loadings)
  factors <- colnames(fit$loadings)
  loadings <- which(free_loadings(fit), arr.ind = TRUE, useNames = FALSE)
  pairs <- which(free_correlations(fit), arr.ind = TRUE, useNames = FALSE)
  type <- rep(
    c("loading", phi_type(fit), "residual", "uniqueness"),
    c(nrow(loadings), nrow(pairs), length(fit$correlated$first), length(variables))
  )
  variable <- c(variables[loadings[, 1L]], factors[pairs[, 2L]], fit$correlated$first, variables)
  factor <- c(factors[c(loadings[, 2L], pairs[, 1L])], fit$correlated$second)[seq_along(type)]
  term <- paste0(variable, ":", ifelse(is.na(factor), "uniqueness", factor))
  new_data_frame(term = term, type = type, variable = variable, factor = factor)
}

# Returns each variable's label, or NA if it has none.
variable_texts <- function(fit) {
  stats::setNames(as.character(fit$labels)[match(names(fit$D), names(fit$labels))], names(fit$D))
}

# Returns the variables' names with any labels, as tables and plots show them.
display_names <- function(fit, variables = names(fit$D)) {
  labelled_names(variables, as.character(fit$labels)[match(variables, names(fit$labels))])
}

labelled_names <- function(names, texts) ifelse(is.na(texts), names, paste0(names, ": ", texts))

are_factor_names <- function(names) {
  !anyNA(names) && !anyDuplicated(names) && !any(names %in% c("", "uniqueness"))
}

# Whether the factors still have their default names: Factor1, Factor2 and so on.
is_numbered <- function(fit) {
  all(colnames(fit$loadings) == sprintf("Factor%d", seq_len(fit$factors)))
}
