# The search for strays: values in a column that are missing-value codes or typos, not answers.
#
# Real counts and sizes have extreme values too. So a value is suspect only if it lies off a scale
# that most columns share, is a usual code that stands apart, or lies far beyond a column that has
# no long tail. The limits were chosen so that real tables raise few false alarms.

stray_limits <- list(
  wide = 200, # chance gives a skewed count the value 99 in about one of this many columns
  huge = 990, # with fewer than `wide` columns, a usual code above this is taken as a code
  steep = 2, # a typo lies at least this many ranges beyond the other values
  per_column = 1 / 20, small = 20, # these raise `steep` for many columns, and for few rows
  reach = 20L, # no rating scale goes beyond this
  fall = c(counts = 8, ratings = 3), # the least ratio of columns at a scale's top to those above it
  top = 2.5, # the least mean count per column at a scale's top, where counts would have thinned out
  clear = 5, # a gap of this size, and of the scale's width, is not chance
  rows = 100, # nor is any gap in this many rows, unless the scale starts at 0
  rare = 1 / 200, off = 1 / 50, # the largest share of a column for one typo, and for all typos
  code_count = 5, # the least count of a small negative code
  code_ratio = 3, # and the least ratio of that count to the third-lowest value's
  sharing = 3L, # a small code such as 9 is sure if this many rating items have it
  frequent = 20, # a value with this count may be a code although it is only 2 off the scale
  typos = 3L, rest = 15L, # the most typos at one end, and the fewest other values to judge them by
  skew = 0.9, gross = 25 # above this skewness, a typo must lie `gross` times `steep` ranges away
)

new_strays <- function(value, code, column, count, sure = FALSE) {
  lapply(as.list(environment()), rep_len, length(value))
}

# Returns a data frame of each stray `value`, its `column` and `count`, whether it is a `code`, and
# whether that is `sure`. Only a label, or a rating scale that the code is well off, makes it sure.
stray_values <- function(table, profile) {
  found <- c(
    if (!is.null(table$value_labels)) labelled_codes(table, profile), end_codes(table, profile),
    if (!all(profile$rated)) distant_strays(table, profile)
  )
  if (length(unlist(found)) == 0L) {
    return(NULL)
  }
  strays <- data.frame(do.call(Map, c(c, unname(found))))
  chances <- length(table$variables) / stray_limits$wide
  often <- stats::ave(strays$count, strays$value, FUN = sum) >= max(2, chances)
  unlikely <- often | strays$value < 0 | (strays$value > stray_limits$huge & chances < 1)
  strays$code[is.na(strays$code) & unlikely] <- TRUE
  small <- is.na(strays$sure)
  sharing <- stats::ave(as.integer(small), strays$value, FUN = sum)
  strays$sure[small] <- sharing[small] >= stray_limits$sharing
  strays <- strays[!is.na(strays$code), ]
  strays[!duplicated(strays[c("value", "column")]), ]
}

# Returns a list of column_strays(), skipping the columns whose profile rules strays out.
distant_strays <- function(table, profile) {
  lowest <- profile$values[1L, ]
  gapped <- profile$gap >= 2 & profile$distinct <= nrow(profile$values)
  scale <- if (any(gapped)) shared_scale(profile)
  steep <- max(stray_limits$steep, length(lowest) * stray_limits$per_column) *
    (1 + stray_limits$small / nrow(table$values))
  rest <- profile$range - profile$gap
  open <- profile$distinct > 2 & !table$variables %in% names(table$levels) & profile$gap > 0 & (
    lowest < 0 & (lowest %in% usual_codes | lowest %in% small_codes & profile$values[2L, ] >= 0) |
      profile$gap > rest / 2 & profile$highest %in% usual_codes | profile$gap > steep * rest / 2 |
      !is.null(scale) & gapped
  )
  lapply(which(open), column_strays, table$values, profile, scale, steep)
}

# Returns the strays of column j. `code` is TRUE for a code, FALSE for a typo, and NA for a usual
# code that could be a real value, which stray_values() decides from all columns together. So it
# does where `sure` is NA, for a small code off the rating scale.
column_strays <- function(j, data, profile, scale, steep) {
  known <- !is.na(profile$values[, j])
  values <- profile$values[known, j]
  counts <- profile$counts[known, j]
  on_scale <- !is.null(scale) && profile$distinct[[j]] == length(values)
  found <- if (on_scale) off_scale(values, counts, scale)
  if (is.null(found)) {
    codes <- isolated_codes(values, counts)
    kept <- !codes | counts == 1 & values > 0
    typos <- far_values(values[kept], counts[kept], data[, j], steep)
    code <- rep(c(NA, FALSE), c(sum(codes), length(typos)))
    found <- list(value = c(values[codes], typos), code = code, sure = FALSE)
  }
  new_strays(found$value, found$code, j, counts[match(found$value, values)], found$sure)
}

# Returns the range of the rating scale that most columns with few values share, or NULL. A scale is
# a run of whole numbers that ends abruptly, whereas counts thin out. The attribute `shared` holds
# every value that most of those columns use, on the scale or off it.
shared_scale <- function(profile) {
  few <- profile$distinct <= nrow(profile$values)
  grid <- seq(-stray_limits$reach, stray_limits$reach)
  places <- match(profile$values[, few], grid)
  users <- tabulate(places, length(grid) + 1L)
  common <- users >= max(sum(few) / 2, end_limits$items - 1L)
  runs <- cumsum(!common)
  run <- grid[which(common & runs == which.max(tabulate(runs[common])))]
  if (length(run) < 2L) {
    return(NULL)
  }
  top <- match(max(run), grid)
  fall <- stray_limits$fall[[if (run[[1L]] %in% -1:0) "counts" else "ratings"]]
  cells <- sum(profile$counts[, few][places %in% top])
  if (users[[top + 1L]] < users[[top]] / fall && cells >= stray_limits$top * users[[top]]) {
    structure(range(run), shared = grid[which(common)])
  }
}

# Returns list(value, code, sure) if a column is on `scale` but for a few values far off, or NULL.
off_scale <- function(values, counts, scale) {
  limits <- stray_limits
  n <- sum(counts)
  distance <- pmax(scale[[1L]] - values, values - scale[[2L]], 0)
  off <- distance > 0
  shared <- attr(scale, "shared")
  before_nine <- intersect(7:8, if (9 %in% values) values else shared) # "refused", "don't know"
  apart <- distance >= max(diff(scale), limits$clear) | (scale[[1L]] != 0 & n >= limits$rows)
  rare <- apart & counts <= max(2, limits$rare * n)
  # A real tail thins out, so a value that recurs off the scale is a code, even an unusual one.
  repeated <- apart & !rare & (distance > 2 | counts >= limits$frequent) & sum(off) <= 2L &
    sum(!off) >= min(end_limits$items, diff(scale) + 1)
  small <- values %in% c(small_codes, before_nine)
  code <- repeated | small | values %in% usual_codes
  sure <- ifelse(small, NA, values %in% usual_codes)
  few <- sum(counts[off & !code]) <= max(limits$typos, limits$off * n)
  if (few && any(diff(values[!off]) == 1) && all((distance >= 2 & (code | rare))[off])) {
    list(value = values[off], code = code[off], sure = sure[off])
  }
}

# Marks those of a column's ascending `values` that are usual codes far from all other values, or
# that are a frequent small negative number below an otherwise non-negative measurement.
isolated_codes <- function(values, counts) {
  spike <- values < 0 & values %in% small_codes & sum(values < 0) == 1L &
    counts >= stray_limits$code_count & counts > stray_limits$code_ratio * counts[3L]
  code <- values %in% usual_codes | spike & length(values) > most_categories
  if (sum(!code) < 2L) {
    return(logical(length(values)))
  }
  rest <- range(values[!code])
  distance <- pmax(rest[[1L]] - values, values - rest[[2L]])
  code & (distance > diff(rest) | values < 0 & rest[[1L]] >= 0 & counts > 1)
}

# Returns the few values that lie beyond the rest by `steep` times the rest's range, unless the rest
# is skewed enough to explain them.
far_values <- function(values, counts, column, steep) {
  limits <- stray_limits
  n <- length(values)
  if (any(abs(values - round(values, 4L)) > 1e-9)) steep <- 2 * steep # computed, so not typed
  first <- 1L + rep(0:limits$typos, limits$typos + 1L)
  last <- n - rep(0:limits$typos, each = limits$typos + 1L)
  for (at in order(last - first)) {
    if (last[[at]] - first[[at]] <= limits$typos || last[[at]] - first[[at]] > n - 2L) next
    ends <- values[c(first[[at]], last[[at]])]
    far <- values < ends[[1L]] | values > ends[[2L]]
    ratio <- min(pmax(ends[[1L]] - values, values - ends[[2L]])[far]) / diff(ends)
    rest <- if (ratio > steep) column[which(column >= ends[[1L]] & column <= ends[[2L]])]
    few <- sum(counts[far]) <= max(limits$typos, 2 * limits$rare * length(rest))
    if (few && length(rest) >= limits$rest &&
      (ratio > limits$gross * steep || abs(skewness(rest)) < limits$skew)) {
      return(values[far])
    }
  }
  numeric()
}
