# The fields of a reported factor model, which both a fit and the groups' shared model have.

degrees_of_freedom <- function(p, factors) ((p - factors)^2 - p - factors) / 2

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
  covariances <- pattern %*% phi
  structure <- if (oblique) covariances / rep(sqrt(diag(phi)), each = nrow(pattern)) else pattern
  explained <- colSums(pattern * covariances)
  class(pattern) <- "loadings"
  model[c("loadings", "Phi", "structure", "rotmat", "explained_variance")] <- list(
    pattern, phi, structure, rotmat, explained
  )
  model
}

# A ridge can leave more uniquenesses at 0 than there are factors, which makes the model singular.
invertible_uniquenesses <- function(fit) pmax(fit$uniquenesses, if (fit$ridge > 0) 1e-4 else 0)

implied_correlation <- function(model, chosen = seq_along(model$D)) {
  common <- tcrossprod(model$H[chosen, , drop = FALSE] / model$scale[chosen])
  common + outer(chosen, chosen, "==") * model$uniquenesses[chosen]
}

has_unit_variances <- function(fit) max(abs(diag(fit$Phi) - 1)) < 1e-6

# This and parameter_labels() list the parameters in one order: loadings, Phi, uniquenesses.
parameter_values <- function(fit, oblique = fit$rotation$oblique) {
  unname(c(unclass(fit$loadings), if (oblique) fit$Phi[lower.tri(fit$Phi)], fit$uniquenesses))
}

phi_type <- function(fit) if (has_unit_variances(fit)) "correlation" else "covariance"

parameter_labels <- function(fit) {
  variables <- rownames(fit$loadings)
  factors <- colnames(fit$loadings)
  p <- length(variables)
  pairs <- which(lower.tri(fit$Phi) & fit$rotation$oblique, arr.ind = TRUE)
  type <- rep(c("loading", phi_type(fit), "uniqueness"), c(length(fit$loadings), nrow(pairs), p))
  variable <- c(rep(variables, length(factors)), factors[pairs[, 2L]], variables)
  factor <- c(rep(factors, each = p), factors[pairs[, 1L]], rep(NA, p))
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
