# Reading the `rotation` argument, and describing a rotation in words. A rotation is a list of:
#
#   name       the rotation's name, with any alias resolved
#   args       the arguments of its criterion and its optimiser
#   normalize  whether the rows are weighted; NA for a user's function
#   weighting  NULL for Kaiser normalisation; else "CM", a number for each row, or a function
#   starts     the number of starts, or NULL to let the search decide
#   fun        the user's own function, or NULL

rotation_settings <- c("name", "args", "normalize", "weighting", "starts", "fun")

rotation_aliases <- c(bifactor = "bifactorT", geomin = "geominQ", target = "targetQ")

# The core computes these rotations. Each is listed with the arguments of its criterion.
core_rotations <- list(
  varimax = NULL, promax = c("m", "convention"), Varimax = NULL, quartimax = NULL, equamax = NULL,
  parsimax = NULL, cfT = "kappa", cfQ = "kappa", oblimin = "gam", quartimin = NULL,
  geominT = "delta", geominQ = "delta", bifactorT = NULL, bifactorQ = NULL, bigeominT = "delta",
  bigeominQ = "delta", targetT = "Target", targetQ = "Target", pstT = c("W", "Target"),
  pstQ = c("W", "Target"), simplimax = "k"
)

# GPArotation computes these rotations, some only in its recent versions. The direct ones have a
# closed form, and so need no starts.
gpa_criteria <- c(
  "bentlerT", "bentlerQ", "infomaxT", "infomaxQ", "entropy", "mccammon", "oblimax", "tandemI",
  "tandemII", "binormamin", "varimin", "lpT", "lpQ"
)
direct_rotations <- c("eiv", "echelon")
rotation_names <- c("none", names(core_rotations), gpa_criteria, direct_rotations)

has_target <- function(name) name %in% c("targetT", "targetQ", "pstT", "pstQ")

# Whether the rotation fixes which factor is which, so that sorting or reflecting would undo it.
keeps_order <- function(name) has_target(name) || name %in% direct_rotations

has_general_factor <- function(name) startsWith(name, "bifactor") || startsWith(name, "bigeomin")

# Returns the list described above. An unknown name is looked up as a function from `caller`.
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

# Checks the user's `rotate` list, and returns the rotation with those settings.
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

# Returns the target with NA for each free loading, which a logical target marks by TRUE. Users
# often write 1 to mean "free", so a target of only zeros and ones gets a message.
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
    c(core_rotations[[name]], "algorithm", "fwindow") # GPArotation's; accepted and ignored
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

# Returns a sentence on how far the rival rotations' loadings differ, or NULL without rivals.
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
