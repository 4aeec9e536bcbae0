// Entry points for standard errors (R/infer-errors.R) and the scaled test (R/infer-scaled.R).
#include "core/algebra/symmetric.h"
#include "core/infer/errors.h"
#include "core/infer/incomplete_scaling.h"
#include "core/infer/scores.h"
#include "glue.h"

namespace {

idfa::Units as_units(SEXP units) {
  const auto integers = [&](const char* name) {
    SEXP found = glue::element(units, name);
    return std::vector<int>(INTEGER_RO(found), INTEGER_RO(found) + Rf_xlength(found));
  };
  std::vector<int> rows = integers("rows");
  for (int& row : rows) --row;
  return {std::move(rows), integers("ends"), glue::vector(units, "multipliers"),
          glue::vector(units, "copies"), glue::vector(units, "signs")};
}

std::unique_ptr<idfa::Influence> as_influence(SEXP rows, int threads, const idfa::Poll& poll) {
  SEXP complete = glue::element(rows, "complete");
  if (Rf_isNull(complete)) {
    const idfa::Poll waiting = [&](double) { poll(0.0); };
    std::unique_ptr<idfa::AllPairs> pairs = glue::as_pairs(rows, threads);
    SEXP known = glue::element(rows, "tables");
    std::vector<arma::mat> tables;
    if (Rf_isNull(known)) tables = idfa::influence_tables(*pairs, waiting);
    for (R_xlen_t j = 0; j < Rf_xlength(known); ++j) {
      tables.push_back(Rcpp::as<arma::mat>(VECTOR_ELT(known, j)));
    }
    return std::make_unique<idfa::PairInfluence>(std::move(pairs), std::move(tables), waiting);
  }
  SEXP partners = glue::element(rows, "partners");
  return std::make_unique<idfa::ProductInfluence>(
      glue::as_view(complete), glue::as_view(Rf_isNull(partners) ? complete : partners),
      glue::vector(rows, "weights"), glue::flag(rows, "correlations"));
}

idfa::Reporting as_reporting(SEXP how) {
  idfa::Reporting out{glue::matrix(how, "rotmat"),   nullptr,      false,
                      glue::flag(how, "normalize"),  std::nullopt, glue::flag(how, "correlations"),
                      glue::flag(how, "standardise")};
  if (SEXP criterion = glue::element(how, "criterion"); !Rf_isNull(criterion)) {
    out.criterion = glue::as_criterion(criterion);
    out.oblique = glue::flag(criterion, "oblique");
  }
  if (SEXP promax = glue::element(how, "promax"); !Rf_isNull(promax)) {
    out.promax = glue::as_promax(promax);
  }
  return out;
}

idfa::Sensitivity as_sensitivity(SEXP optimum) {
  return {glue::as_model(optimum), glue::matrix(optimum, "sigma0"), glue::vector(optimum, "free")};
}

// Converts the list(columns, first, second) of R/model-hypothesis.R, which counts from 1.
idfa::Directions as_directions(SEXP directions) {
  const auto indices = [&](const char* name) {
    idfa::Indices out;
    for (const double index : glue::vector(directions, name))
      out.push_back(static_cast<arma::uword>(index) - 1);
    return out;
  };
  return {glue::matrix(directions, "columns"), indices("first"), indices("second")};
}

// An optimum without `directions` is exploratory, and has one for each `free` uniqueness.
idfa::Tangent as_tangent(SEXP optimum) {
  if (SEXP directions = glue::element(optimum, "directions"); !Rf_isNull(directions)) {
    return {glue::as_model(optimum), as_directions(directions), false};
  }
  const arma::vec free = glue::vector(optimum, "free");
  idfa::Indices moving;
  for (arma::uword j = 0; j < free.n_elem; ++j) {
    if (free[j] > 0.0) moving.push_back(j);
  }
  return {glue::as_model(optimum), {arma::mat(free.n_elem, 0), moving, moving}, true};
}

}  // namespace

// Returns the sandwich covariance of the reported parameters or, if `units` is NULL, their
// normal-theory covariance for one row. Returns NULL if some parameter is not identified.
// [[Rcpp::export(rng = false)]]
SEXP core_covariance(SEXP optimum, SEXP rows, SEXP units, SEXP how, bool full, int threads,
                     SEXP progress) {
  threads = idfa::usable_threads(threads);
  const idfa::Poll poll = glue::as_poll(progress);
  const idfa::Reported reported(glue::as_model(optimum), as_reporting(how));
  if (!reported.exists()) return R_NilValue;
  const auto covariance = [&](const idfa::Perturbations& perturbations, double from) {
    const auto rest = [&](double share) { poll(from + (1.0 - from) * share); };
    return Rcpp::wrap(idfa::reported_covariance(perturbations, reported, full, threads, rest));
  };

  if (SEXP data = glue::element(rows, "incomplete"); !Rf_isNull(data)) {
    const idfa::View values = glue::as_view(data);
    const arma::vec weights = glue::vector(rows, "weights");
    const idfa::InverseHessian inverse(idfa::find_patterns(values, weights),
                                       glue::as_model(optimum), glue::vector(optimum, "free"),
                                       threads, [&](double share) { poll(0.4 * share); });
    if (!inverse.exists()) return R_NilValue;
    if (Rf_isNull(units)) return covariance(inverse.normal_perturbations(), 0.4);
    return covariance(inverse.unit_perturbations(values, arma::accu(weights), as_units(units),
                                                 threads, [&](double) { poll(0.4); }),
                      0.4);
  }
  const idfa::Sensitivity sensitivity = as_sensitivity(optimum);
  if (!sensitivity.exists()) return R_NilValue;
  if (Rf_isNull(units)) return covariance(idfa::normal_perturbations(sensitivity), 0.0);
  return covariance(idfa::unit_perturbations(sensitivity, *as_influence(rows, threads, poll),
                                             as_units(units), threads, poll),
                    0.0);
}

// Returns what R needs to scale the test of fit, as the fields of StatisticMoments, or NULL if some
// parameter is not identified. Incomplete rows are tested by a score statistic, so their result
// adds that statistic as `score`, and the likelihood ratio's IncompleteExpectations.
// [[Rcpp::export(rng = false)]]
SEXP core_statistic_moments(SEXP optimum, SEXP rows, SEXP units, int threads, SEXP progress) {
  threads = idfa::usable_threads(threads);
  const idfa::Poll poll = glue::as_poll(progress);
  const idfa::Tangent tangent = as_tangent(optimum);
  if (!tangent.exists()) return R_NilValue;
  const idfa::Units independent = as_units(units);
  const auto record = [&](const idfa::Influence& influence) {
    const idfa::StatisticMoments moments =
        idfa::statistic_moments(tangent, influence, independent, threads, poll);
    return glue::Record()
        .add("model", moments.model)
        .add("null", moments.null)
        .add("trace_ratio", moments.trace_ratio);
  };
  SEXP incomplete = glue::element(rows, "incomplete");
  if (Rf_isNull(incomplete)) return record(*as_influence(rows, threads, poll));

  const idfa::View data = glue::as_view(incomplete);
  const arma::vec weights = glue::vector(rows, "weights");
  const idfa::Model model = glue::as_model(optimum);
  const idfa::IncompleteExpectations found = idfa::incomplete_expectations(
      data, weights, glue::matrix(rows, "saturated"), model, tangent, independent, threads, poll);
  const arma::mat implied = glue::matrix(optimum, "sigma0");
  const idfa::CompletedInfluence influence(data, weights, model.mean, implied);
  arma::mat score = influence.products();
  idfa::add_scaled(score, -1.0, implied);
  return record(influence)
      .add("score", tangent.quadratic_form(score))
      .add("likelihood", found.likelihood)
      .add("matrix", found.matrix);
}

// Returns the influence_tables() of paired columns. With these as their `tables`, the columns need
// no polychoric correlation to be estimated again.
// [[Rcpp::export(rng = false)]]
SEXP core_influence_tables(SEXP columns, int threads) {
  const std::vector<arma::mat> tables = idfa::influence_tables(
      *glue::as_pairs(columns, idfa::usable_threads(threads)), glue::as_poll(R_NilValue));
  Rcpp::List out(tables.size());
  for (std::size_t j = 0; j < tables.size(); ++j) out[j] = Rcpp::wrap(tables[j]);
  return out;
}

// Returns direction_products() of two sets of directions, for matrices in their common basis.
// [[Rcpp::export(rng = false)]]
arma::mat core_direction_products(const arma::mat& x, const arma::mat& y, SEXP rows, SEXP columns) {
  return idfa::direction_products(x, y, as_directions(rows), as_directions(columns));
}

// Returns the sampling covariance of the scores of the optimum's `directions`.
// [[Rcpp::export(rng = false)]]
arma::mat core_score_covariance(SEXP optimum, SEXP rows, SEXP units, int threads, SEXP progress) {
  threads = idfa::usable_threads(threads);
  const idfa::Poll poll = glue::as_poll(progress);
  SEXP incomplete = glue::element(rows, "incomplete");
  const bool means = !Rf_isNull(incomplete);
  const std::unique_ptr<idfa::Influence> influence =
      means ? std::make_unique<idfa::CompletedInfluence>(
                  glue::as_view(incomplete), glue::vector(rows, "weights"),
                  glue::vector(optimum, "mean"), glue::matrix(optimum, "sigma0"))
            : as_influence(rows, threads, poll);
  return idfa::score_covariance(as_tangent(optimum), *influence, as_units(units), means, threads,
                                poll);
}

// Returns the covariances of incomplete rows, as the E step completes them under the optimum.
// [[Rcpp::export(rng = false)]]
arma::mat core_completed_covariance(SEXP optimum, SEXP rows) {
  return idfa::CompletedInfluence(glue::as_view(glue::element(rows, "incomplete")),
                                  glue::vector(rows, "weights"), glue::vector(optimum, "mean"),
                                  glue::matrix(optimum, "sigma0"))
      .products();
}

// Returns information_along() the optimum's `directions`, for incomplete rows.
// [[Rcpp::export(rng = false)]]
arma::mat core_incomplete_information(SEXP optimum, SEXP rows, int threads, SEXP progress) {
  const idfa::Information information(
      idfa::find_patterns(glue::as_view(glue::element(rows, "incomplete")),
                          glue::vector(rows, "weights")),
      glue::vector(optimum, "mean"), glue::matrix(optimum, "sigma0"));
  return idfa::information_along(as_directions(glue::element(optimum, "directions")), information,
                                 idfa::usable_threads(threads), glue::as_poll(progress));
}

// Returns z' a z for each row z of `x`. The matrix `a` is symmetric.
// [[Rcpp::export(rng = false)]]
SEXP core_row_forms(SEXP x, const arma::mat& a, int threads) {
  constexpr std::size_t batch = 96;
  const idfa::View rows = glue::as_view(x);
  Rcpp::NumericVector out(static_cast<R_xlen_t>(rows.rows));
  double* to = out.begin();
  const auto fill = [&](std::size_t task) {
    const idfa::View some = rows.row_block(task * batch, std::min(batch, rows.rows - task * batch));
    std::copy_n(idfa::quadratic_forms(a, idfa::transposed(some)).memptr(), some.rows,
                to + task * batch);
  };
  idfa::polled_for(idfa::blocks_of(batch, rows.rows), idfa::usable_threads(threads),
                   glue::as_poll(R_NilValue), fill);
  return out;
}
