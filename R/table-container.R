# Reading data out of Bioconductor's containers and survey designs. A container has a row for each
# variable, and may hold several matrices, called assays.

# Each class has functions that return the names of its `assays`, one assay's `matrix` and the
# sample `sheet`. `usual` is the default assay, and `getter` formats the code that extracts it.
container_classes <- list(
  SummarizedExperiment = list(
    assays = function(x) {
      SummarizedExperiment::assayNames(x) %||% seq_along(SummarizedExperiment::assays(x))
    },
    usual = "logcounts", matrix = function(x, assay) SummarizedExperiment::assay(x, assay),
    sheet = function(x) methods::as(SummarizedExperiment::colData(x), "data.frame"),
    getter = "SummarizedExperiment::assay(%s, %s)"
  ),
  ExpressionSet = list(
    assays = function(x) Biobase::assayDataElementNames(x), usual = "exprs",
    matrix = function(x, assay) Biobase::assayDataElement(x, assay),
    sheet = function(x) Biobase::pData(x), getter = "Biobase::assayDataElement(%s, %s)"
  ),
  EList = list(
    assays = function(x) "E", usual = "E", matrix = function(x, assay) x[["E"]],
    sheet = function(x) x[["targets"]], getter = "%s[[%s]]"
  )
)

# Returns list(values, sheet, assay, getter), where `values` is transposed to have a row for each
# sample. Returns NULL if `x` is not a container.
open_container <- function(x, assay = NULL) {
  class <- if (isS4(x)) Find(function(class) has_s4_class(x, class), names(container_classes))
  if (is.null(class)) {
    if (identical(class(x)[[1L]], "DGEList")) refuse_counts()
    return(NULL)
  }
  parts <- container_classes[[class]]
  chosen <- choose_assay(parts$assays(x), assay, parts$usual)
  if (is.null(assay)) {
    inform("input", "Taking the assay ", as_code(chosen), ", with a row for each sample.")
  }
  if (class == "EList" && is.null(assay) && !is.null(x[["weights"]])) {
    inform("input", "The precision weights are not used here. limma still uses them in its tests.")
  }
  values <- parts$matrix(x, chosen)
  if (!is_sparse(values)) {
    check_memory(2 * prod(dim(values)), "Transposing the assay", "Choose fewer features.")
  }
  list(
    values = if (is_sparse(values)) Matrix::t(values) else t(as.matrix(values)),
    sheet = parts$sheet(x), assay = chosen, getter = c(parts$getter, as_code(chosen))
  )
}

refuse_counts <- function() {
  abort(
    "argument", "A DGEList holds raw counts, and the factors need their logarithms. For a list ",
    "`d`, give t(edgeR::cpm(d, log = TRUE)) as `x`, and d$samples as `data`."
  )
}

choose_assay <- function(assays, assay, usual) {
  if (length(assays) == 0L) abort("column", "This object holds no assay. Add its values first.")
  if (is.numeric(assay) && isTRUE(assay %in% seq_along(assays))) {
    assays[[assay]]
  } else if (!is.null(assay)) {
    check_choice(assay, "assay", as.character(assays))
  } else if (usual %in% assays || length(assays) == 1L) {
    if (usual %in% assays) usual else assays
  } else {
    abort(
      "argument", "This object has the assays ", enumerate(vapply(assays, as_code, "")),
      ". Say which to fit with `assay` in idfa(), or pass that matrix transposed."
    )
  }
}

is_survey <- function(x) inherits(x, c("survey.design", "svyrep.design"))

# Returns the data of a survey design. A subset of a calibrated design still holds the excluded
# rows, with an infinite `prob`, so these are dropped.
survey_rows <- function(design) {
  inside <- is.finite(design$prob)
  if (all(inside)) design$variables else design$variables[inside, , drop = FALSE]
}
