#' Screen the data: faults, outliers, KMO and Bartlett's test
#'
#' Describes each column, and points out what is suspect. It never stops at a faulty column, and
#' changes nothing. [idfa()] runs the same checks and warns of what they find:
#'
#' | suspect | how it is recognised |
#' | --- | --- |
#' | a code for a missing value | 99, -9 and the like, far from the rest; a label that says so |
#' | a code next to the scale | a top or bottom value that acts as "don't know"; rows of zeros |
#' | a typing error | a rare value off the columns' common scale, or far beyond a short tail |
#' | a row of totals or means | it equals those of the other rows, or is far out in most columns |
#' | levels in the wrong order | by their words in English, or if alphabetical by the correlations |
#' | words numbered in the wrong order | by the correlations, given a few hundred rows |
#' | stacked imputations or copies | sets of nearly equal rows; a column such as `.imp` |
#' | straight-lining | many rows give one answer throughout, and so contradict reversed items |
#' | a scale's mean beside its items | it follows from them but for rounding |
#' | a column that counts or identifies rows | its values, and its name |
#'
#' A remedy comes as code only where it is right whenever the diagnosis is: to blank values, to drop
#' rows or columns, or to order known words in the direction that they had. An order is never
#' guessed from the correlations; for that, see the codebook.
#'
#' The checks are made to keep quiet on skewed counts and on expression data, so they miss mild
#' faults: a few 6s or 0s on a scale of 1 to 5, or three words numbered in the wrong order. Look at
#' the table of answers too, in which a code for "don't know" can show as a heap at one end.
#' Straight-lining is counted in any case, but is suspect only where it weakens the correlations of
#' reversed items.
#'
#' A fit runs them on dense rows and on moments, but not on sparse data, which
#' `idfa_screen()` makes dense.
#'
#' The Kaiser-Meyer-Olkin index (KMO), each column's measure of sampling adequacy (MSA) and
#' Bartlett's test of sphericity use the complete rows if those are at least half of all, and
#' otherwise pairwise correlations. They leave out columns that are constant, dependent or not
#' numbers, and need more rows than columns. Near-duplicates are sought among up to 2,000 columns.
#'
#' @param x Data frame or matrix, with a column per variable; for the methods, a screen.
#' @param max_variables Whole number or `Inf`. Of more columns than this, the suspect ones and those
#'   with the lowest MSA are shown.
#' @param ... For `plot()`, graphical arguments: see [plot.idfa()].
#' @inheritParams print.idfa
#' @return A list of class `idfa_screen`:
#'
#' * `columns`, also from `as.data.frame()`: a row per column, with `variable`, `missing` (a count),
#'   `min`, `max`, `distinct`, `skew`, `MSA` and `suspect`, which is `""` where nothing is.
#' * `answers`: a matrix of how often each value was chosen, for the columns that have at most 12
#'   whole values; or `NULL`.
#' * `straight`: the `rows` that give one answer throughout, and the `items` that this refers to,
#'   which are those with the commonest pair of ends. It is `NULL` with fewer than six such items.
#' * `KMO`, and Bartlett's test as `sphericity`: see [summary.idfa()].
#' * `duplicates`: the pairs, `first` and `second`, whose `correlation` is at least 0.9 in size.
#' * `outliers`: the ten most outlying rows, with the `row`, its squared Mahalanobis `distance`,
#'   and the `df` and `p.value` of that under normality. Without a non-singular correlation matrix,
#'   the distance ignores the correlations.
#' * `far`: with over twice as many columns as rows, the rows that lie far from the others. What a
#'   regression on the other rows leaves of them is over twice the usual, and clearly apart.
#' * `findings`: the text of each warning; `rows` and `complete`: counts; `pairwise`: a flag.
#' @references Bartlett, M. S. (1951). The effect of standardization on a chi square approximation
#'   in factor analysis. *Biometrika*, 38, 337-344.
#'
#' Kaiser, H. F. and Rice, J. (1974). Little Jiffy, Mark IV. *Educational and Psychological
#'   Measurement*, 34, 111-117.
#' @concept sampling adequacy
#' @concept sphericity
#' @concept Mahalanobis distance
#' @concept data cleaning
#' @examples
#' answers <- attitude
#' answers$raises[c(4, 11)] <- -99
#' idfa_screen(answers)
#' @order 1
#' @export
idfa_screen <- function(x) {
  origin <- origin_of(x, substitute(x))
  tables <- completed_tables(x)
  if (!is.null(tables)) {
    x <- if (inherits(x, "mids")) x$data else observed_cells(tables)
    origin <- origin_of(x, NULL)
  }
  read <- screened_table(x, origin)
  table <- read$table
  values <- table$values
  suspects <- c(count_suspects(table), find_suspects(table, origin))
  columns <- column_summaries(table)
  notes <- c(read$notes, suspect_notes(suspects), filter_notes(table))

  varied <- columns$distinct > 1L
  joint <- joint_screen(take_columns(table, varied))
  columns$MSA[varied] <- joint$MSA
  flat <- ifelse(columns$distinct == 0L, "entirely missing", "constant")
  notes <- c(
    notes,
    stats::setNames(flat, table$variables)[!varied & !table$variables %in% names(read$notes)],
    joint$notes
  )
  notes <- tapply(notes, factor(names(notes), table$variables), paste, collapse = "; ")
  columns$suspect <- as.character(ifelse(is.na(notes), "", notes))
  columns$missing <- read$missing
  if (length(joint$far) > 0L) names(joint$far) <- read$row_names[joint$far]
  new_stored(class = "idfa_screen", c(
    list(columns = columns, rows = nrow(values)), joint[!names(joint) %in% c("MSA", "notes")],
    list(findings = c(read$findings, vapply(suspects, describe_suspect, ""))),
    answer_patterns(table)
  ))
}

# The first of some imputed `tables`, with NA wherever they differ.
observed_cells <- function(tables) {
  first <- as.data.frame(tables[[1L]])
  for (table in tables[-1L]) {
    first[] <- Map(\(own, other) replace(own, which(as.vector(own) != as.vector(other)), NA),
      first, as.data.frame(table)
    )
  }
  first
}

# Returns the counts of the `answers` to the columns with few whole values, and the rows that are
# `straight` in the `items` that share a rating scale.
answer_patterns <- function(table) {
  profile <- profiled(table, NULL, default_threads())$profile
  few <- which(profile$whole == 1 & profile$distinct %in% 2:most_categories)
  values <- profile$values[, few, drop = FALSE]
  answers <- tapply(
    profile$counts[, few], list(table$variables[few][col(values)], factor(values, exclude = NaN)),
    sum, default = 0
  )
  items <- rating_columns(profile)
  rows <- straight_rows(table$values, items)
  list(
    answers = if (length(few) > 0L) answers[table$variables[few], , drop = FALSE],
    straight = if (!is.null(rows)) list(rows = rows, items = table$variables[items])
  )
}

# A `table` with NA for whatever is not a finite number, and `notes` and `findings` on that.
screened_table <- function(x, origin) {
  if (is_sparse(x)) check_memory(4 * prod(dim(x)), "Screening", "Take fewer rows or columns.")
  x <- as_tabular(as_plain(x), "x")
  columns <- flatten_columns(as.list(as.data.frame(x)))
  if (length(columns) == 0L) abort("column", "`x` has no columns.")
  names(columns) <- repair_names(names(columns))
  numbers <- lapply(columns, as_numbers)
  readable <- !vapply(numbers, is.null, NA)
  infinite <- vapply(numbers, function(column) any(is.infinite(column)), NA)
  notes <- c(
    vapply(columns[!readable], function(column) column_fault(column, NULL)$kind, ""),
    vapply(columns[infinite], function(column) "infinite values", "")
  )
  findings <- if (!all(readable)) describe_faults(columns[!readable], NULL, origin)
  missing <- unlist(Map(function(column, read) sum(is.na(read %||% column)), columns, numbers))
  columns[infinite] <- lapply(numbers[infinite], function(x) replace(x, is.infinite(x), NA))
  columns[!readable] <- list(rep(NA_real_, nrow(x)))
  list(
    table = read_table(list2DF(columns, nrow(x))), notes = notes,
    findings = findings, missing = unname(missing), row_names = row_names(x)
  )
}

column_summaries <- function(table) {
  figures <- vapply(seq_along(table$variables), function(j) {
    column <- table$values[!is.na(table$values[, j]), j]
    if (length(column) == 0L) {
      return(c(NA, NA, 0, NA))
    }
    c(range(column), length(unique(column)), skewness(column))
  }, numeric(4L))
  data.frame(
    variable = table$variables, missing = 0L, min = figures[1L, ], max = figures[2L, ],
    distinct = as.integer(figures[3L, ]), skew = replace(figures[4L, ], is.nan(figures[4L, ]), NA),
    MSA = NA_real_
  )
}

suspect_notes <- function(suspects) {
  unlist(lapply(suspects, function(suspect) {
    stats::setNames(rep_len(as.character(suspect$note), length(suspect$columns)), suspect$columns)
  }))
}

filter_notes <- function(table) {
  pairs <- if (anyNA(table$values)) filtered_pairs(table) else matrix(0L, 0L, 2L)
  names <- matrix(table$variables[pairs], ncol = 2L)
  stats::setNames(sprintf("present for one value of %s", names[, 1L]), names[, 2L])
}
