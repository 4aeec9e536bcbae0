# Reading `covariates` as a `design`, a matrix without an intercept that a sample carries.

# list(frame, formula, columns): a data frame of the covariates, the formula that expands it, and
# the columns of the data that hold them. NULL without covariates.
read_covariates <- function(frame, columns) {
  if (is.null(argument_expression("covariates", frame))) {
    return(NULL)
  }
  value <- as_plain(row_argument("covariates", frame, columns))
  if (is.null(value)) {
    return(NULL)
  }
  if (inherits(value, "formula")) {
    return(formula_covariates(value, columns, frame$data))
  }
  if (is.null(dim(value)) && is.atomic(value)) {
    expression <- argument_expression("covariates", frame)
    name <- if (is.language(expression)) utils::tail(all.vars(expression), 1L)
    value <- stats::setNames(list2DF(list(value)), c(name, "covariate")[[1L]])
  }
  if (is.null(dim(value))) {
    refuse_argument("covariates", "a one-sided formula, a data frame or a matrix", value)
  }
  if (is.null(colnames(value))) colnames(value) <- paste0("covariate", seq_len(ncol(value)))
  value <- as.data.frame(value)
  names(value) <- repair_names(names(value))
  held <- unlist(lapply(value, columns_equal_to, columns), use.names = FALSE)
  list(frame = value, formula = ~., columns = unique(held))
}

formula_covariates <- function(formula, columns, data) {
  names <- all.vars(formula)
  if (length(formula) != 2L || length(names) == 0L || "." %in% names) {
    abort("argument", "The formula of `covariates` must name them, as in ~ batch + age.")
  }
  values <- lapply(as_terms(names), function(name) {
    source <- if (as.character(name) %in% column_names(columns)) columns else data
    evaluate_in(name, source, environment(formula), "Check `covariates`, or give them as `data`.")
  })
  rows <- vapply(values, NROW, 1L)
  constant <- rows == 1L & max(rows) > 1L
  formula[[2L]] <- do.call(substitute, list(formula[[2L]], values[constant]))
  for (value in values[!constant]) check_length(value, max(rows), "covariates")
  frame <- structure(values[!constant], class = "data.frame", row.names = seq_len(max(rows)))
  list(frame = frame, formula = formula, columns = intersect(names, column_names(columns)))
}

# list(design, recipe), where the recipe is plain data that gives the same columns for other rows.
covariate_design <- function(frame, formula, recipe = NULL) {
  frame[] <- lapply(frame, function(x) if (is_labelled_number(x)) as_numbers(x) else as_plain(x))
  refuse <- function(e) abort("column", "Cannot use the covariates: ", reason_of(e), ".")
  model <- tryCatch(
    stats::model.frame(formula, frame, na.action = stats::na.pass, xlev = recipe$levels),
    error = refuse
  )
  terms <- attr(model, "terms")
  attr(terms, "intercept") <- 1L
  levels <- recipe$levels %||% stats::.getXlevels(terms, model)
  single <- names(levels)[lengths(levels) < 2L] # which model.matrix() would refuse
  model[single] <- lapply(model[single], function(x) ifelse(is.na(x), NA_real_, 0))
  design <- tryCatch(stats::model.matrix(terms, model, recipe$contrasts), error = refuse)
  if (any(is.infinite(design))) abort("column", "A covariate is infinite. Set that value to NA.")
  environment(terms) <- NULL
  list(
    design = design[, -1L, drop = FALSE],
    recipe = list(
      terms = terms, levels = levels, contrasts = attr(design, "contrasts"), needs = names(frame),
      columns = colnames(design)[-1L]
    )
  )
}

# The design of new rows, from `source`, which has the covariates among its columns.
design_like <- function(source, fit, rows, name) {
  recipe <- fit$input$covariates
  source <- as_plain_data(source)
  if (is.null(dim(source))) {
    single <- length(recipe$needs) == 1L && is.atomic(source) && is.null(names(source))
    source <- as_rows(if (single) stats::setNames(list(source), recipe$needs) else source, name)
  }
  if (is.null(colnames(source)) && ncol(source) == length(recipe$needs)) {
    colnames(source) <- recipe$needs
  }
  absent <- setdiff(recipe$needs, colnames(source))
  if (length(absent) > 0L) {
    abort(
      "column", "The fit has covariates, and `", name, "` lacks ", quote_names(absent),
      ". Add such columns, or give them as `covariates`."
    )
  }
  frame <- as.data.frame(as_plain(source[, recipe$needs, drop = FALSE]))
  terms <- structure(recipe$terms, .Environment = globalenv())
  design <- covariate_design(check_length(frame, rows, "covariates"), terms, recipe)$design
  if (!identical(colnames(design), recipe$columns)) {
    abort("column", "The covariates in `", name, "` are not of the types fitted. Convert them.")
  }
  design
}
