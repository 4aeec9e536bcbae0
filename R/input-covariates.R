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
  if (is.character(value) && is.null(dim(value)) && length(value) < NROW(columns) &&
    all(value %in% c(column_names(columns), names(frame$data)))) {
    value <- stats::reformulate(vapply(as_terms(value), deparse, "", backtick = TRUE))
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
  if (length(formula) != 2L || length(all.vars(formula)) == 0L || "." %in% all.vars(formula)) {
    abort("argument", "The formula of `covariates` must name them, as in ~ batch + age.")
  }
  values <- list()
  advice <- "Check `covariates`, or give them as `data`."
  # Each variable, or column as in samples$batch, goes into `values`; other values into the formula.
  resolve <- function(part) {
    if (is.call(part) && !is_extraction(part)) {
      return(as.call(c(part[[1L]], lapply(as.list(part)[-1L], resolve))))
    }
    if (!is.language(part)) {
      return(part)
    }
    name <- deparse1(if (operator_of(part) == "$") part[[3L]] else part)
    source <- if (any(all.vars(part) %in% column_names(columns))) columns else data
    value <- evaluate_in(part, source, environment(formula), advice)
    if (NROW(value) < min(NROW(columns %||% value), 25L) && is.atomic(value)) {
      return(value)
    }
    values[[name]] <<- value
    as.name(name)
  }
  formula[[2L]] <- resolve(formula[[2L]])
  rows <- max(vapply(values, NROW, 1L), 0L)
  for (value in values) check_length(value, rows, "covariates")
  frame <- structure(values, class = "data.frame", row.names = seq_len(rows))
  list(frame = frame, formula = formula, columns = intersect(names(values), column_names(columns)))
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
  unknown <- sum(!is_predictable(design, fit$input$offset$unseen))
  if (unknown > 0L) {
    warn(
      "scores", "The result is NA for ", count_of(unknown, "row"), " with a level, or a ",
      "combination of covariates, that no fitted row had. Fit again with some such rows."
    )
  }
  design
}
