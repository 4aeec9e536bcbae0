# What a `rotation` argument means. A rotation is list(name, normalize, starts, args, fun), where
# `fun` is the user's own function or NULL.

rotation_aliases <- c(bifactor = "bifactorT", geomin = "geominQ", target = "targetQ")

# GPArotation's criteria. Some are in its recent versions only.
smooth_criteria <- c(
  "oblimin", "quartimin", "quartimax", "Varimax", "equamax", "parsimax", "cfT", "cfQ", "targetT",
  "targetQ", "pstT", "pstQ"
)
rugged_criteria <- c(
  "geominT", "geominQ", "bifactorT", "bifactorQ", "bigeominT", "bigeominQ", "bentlerT", "bentlerQ",
  "infomaxT", "infomaxQ", "entropy", "mccammon", "oblimax", "simplimax", "tandemI", "tandemII",
  "binormamin", "varimin", "lpT", "lpQ"
)
direct_rotations <- c("eiv", "echelon")
rotation_names <- c("none", "varimax", "promax", smooth_criteria, rugged_criteria, direct_rotations)

# These are cfT with a weight that follows from the size of the loadings.
fixed_kappa_criteria <- c("equamax", "parsimax")

# These fix which factor is which, so the usual order and signs would undo them.
keeps_order <- function(name) name %in% c("targetT", "targetQ", "pstT", "pstQ", direct_rotations)

has_general_factor <- function(name) grepl("^bi(factor|geomin)[TQ]$", name)

no_rotation <- list(name = "none", normalize = FALSE, starts = NULL, args = list(), fun = NULL)

read_rotation <- function(rotation, args, caller) {
  if (length(args) == 0L && identical(rotation, "none")) {
    return(no_rotation)
  }
  args <- as.list(args)
  if (is.function(rotation)) {
    return(list(name = "custom", normalize = NA, starts = NULL, args = args, fun = rotation))
  }
  if (!is.character(rotation) || length(rotation) != 1L || is.na(rotation) || !nzchar(rotation)) {
    refuse_argument("rotation", "the name of a rotation, or a function", rotation)
  }
  name <- if (rotation %in% names(rotation_aliases)) rotation_aliases[[rotation]] else rotation
  if (!name %in% rotation_names) {
    fun <- get0(name, caller, mode = "function")
    if (is.null(fun)) {
      abort("rotation", "Unknown rotation `", name, "`. ", suggest(name, rotation_names))
    }
    return(list(name = name, normalize = NA, starts = NULL, args = args, fun = fun))
  }
  check_names(args, rotation_arguments(name), paste(name, "rotation argument"))
  args <- lapply(args, as_plain)
  list(
    name = name,
    normalize = check_flag(
      args[["normalize"]] %||% (name %in% c("varimax", "promax")), "normalize"
    ),
    starts = if (!is.null(args[["starts"]])) check_whole(args[["starts"]], "starts"),
    args = args[!names(args) %in% c("normalize", "starts")], fun = NULL
  )
}

rotation_arguments <- function(name) {
  if (name %in% c("none", "varimax", "promax")) {
    return(c("normalize", "starts", "eps", if (name == "promax") "m"))
  }
  own <- setdiff(names(formals(gpa_function(name)))[-1L], c("...", "randomStarts"))
  if (name %in% fixed_kappa_criteria) own <- setdiff(own, "kappa")
  unique(c("normalize", own, if (!name %in% direct_rotations) c("starts", "eps", "maxit")))
}

gpa_function <- function(name) {
  if (name %in% fixed_kappa_criteria) {
    return(GPArotation::cfT)
  }
  if (!name %in% getNamespaceExports("GPArotation")) {
    abort(
      "package", "The rotation `", name, "` needs a newer GPArotation. ",
      'Run install.packages("GPArotation").'
    )
  }
  getExportedValue("GPArotation", name)
}

# The Crawford-Ferguson weight of a rotation in that family, or NULL.
crawford_ferguson_kappa <- function(rotation, p, k) {
  switch(rotation$name,
    quartimax = 0,
    varimax = ,
    Varimax = 1 / p,
    equamax = k / (2 * p),
    parsimax = (k - 1) / (p + k - 2),
    cfT = ,
    cfQ = rotation$args[["kappa"]] %||% 0
  )
}

# Some of GPArotation's criteria form p x p matrices at every step, most only in older versions.
check_rotation_size <- function(rotation, p) {
  if (p <= dense_limit) {
    return(invisible())
  }
  formerly <- rotation$name %in% c(fixed_kappa_criteria, "cfT", "cfQ", "mccammon") ||
    isTRUE(rotation$args[["gam"]] != 0)
  outdated <- formerly && utils::packageVersion("GPArotation") < "2026.8"
  if (outdated || rotation$name %in% c("tandemI", "tandemII")) {
    abort(
      "memory", "The ", rotation$name, " rotation forms p x p matrices, so it takes at most ",
      big_number(dense_limit), " variables. Choose another, such as varimax, quartimin or geominQ",
      if (outdated) ", or update GPArotation", "."
    )
  }
}

describe_rotation <- function(rotation) {
  if (rotation$name == "none") {
    return("unrotated")
  }
  kaiser <- if (!is.na(rotation$normalize)) {
    paste(if (rotation$normalize) "with" else "without", "Kaiser normalisation")
  }
  paste(c(paste(rotation$name, "rotation"), kaiser), collapse = ", ")
}
