// Entry points for the paper's divergence and partial minimisations, which R/paper.R exports.
#include "core/fit/projections.h"
#include "glue.h"

// [[Rcpp::export(rng = false)]]
double core_i_divergence(const arma::mat& sigma1, const arma::mat& sigma2) {
  return idfa::i_divergence(sigma1, sigma2);
}

// [[Rcpp::export(rng = false)]]
arma::mat core_lift(const arma::mat& H, const arma::vec& d, const arma::mat& Q) {
  return idfa::lift({H, d, Q});
}

// [[Rcpp::export(rng = false)]]
arma::mat core_project_observed(const arma::mat& sigma, const arma::mat& sigma0) {
  return idfa::project_observed(sigma, sigma0);
}

// [[Rcpp::export(rng = false)]]
SEXP core_project_model(const arma::mat& sigma, int factors) {
  const idfa::LiftedModel model = idfa::project_model(sigma, static_cast<arma::uword>(factors));
  return glue::Record()
      .add("H", model.H)
      .add("D", model.d)
      .add("Q", model.Q)
      .add("sigma", idfa::lift(model));
}
