// Entry points for standard errors and the scaled test. R/infer-errors.R builds their arguments.
#include "core/infer/errors.h"
#include "glue.h"

namespace {

idfa::Units as_units(SEXP units) {
  const auto integers = [&](const char* name) {
    SEXP found = glue::element(units, name);
    return std::vector<int>(INTEGER_RO(found), INTEGER_RO(found) + Rf_xlength(found));
  };
  std::vector<int> rows = integers("rows");
  for (int& row : rows) --row;
  return {std::move(rows), integers("ends"), glue::vector(units, "multipliers")};
}

std::unique_ptr<idfa::Influence> as_influence(SEXP rows, int threads, const idfa::Poll& poll) {
  SEXP complete = glue::element(rows, "complete");
  if (Rf_isNull(complete)) {
    return std::make_unique<idfa::PairInfluence>(glue::as_pairs(rows, threads),
                                                 [&](double) { poll(0.0); });
  }
  return std::make_unique<idfa::ProductInfluence>(glue::as_view(complete),
                                                  glue::vector(rows, "weights"));
}

idfa::Reporting as_reporting(SEXP how) {
  idfa::Reporting out{glue::matrix(how, "rotmat"),  nullptr,      false,
                      glue::flag(how, "normalize"), std::nullopt, glue::flag(how, "correlations")};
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

}  // namespace

// Without `units`, by normal theory and for one row. NULL if some parameter is not identified.
// [[Rcpp::export(rng = false)]]
SEXP core_covariance(SEXP optimum, SEXP rows, SEXP units, SEXP how, bool full, int threads,
                     SEXP progress) {
  threads = idfa::usable_threads(threads);
  const idfa::Poll poll = glue::as_poll(progress);
  const idfa::Reported reported(glue::as_model(optimum), as_reporting(how));
  if (!reported.exists()) return R_NilValue;
  const auto covariance = [&](const idfa::Moves& moves, double from) {
    const auto rest = [&](double share) { poll(from + (1.0 - from) * share); };
    return Rcpp::wrap(idfa::reported_covariance(moves, reported, full, threads, rest));
  };

  if (SEXP data = glue::element(rows, "incomplete"); !Rf_isNull(data)) {
    const idfa::Curvature curvature(*glue::as_objective(rows, threads), glue::as_model(optimum),
                                    glue::vector(optimum, "free"),
                                    [&](double share) { poll(0.8 * share); });
    if (!curvature.exists()) return R_NilValue;
    if (Rf_isNull(units)) return covariance(curvature.normal_moves(), 0.8);
    const double total = arma::accu(glue::vector(rows, "weights"));
    return covariance(curvature.unit_moves(glue::as_view(data), total, as_units(units)), 0.8);
  }
  const idfa::Sensitivity sensitivity = as_sensitivity(optimum);
  if (!sensitivity.exists()) return R_NilValue;
  if (Rf_isNull(units)) return covariance(idfa::normal_moves(sensitivity), 0.0);
  return covariance(
      idfa::unit_moves(sensitivity, *as_influence(rows, threads, poll), as_units(units)), 0.0);
}

// [[Rcpp::export(rng = false)]]
SEXP core_expected_misfits(SEXP optimum, SEXP rows, SEXP units, int threads, SEXP progress) {
  threads = idfa::usable_threads(threads);
  const idfa::Poll poll = glue::as_poll(progress);
  const idfa::Sensitivity sensitivity = as_sensitivity(optimum);
  if (!sensitivity.exists()) return R_NilValue;
  const auto [model, null] = idfa::expected_misfits(sensitivity, *as_influence(rows, threads, poll),
                                                    as_units(units), threads, poll);
  return glue::Record().add("model", model).add("null", null);
}
