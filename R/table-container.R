# Bioconductor's containers, which hold a row for each variable and may hold several matrices.

# For each class: its `assays` by name, the `usual` one, and functions for a `matrix` and the sample
# `sheet`. `getter` is the code for a matrix.
container_classes <- list(
  SummarizedExperiment = list(
    assays = function(x) {
      SummarizedExperiment::assayNames(x) %||% seq_along(SummarizedExperiment::assays(x))
    },
    usual = "logcounts", matrix = function(x, assay) SummarizedExperiment::assay(x, assay),
    sheet = function(x) methods::as(SummarizedExperiment::colData(x), "data.frame"),
    getter = "SummarizedExperiment::assay({x}, %s)"
  ),
  ExpressionSet = list(
    assays = function(x) Biobase::assayDataElementNames(x), usual = "exprs",
    matrix = function(x, assay) Biobase::assayDataElement(x, assay),
    sheet = function(x) Biobase::pData(x), getter = "Biobase::assayDataElement({x}, %s)"
  ),
  EList = list(
    assays = function(x) "E", usual = "E", matrix = function(x, assay) x[["E"]],
    sheet = function(x) x[["targets"]], getter = "{x}[[%s]]"
  )
)

# NULL for anything else, or list(values, sheet, assay, getter), with a row for each sample.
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
    check_memory(2 * prod(dim(values)), "Turning the assay round", "Choose fewer features.")
  }
  list(
    values = if (is_sparse(values)) Matrix::t(values) else t(as.matrix(values)),
    sheet = parts$sheet(x), assay = chosen, getter = sprintf(parts$getter, as_code(chosen))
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
