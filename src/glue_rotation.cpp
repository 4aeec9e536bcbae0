// Entry points for rotation.
#include "core/algebra/threads.h"
#include "core/rotation/rotate.h"
#include "glue.h"

// R/rotate-criteria.R builds `criterion`. If `starts` is NULL, the search chooses their number.
// [[Rcpp::export(rng = false)]]
SEXP core_rotate(const arma::mat& loadings, SEXP criterion, const arma::mat& first, SEXP starts,
                 double tolerance, int most_steps, int threads) {
  const idfa::AmbientThreads ambient(idfa::usable_threads(threads));
  const auto measure = glue::as_criterion(criterion);
  const idfa::Rotations rotations(loadings, *measure, glue::flag(criterion, "oblique"));
  idfa::RotationOptions options{first, std::nullopt, tolerance, most_steps, ambient.count()};
  if (!Rf_isNull(starts)) options.starts = Rf_asInteger(starts);
  const idfa::RotationResult result = idfa::rotate(rotations, options, glue::check_interrupt);

  Rcpp::List minima(result.minima.size());
  R_xlen_t at = 0;
  for (const idfa::RotationMinimum& minimum : result.minima) {
    minima[at++] = glue::Record()
                       .add("rotmat", minimum.rotmat)
                       .add("value", minimum.value)
                       .flag("converged", minimum.converged);
  }
  return glue::Record().add("minima", minima).count("runs", result.runs);
}

// [[Rcpp::export(rng = false)]]
SEXP core_criterion(arma::mat pattern, SEXP criterion) {
  const double value = glue::as_criterion(criterion)->evaluate(pattern);
  return glue::Record().add("value", value).add("gradient", pattern);
}

// [[Rcpp::export(rng = false)]]
arma::mat core_promax_step(const arma::mat& simple, SEXP promax) {
  return idfa::promax_step(simple, glue::as_promax(promax));
}

// [[Rcpp::export(rng = false)]]
arma::mat core_kaiser_weights(const arma::mat& loadings) { return idfa::kaiser_weights(loadings); }
