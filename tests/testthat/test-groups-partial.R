# Groups whose items differ a little in every parameter, so that each constraint costs something.
uneven_groups <- function(groups, k, n = 500, noise = 0.05) {
  pattern <- kronecker(diag(k), rep(0.7, if (k == 1) 5 else 4))
  p <- nrow(pattern)
  rows <- lapply(seq_len(groups), function(g) {
    factors <- matrix(rnorm(n * k, runif(k, -0.6, 0.6), runif(k, 0.8, 1.2)), n, byrow = TRUE)
    loadings <- pattern + rnorm(p * k, sd = noise) + 0.3 * (row(pattern) == 2) * (g == 2)
    errors <- rnorm(n * p, rnorm(p, sd = 2 * noise), runif(p, 0.6, 0.8))
    tcrossprod(factors + 0.3 * rnorm(n), loadings) + matrix(errors, n, byrow = TRUE)
  })
  x <- `colnames<-`(do.call(rbind, rows), paste0("q", seq_len(p)))
  list(x = x, group = rep(letters[seq_len(groups)], each = n))
}

# Returns every choice of the `kinds` of parameter to free, all for item q2 or each for its own.
free_choices <- function(kinds) {
  chosen <- expand.grid(rep(list(c(FALSE, TRUE)), length(kinds)))
  own <- c(loadings = "q2", intercepts = "q3", uniquenesses = "q4", thresholds = "q5")[kinds]
  unique(unlist(recursive = FALSE, lapply(list(own, replace(own, TRUE, "q2")), function(items) {
    apply(chosen, 1, function(row) as.list(items[row]), simplify = FALSE)
  })))
}

# Returns list(start, moments) for a `model` in plain R. moments() maps the parameters to each
# group's means and covariances, and to any of the `cuts` thresholds of each item. The first group's
# factor means are 0. Other redundancies remain, since they alter neither the rank nor the minimum.
plain_model <- function(model, free, p, k, groups, cuts = 0) {
  kinds <- c("thresholds", "loadings", "intercepts", "uniquenesses")
  own <- sapply(kinds, function(kind) paste0("q", 1:p) %in% free[[kind]])
  scaled <- cuts == 1 | own[, "thresholds"]
  own[, "intercepts"] <- own[, "intercepts"] | own[, "thresholds"]
  own[, seq_along(kinds) > match(model, kinds, 0)] <- TRUE
  if (model %in% kinds[-1]) own[scaled, "uniquenesses"] <- FALSE
  values <- list(
    thresholds = matrix(rep(seq_len(cuts) - (cuts + 1) / 2, each = p), p),
    loadings = 0.6 * diag(k)[ceiling(1:p * k / p), , drop = FALSE], intercepts = matrix(0, p),
    uniquenesses = matrix(0.5, p), root = diag(k), means = matrix(0, k)
  )
  labels <- lapply(seq_len(groups), function(g) {
    Map(function(x, kind) {
      sprintf("%s %d %d", kind, seq_along(x), g * if (kind %in% kinds) own[row(x), kind] else 1L)
    }, values, names(values))
  })
  all <- unlist(labels)
  places <- lapply(labels, lapply, match, unique(all))
  moments <- function(par) {
    lapply(seq_len(groups), function(g) {
      at <- lapply(places[[g]], function(place) par[place])
      loadings <- matrix(at$loadings, p)
      sigma <- tcrossprod(loadings %*% matrix(at$root, k)) + diag(at$uniquenesses)
      mean <- drop(at$intercepts + loadings %*% at$means * (g > 1))
      list(mean = mean, sigma = sigma, cuts = (at$thresholds - mean) / sqrt(diag(sigma)))
    })
  }
  list(start = rep(unlist(values, use.names = FALSE), groups)[!duplicated(all)], moments = moments)
}

# Returns the number of observable moments less the rank of their Jacobian.
plain_df <- function(model, free, p, k, groups, cuts = 0) {
  plain <- plain_model(model, free, p, k, groups, cuts)
  observable <- function(par) {
    unlist(lapply(plain$moments(par), function(own) {
      lower <- lower.tri(own$sigma, cuts == 0)
      if (cuts == 0) c(own$mean, own$sigma[lower]) else c(own$cuts, cov2cor(own$sigma)[lower])
    }))
  }
  par <- plain$start + runif(length(plain$start), -0.3, 0.3)
  steps <- diag(1e-5, length(par))
  jacobian <- apply(steps, 2, function(step) observable(par + step) - observable(par - step)) / 2e-5
  nrow(jacobian) - sum(svd(jacobian, 0, 0)$d > 1e-7)
}

# Returns lavaan's chi-square and df. The first item of each factor has no cross-loadings.
lavaan_test <- function(data, k, model, free) {
  items <- colnames(data$x)
  markers <- if (k == 1) "q1" else c("q1", "q8")
  factors <- paste0("f", seq_len(k))
  sums <- paste(markers, "+", paste(setdiff(items, markers), collapse = " + "))
  partial <- c(
    outer(factors, free$loadings, paste, sep = " =~ "), sprintf("%s ~ 1", free$intercepts),
    sprintf("%1$s ~~ %1$s", free$uniquenesses), ""
  )
  peer <- suppressWarnings(lavaan::cfa(
    paste(factors, "=~", sums, collapse = "\n"), data.frame(data$x, group = data$group),
    group = "group", group.partial = partial[seq_len(max(length(partial) - 1, 1))], se = "none",
    group.equal = c("loadings", "intercepts", "residuals")[1:match(model, shared_parameters)],
    baseline = FALSE
  ))
  unlist(lavaan::lavInspect(peer, "test")[[1]][c("stat", "df")])
}

# Returns the plain model's least chi-square, up to a constant, for the groups' latent responses.
plain_minimum <- function(pool, model, free, k, cuts) {
  parts <- pool$estimate$sigma0$parts
  plain <- plain_model(model, free, length(pool$variables), k, length(parts), cuts)
  objective <- function(par) {
    sum(mapply(function(own, part) {
      scale <- ifelse(pool$standardised, sqrt(diag(own$sigma)), 1)
      products <- part$covariance + tcrossprod(own$mean / scale - part$mean)
      2 * part$n * plain_objective(products, own$sigma / tcrossprod(scale))
    }, plain$moments(par), parts))
  }
  lower <- ifelse(plain$start == 0.5, 0.01, -Inf)
  limits <- list(iter.max = 1000, eval.max = 2000)
  nlminb(plain$start, function(par) objective(par) / pool$n, lower = lower, control = limits)
}

compare_uneven <- function(data, k, free, ...) {
  idfa_groups(data$x, k, data$group, free = free, check = FALSE, ...)
}

# By default each design takes every few of the choices, and IDFA_EVERY_FREE=true takes them all.
some_of <- function(choices, every) {
  if (Sys.getenv("IDFA_EVERY_FREE") == "true") choices else sample(choices, length(choices) / every)
}

biased_item <- function() {
  withr::local_seed(1)
  rows <- function(last, shift) {
    rnorm(1000) %o% c(rep(0.7, 4), last) + rnorm(5000, sd = 0.7) + rep(c(0, shift), c(4000, 1000))
  }
  x <- `colnames<-`(rbind(rows(0.7, 0), rows(0.4, 1)), paste0("q", 1:5))
  list(x = x, group = rep(c("a", "b"), each = 1000))
}

test_that("a freed loading does not hide its item's intercept", {
  data <- biased_item()
  expect_lt(compare_uneven(data, 1, list(loadings = "q5"))$table$diff.p.value[[3]], 1e-6)
  found <- compare_uneven(data, 1, list(loadings = "q5"), robust = FALSE)
  expect_near(found$table[3, c("diff.statistic", "diff.df")], c(681.4, 4), 0.05)
  expect_output(print(found), "intercept is still held equal, for q5, at the factor\\s+means of")
  plan <- refit_plan(found$fits, found$freed)
  observed <- invariance_statistics(plan$whole$problem$sample, plan, FALSE)
  expect_near(observed$change[-1], found$table$diff.statistic[-1], 0.01)
  refitted <- replicated_models(found, "intercepts", 10)$original
  expect_near(refitted[c("means", "group_loadings")], found$models$intercepts[c(
    "means", "group_loadings"
  )], 0.005)

  indices <- found$contributions[found$contributions$model == "intercepts", ]
  expect_identical(indices$variable[[1]], "q5")
  for (i in seq_len(nrow(indices))) {
    free <- list(loadings = "q5", intercepts = indices$variable[[i]])
    freer <- compare_uneven(data, 1, free, robust = FALSE)$table
    expect_near(indices$statistic[[i]], found$table$statistic[[3]] - freer$statistic[[3]], 0.01)
  }
})

test_that("the printed code frees the loading, and then the intercept", {
  data <- biased_item()
  free <- NULL
  found <- compare_uneven(data, 1, free)
  expect_output(print(found), "loadings of q5, with its intercept still held equal")
  for (model in c("loadings", "intercepts")) {
    code <- grep("free = list", capture.output(print(found)), value = TRUE)
    freer <- eval(str2lang(paste0("compare_uneven(data, 1, ", code, ")")))
    expect_true(freer$freed["q5", model])
    misfit <- function(groups) glance(groups, model = model, robust = FALSE)$statistic
    normal <- compare_uneven(data, 1, free, robust = FALSE)$contributions
    expect_near(misfit(found) - misfit(freer), max(normal$statistic[normal$model == model]), 0.01)
    free <- eval(str2lang(code))
    found <- freer
  }
  expect_gt(min(found$table$diff.p.value[2:3]), 0.05)
  expect_no_match(capture.output(print(found)), "held equal")
})

test_that("the printed code never frees the last anchor of the intercepts", {
  data <- biased_item()
  data$x[1001:2000, 1] <- data$x[1001:2000, 1]^3
  data$x[] <- findInterval(data$x, c(-1.2, -0.3, 0.3, 1.2))
  compare <- function(free) compare_uneven(data, 1, free, cor = "polychoric", permutations = 10)
  found <- compare(list(intercepts = paste0("q", 2:5)))
  expect_identical(found$contributions$variable[[1]], "q1")
  code <- grep("free = list", capture.output(print(found)), value = TRUE)
  expect_false(any(eval(str2lang(paste0("compare(", code, ")")))$freed["q1", ]))
})

test_that("continuous items have the Jacobian's df and lavaan's minimum, whatever is free", {
  skip_if_not_installed("lavaan")
  withr::local_seed(1)
  for (design in list(c(2, 1), c(4, 1), c(2, 2), c(3, 2))) {
    k <- design[[2]]
    data <- uneven_groups(design[[1]], k)
    for (free in c(list(list(loadings = "q2")), some_of(free_choices(shared_parameters), 12))) {
      table <- compare_uneven(data, k, free, robust = FALSE)$table
      ranks <- sapply(table$model, plain_df, free, ncol(data$x), k, design[[1]])
      expect_near(table$df, ranks)
      peer <- sapply(shared_parameters, lavaan_test, data = data, k = k, free = free)
      expect_near(t(table[-1, c("statistic", "df")]), peer, 1e-3)
    }
  }
})

test_that("ordinal items have the Jacobian's df and a plain optimiser's minimum", {
  withr::local_seed(1)
  options <- read_options("listwise", "polychoric", FALSE, "auto", idfa_control())
  for (design in list(c(2, 1, 3), c(3, 1, 1), c(3, 1, 2), c(2, 2, 3))) {
    k <- design[[2]]
    cuts <- design[[3]]
    data <- uneven_groups(design[[1]], k)
    data$x[] <- findInterval(data$x, 0.8 * (seq_len(cuts) - cuts / 2))
    problems <- lapply(split(as.data.frame(data$x), data$group), function(rows) {
      sample_problem(read_table(rows), options)
    })
    choices <- some_of(free_choices(c(shared_parameters, "thresholds")), 20)
    for (free in c(list(list(loadings = "q2")), choices)) {
      table <- suppressWarnings(
        compare_uneven(data, k, free, cor = "polychoric", robust = FALSE)$table,
        classes = "idfa_warning_ignored"
      )
      expect_near(table$df, sapply(table$model, plain_df, free, ncol(data$x), k, design[[1]], cuts))
      pool <- pool_groups(problems, read_free(free, problems[[1]]))
      solutions <- solve_common(pool, k, idfa_control())
      for (model in some_of(names(solutions), length(solutions))) {
        peer <- plain_minimum(pool, model, free, k, cuts)$objective
        expect_near(2 * pool$n * solutions[[model]]$optima[[1]], pool$n * peer, 1e-3)
      }
    }
  }
})

test_that("a uniqueness that sets an item's scale is not reported as free", {
  data <- biased_item()
  data$x <- data$x > 0
  found <- expect_caution(
    compare_uneven(data, 1, list(uniquenesses = "q2"), cor = "polychoric", robust = FALSE),
    "ignored", "`q2` stay equal"
  )
  expect_false(any(found$freed))
})

test_that("a freed item's tails do not studentise the test of the others", {
  data <- biased_item()
  moments <- function(x) {
    found <- compare_uneven(list(x = x, group = data$group), 1, list(uniquenesses = "q5"))
    plan <- refit_plan(found$fits, found$freed)
    found <- invariance_statistics(plan$whole$problem$sample, plan, FALSE)
    found$null_moments["mean", "uniquenesses"]
  }
  heavy <- data$x
  heavy[, 5] <- heavy[, 5] + withr::with_seed(1, rt(2000, 3))
  expect_near(moments(heavy) / moments(data$x), 1, 0.1)
})

test_that("a start's rows go by name, even if some have other names", {
  start <- c(b = 0.2, other = 0.3, a = 0.1)
  expect_identical(c(start_rows(start, c("a", "b", "c"), "")), c(0.1, 0.2, 0.3))
})

# Returns the moments of eight skewed items in 28 countries, which no model fits exactly.
countries <- function(k) {
  pattern <- if (k == 1) cbind(rep(0.65, 8)) else 0.65 * diag(2)[rep(1:2, c(5, 3)), ]
  minor <- rnorm(8, sd = 0.25)
  lapply(setNames(sample(1000:2500, 28), paste0("c", 1:28)), function(n) {
    factors <- (matrix(rnorm(n * k), n) + 0.7 * rnorm(n)) * runif(1, 0.6, 1.1) +
      rep(rnorm(k, sd = 0.4), each = n)
    errors <- matrix(rnorm(8 * n, rnorm(8, sd = 0.2), runif(8, 0.5, 0.85)), n, byrow = TRUE)
    x <- tcrossprod(factors, pattern + rnorm(8 * k, sd = 0.08)) + rnorm(n) %o% minor + errors
    x <- matrix(findInterval(x, c(0.2, 1.2, 1.9)), n, dimnames = list(NULL, paste0("q", 1:8)))
    c(cov.wt(x))
  })
}

test_that("every model converges in 28 groups, also where factors become collinear", {
  withr::local_seed(2)
  for (k in 1:2) {
    moments <- countries(k)
    for (free in list(NULL, list(loadings = "q2"), list(loadings = "q2", intercepts = "q2"))) {
      # With a freed loading the number of steps runs from 200 to 1,000, according to the BLAS.
      most <- if (is.null(free)) 500 else idfa_control()$max_iter
      found <- idfa_groups(moments, k, free = free, max_iter = most)
      expect_true(all(found$table$converged))
    }
  }
})

test_that("groups that do not converge are given a remedy that works", {
  data <- biased_item()
  texts <- capture_warnings(compare_uneven(data, 1, NULL, robust = FALSE, max_iter = 2))
  expect_match(texts, "Raise `max_iter`\\.$")
  expect_match(texts, "^In the model of equal intercepts", all = FALSE)
  expect_silent(compare_uneven(data, 1, NULL, robust = FALSE, max_iter = 200))
})

test_that("a factor without variance is a Heywood case, and explains a loading that runs away", {
  lone <- diag(1.1, 5) - 0.1 # no common factor, and a first item that is noise alone
  lone[1, ] <- lone[, 1] <- c(6, 0, 0, 0, 0)
  moments <- lapply(list(a = diag(5) + 1, b = lone), function(sigma) {
    list(cov = `dimnames<-`(sigma, rep(list(paste0("q", 1:5)), 2)), n.obs = 500)
  })
  expect_identical(idfa_groups(moments, 1)$table$heywood[[2]], 1L)
  texts <- capture_warnings(idfa_groups(moments, 1, free = list(loadings = "q1"), max_iter = 300))
  expect_match(texts, '"b" the factors. covariance matrix is singular', all = FALSE)
})
