# What a `rotation` argument means. A rotation is a list of:
#
#   name, args
#   normalize  whether the rows are weighted; NA for a user's function
#   weighting  how, unless it is Kaiser's way: "CM", a number for each row, or a function
#   starts     NULL lets the search decide
#   fun        the user's own function, or NULL

rotation_settings <- c("name", "args", "normalize", "weighting", "starts", "fun")

rotation_aliases <- c(bifactor = "bifactorT", geomin = "geominQ", target = "targetQ")

# The rotations of the core, with the arguments of their criteria.
core_rotations <- list(
  varimax = NULL, promax = c("m", "convention"), Varimax = NULL, quartimax = NULL, equamax = NULL,
  parsimax = NULL, cfT = "kappa", cfQ = "kappa", oblimin = "gam", quartimin = NULL,
  geominT = "delta", geominQ = "delta", bifactorT = NULL, bifactorQ = NULL, bigeominT = "delta",
  bigeominQ = "delta", targetT = "Target", targetQ = "Target", pstT = c("W", "Target"),
  pstQ = c("W", "Target"), simplimax = "k"
)

# Those left to GPArotation. Some are in its recent versions only.
rare_criteria <- c(
  "bentlerT", "bentlerQ", "infomaxT", "infomaxQ", "entropy", "mccammon", "oblimax", "tandemI",
  "tandemII", "binormamin", "varimin", "lpT", "lpQ"
)
direct_rotations <- c("eiv", "echelon")
rotation_names <- c("none", names(core_rotations), rare_criteria, direct_rotations)

has_target <- function(name) name %in% c("targetT", "targetQ", "pstT", "pstQ")

# These fix which factor is which, so the usual order and signs would undo them.
keeps_order <- function(name) has_target(name) || name %in% direct_rotations

has_general_factor <- function(name) startsWith(name, "bifactor") || startsWith(name, "bigeomin")

read_rotation <- function(rotation, args, caller) {
  args <- c(list(), args)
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
  rotation <- list(
    name = name, normalize = name %in% c("varimax", "promax"), starts = NULL, args = list(),
    fun = NULL
  )
  if (length(args) > 0L) with_arguments(rotation, args) else rotation
}

with_arguments <- function(rotation, args) {
  check_names(args, rotation_arguments(rotation$name), paste(rotation$name, "rotation argument"))
  args <- lapply(args, as_plain)
  if (!is.null(args[["Target"]])) args$Target <- read_target(args$Target, rotation$name)
  normalize <- args[["normalize"]] %||% rotation$normalize
  if (is.character(normalize)) normalize <- check_choice(normalize, "normalize", c("Kaiser", "CM"))
  if (identical(normalize, "CM") || is.function(normalize) || length(normalize) > 1L) {
    rotation$weighting <- normalize
  } else if (!identical(normalize, "Kaiser")) {
    check_flag(normalize, "normalize")
  }
  rotation$normalize <- !isFALSE(normalize)
  random <- check_whole(args[["randomStarts"]] %||% 0L, "randomStarts", 0L)
  starts <- args[["starts"]] %||% if (random > 0L) random
  if (!is.null(starts)) rotation$starts <- check_whole(starts, "starts")
  rotation$args <- args[!names(args) %in% c("normalize", "starts", "randomStarts")]
  rotation
}

# In a logical target, TRUE marks a loading that is free. People often mean a 1 in the same way.
read_target <- function(target, name) {
  if (is.data.frame(target)) target <- as.matrix(target)
  if (is.logical(target)) {
    return(ifelse(target, NA_real_, 0))
  }
  ones <- is.numeric(target) && all(abs(target) %in% c(0, 1, NA)) && any(abs(target) %in% 1)
  if (ones && startsWith(name, "target")) {
    inform(
      "input", "The ones in `Target` are loadings to aim for, which biases the factors' ",
      "correlations. For loadings that are free, write NA in their place."
    )
  }
  target
}

rotation_arguments <- function(name) {
  searching <- c("starts", "randomStarts", "Tmat", "eps", "maxit")
  own <- if (name %in% c("none", names(core_rotations))) {
    c(core_rotations[[name]], "algorithm", "fwindow") # these two choose GPArotation's optimiser
  } else {
    setdiff(names(formals(gpa_function(name)))[-1L], "...")
  }
  unique(c("normalize", own, if (!name %in% direct_rotations) searching))
}

describe_rotation <- function(rotation) {
  if (rotation$name == "none") {
    return("unrotated")
  }
  weights <- if (identical(rotation$weighting, "CM")) {
    "with Cureton-Mulaik weights"
  } else if (!is.null(rotation$weighting)) {
    "with weighted rows"
  } else if (!is.na(rotation$normalize)) {
    paste(if (rotation$normalize) "with" else "without", "Kaiser normalisation")
  }
  convention <- if (rotation$name == "promax" && promax_convention(rotation) != "stats") {
    paste("as in", promax_convention(rotation))
  }
  paste(c(paste(rotation$name, "rotation"), weights, convention), collapse = ", ")
}

# Of the rotations whose criterion is close to the best one's, the one that differs most.
describe_rivals <- function(rotation) {
  rivals <- rotation$rivals
  if (NROW(rivals) > 0L) {
    text <- paste0(
      "The rotation is not clear-cut: ", count_of(nrow(rivals), "other solution"),
      " within 1% of its criterion ", if (nrow(rivals) == 1L) "has" else "have",
      " loadings that differ by up to ", fixed(max(rivals$difference), 2L)
    )
    c(console = paste(text, "(see $rotation$rivals)."), paper = paste0(text, "."))
  }
}
