#' Screen the data: faults, outliers, KMO and Bartlett's test
#'
#' Describes each column of the data and points out likely faults. A faulty column causes no error,
#' and the data are never changed. [idfa()] runs the same checks. It refuses the sure faults that
#' are listed below the table, and warns of the others.
#'
#' | suspect | how it is recognised |
#' | --- | --- |
#' | a code for a missing value | 99, -9 and the like, far from the rest; an SPSS or Stata label |
#' | a code next to the scale | a top or bottom value that acts like "don't know"; rows of zeros |
#' | a typing error | a rare value off the items' common scale, or far from an unskewed column |
#' | a row of totals or means | it matches the other rows' sums or means, or is extreme throughout |
#' | an R factor's levels in the wrong order | their English words, or else the correlations |
#' | answers numbered in the wrong order | the correlations, given a few hundred rows |
#' | stacked imputations or copies | sets of nearly equal rows; a column such as `.imp` |
#' | straight-lining | many rows give one answer to every item, even to reverse-keyed items |
#' | a scale's mean beside its items | the items predict it exactly, apart from rounding |
#' | a column that counts or identifies rows | its values and its name |
#' | raw counts, as of genes | many columns of non-negative values with a long upper tail |
#' | a sample entered twice in wide data | two rows are equal in every column |
#'
#' These faults are sure. [idfa()], [idfa_select()] and [idfa_groups()] stop at them with an
#' `idfa_error_suspect`, also when given [idfa_moments()], unless `check = FALSE`. [predict.idfa()]
#' only warns.
#'
#' * A usual code, such as 99 or -9, well off the rating scale that the items share. A small code,
#'   from -8 to 9, must be in at least three such items.
#' * A value at either end of an item whose label or level says that it is no answer.
#' * A row that holds the sums of the other rows.
#' * Levels in alphabetical order whose words have another order.
#'
#' A report includes R code if the remedy follows from the diagnosis: code that sets values to
#' `NA`, drops rows or columns, or sorts levels by their words while keeping the scale's direction.
#' The right order is never guessed from the correlations, so look it up in the codebook.
#'
#' The checks are tuned to raise few false alarms on skewed counts and gene expression data. They
#' therefore miss mild faults, such as a few 6s or 0s on a scale of 1 to 5, or three categories
#' numbered in the wrong order. Look at the printed table of answers too, where a code for "don't
#' know" can show as an unusually frequent value at one end. Straight-lining is always counted, but
#' is suspect only if it weakens the negative correlations of reverse-keyed items.
#'
#' [idfa()] checks ordinary data and [idfa_moments()]. It checks a sparse matrix only for raw
#' counts; for the other checks, use `idfa_screen()`, which makes a dense copy.
#'
#' The Kaiser-Meyer-Olkin index (KMO), each column's measure of sampling adequacy (MSA) and
#' Bartlett's test of sphericity use the complete rows if these are about half of all rows or more
#' and outnumber the columns. Otherwise they use pairwise correlations. They leave out columns that
#' are constant, linearly dependent or not numeric, and they need more rows than columns. These
#' statistics and the search for near-duplicate columns are skipped beyond 2,000 columns.
#'
#' @param x Data frame or matrix, with a column per variable. Of imputed data (a list of data frames
#'   or a `mids` object), only the observed values are screened. For the methods, the result of
#'   `idfa_screen()`.
#' @param max_variables Whole number or `Inf`. The most columns to show. If there are more, suspect
#'   columns are chosen first, and then those with the lowest MSA. By default, `print()` shows 100,
#'   or 10 of data with over 500 columns.
#' @param ... For `plot()`, graphical arguments: see [plot.idfa()].
#' @inheritParams print.idfa
#' @return A list of class `idfa_screen`:
#'
#' * `columns`, also from `as.data.frame()`: a data frame with a row for each column of `x`. It has
#'   `variable`, `missing` (a count), `min`, `max`, `distinct` (the number of values), `skew`, `MSA`
#'   and `suspect`, a short note that is `""` if nothing is suspect.
#' * `answers`: a matrix of how often each value occurs, for the columns that hold 2 to 12 distinct
#'   whole numbers, or `NULL` if there are none.
#' * `straight`: the `rows` that answer at least six of the `items`, and give all of those the same
#'   answer. The items are the columns with the commonest minimum and maximum. It is `NULL` if there
#'   are fewer than six such items.
#' * `KMO`, and Bartlett's test as `sphericity`: see [summary.idfa()].
#' * `duplicates`: the pairs of columns, `first` and `second`, whose `correlation` is beyond chance
#'   and at least 0.9 in absolute value.
#' * `outliers`: the ten most outlying rows, with the `row`, its squared Mahalanobis `distance`, and
#'   the `df` and `p.value` of the chi-square test that assumes normality. An incomplete row is
#'   judged on the columns that it has. Missing values can inflate the distances if the correlations
#'   are pairwise, if there are under 20 complete rows for each column, or if a variance inflation
#'   factor exceeds 10. The means and covariances are then estimated by full-information maximum
#'   likelihood; if that fails, or there are over 300 columns, `p.value` is `NA`. If the correlation
#'   matrix is singular or unavailable, the distance treats the columns as uncorrelated. Its p-value
#'   then does not hold, and is not printed.
#' * `far`: the outlying rows of data with over twice as many columns as rows. Each row is regressed
#'   on the others. It is outlying if its residual sum of squares is over twice the median, and on
#'   the log scale over four robust standard deviations above it.
#' * `findings`: the text of each warning or error that a fit would give.
#' * `rows` and `complete`: the numbers of all rows and of complete rows.
#' * `pairwise`: `TRUE` if the correlations were computed pairwise.
#'
#' `straight`, `outliers` and `far` give rows by their position in `x`, whatever their names.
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
  origin <- if (!is_survey(x)) origin_of(x, substitute(x))
  tables <- completed_tables(x)
  if (!is.null(tables)) {
    x <- observed_cells(tables)
    origin <- origin_of(x)
  } else if (inherits(x, "idfa_moments") || looks_like_covariance(x)) {
    abort(
      "argument", "A screen needs the rows of the data, and ",
      describe_source(inherits(x, "idfa_moments")), " none. For the KMO and Bartlett's test, see ",
      "summary() of its fit."
    )
  }
  read <- screened_table(x)
  table <- read$table
  values <- table$values
  suspects <- c(count_suspects(table), find_suspects(table))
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
    list(findings = describe_faults(c(read$faults, suspects), origin)),
    answer_patterns(table)
  ))
}

# Returns the first of the imputed `tables`, with NA in the cells that were imputed. Without a
# record of those, they are the cells in which the tables differ.
observed_cells <- function(tables) {
  frames <- lapply(tables, function(table) as.data.frame(as_tabular(table, "x")))
  if (!attr(tables, "declared")) check_copies(lapply(frames, data.matrix))
  differs <- function(table) data.matrix(frames[[1L]]) != data.matrix(table)
  imputed <- attr(tables, "imputed") %||% Reduce(`|`, lapply(frames[-1L], differs))
  first <- frames[[1L]][!names(frames[[1L]]) %in% attr(tables, "identifiers")]
  for (j in which(names(first) %in% colnames(imputed))) {
    first[[j]][which(imputed[, names(first)[[j]]])] <- NA
  }
  first
}

# Returns the counts of the `answers` in the columns with few whole values, and as `straight` the
# straight-lining `rows` and the `items` that share their rating scale.
answer_patterns <- function(table) {
  profile <- with_profile(table, NULL, default_threads())$profile
  few <- which(profile$categorical)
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

# Returns a `table` with NA for whatever is not a finite number, and `notes` and `faults` on that.
screened_table <- function(x) {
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
  faults <- if (!all(readable)) unread_faults(columns[!readable], NULL)
  missing <- unlist(Map(function(column, read) sum(is.na(read %||% column)), columns, numbers))
  columns[infinite] <- lapply(numbers[infinite], function(x) replace(x, is.infinite(x), NA))
  columns[!readable] <- list(rep(NA_real_, nrow(x)))
  list(
    table = read_table(list2DF(columns, nrow(x))), notes = notes,
    faults = faults, missing = unname(missing), row_names = row_names(x)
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
