# What the reports of a confirmatory fit add.

# Returns sentences on the hypothesis, and on anything in the solution that goes against it.
describe_hypothesis <- function(fit) {
  if (!is_confirmatory(fit)) {
    return(NULL)
  }
  hypothesis <- fit$hypothesis
  against <- which(is_against_key(fit), arr.ind = TRUE)
  c(
    if (count_orthogonal(hypothesis) > 1L) "The scales' factors are uncorrelated.",
    if (nrow(against) > 0L) {
      loadings <- paste(names(fit$D)[against[, 1L]], "on", colnames(fit$Phi)[against[, 2L]])
      paste0("Loading against the key: ", enumerate(loadings, 8L), ".")
    },
    describe_boundary(boundary_of(fit)), describe_explored(hypothesis$explored)
  )
}

describe_boundary <- function(boundary) {
  unlist(Map(function(names, what) {
    if (length(names) > 0L) {
      paste0(
        "On the boundary: the ", what, " ", enumerate(names, 6L),
        if (length(names) == 2L) " correlate perfectly." else " are linearly dependent."
      )
    }
  }, boundary, c("factors", "residuals of")), use.names = FALSE)
}

describe_explored <- function(explored) {
  if (!is.null(explored)) {
    some <- paste("about", big_number(round(explored)), "rows are those")
    rows <- if (explored == Inf) "these are the rows" else some
    describe_doubts(paste(rows, "that suggested the key, so this fit does not confirm it"))
  }
}

correlated_block <- function(model, style) {
  if (!is.null(model$correlated)) {
    cells <- pair_cells(model$correlated, "Estimate", style$digits, style$manuscript)
    table_block("Residual correlations", cells, corner = "Item")
  }
}

criteria_block <- function(model, style) {
  if (any(is_exact(model))) {
    criteria <- which(is_criterion(model$hypothesis$key))
    cells <- factor_cells(model$Phi[criteria, -criteria, drop = FALSE], style)
    table_block("Correlations with the criteria", cells, corner = "Criterion", c(
      "A scale of one item is a criterion, and stands for that variable itself.",
      unlist(lapply(unname(criteria), describe_higher_level, model))
    ))
  }
}

describe_higher_level <- function(criterion, model) {
  key <- model$hypothesis$key[, criterion]
  levels <- names(model$problem$source$levels[[names(key)[key != 0]]])
  if (length(levels) == 2L) {
    higher <- quote_values(levels[[1L + (sum(key) > 0)]])
    paste0("For ", colnames(model$Phi)[[criterion]], ", ", higher, " is the higher value.")
  }
}

changes_block <- function(fit, style) {
  if (NROW(fit$modifications) > 0L) {
    shown <- utils::head(fit$modifications, 5L)
    cells <- cbind(
      Index = fixed(shown$statistic, 1L), number_cells(cbind(Change = shown$change), style$digits)
    )
    rownames(cells) <- paste(
      shown$variable, ifelse(shown$type == "loading", "on", "with"), shown$factor
    )
    table_block("Largest modification indices", cells, corner = "Parameter", c(
      "Change is the expected loading or residual correlation, if it alone were free.",
      "Acting on these is exploring again, and the changed model needs new rows to confirm it."
    ))
  }
}
