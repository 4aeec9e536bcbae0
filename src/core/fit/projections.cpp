#include "core/fit/projections.h"

namespace idfa {
namespace {

arma::mat from_blocks(const arma::mat& observed, const arma::mat& cross, const arma::mat& latent) {
  return arma::symmatu(
      arma::join_cols(arma::join_rows(observed, cross), arma::join_rows(cross.t(), latent)));
}

// (U')^-1 b. Without a condition estimate, which badly scaled variables would fail needlessly.
arma::mat whiten(const arma::mat& upper, const arma::mat& b) {
  return arma::solve(arma::trimatl(upper.t()), b, arma::solve_opts::fast);
}

}  // namespace

double i_divergence(const arma::mat& sigma1, const arma::mat& sigma2) {
  const arma::mat ratio = whiten(arma::chol(sigma2), arma::chol(sigma1, "lower"));
  // A sum of terms that are each at least 0, so nothing cancels between them.
  arma::mat terms = arma::square(ratio);
  terms.diag() -= 1.0 + arma::log(terms.diag());
  return 0.5 * arma::accu(terms);
}

arma::mat lift(const LiftedModel& model) {
  return from_blocks(model.H * model.H.t() + arma::diagmat(model.d), model.H * model.Q,
                     model.Q.t() * model.Q);
}

arma::mat project_observed(const arma::mat& sigma, const arma::mat& sigma0) {
  const arma::span observed(0, sigma0.n_rows - 1);
  const arma::span latent(sigma0.n_rows, sigma.n_rows - 1);
  const arma::mat root = arma::chol(sigma(observed, observed));
  const arma::mat regression = arma::solve(
      arma::trimatu(root), whiten(root, sigma(observed, latent)), arma::solve_opts::fast);
  const arma::mat cross = sigma0 * regression;
  return from_blocks(sigma0, cross,
                     sigma(latent, latent) + regression.t() * (cross - sigma(observed, latent)));
}

LiftedModel project_model(const arma::mat& sigma, arma::uword factors) {
  const arma::span observed(0, sigma.n_rows - factors - 1);
  const arma::span latent(sigma.n_rows - factors, sigma.n_rows - 1);
  LiftedModel model;
  model.Q = arma::chol(sigma(latent, latent));
  model.H = whiten(model.Q, sigma(latent, observed)).t();
  model.d = arma::diagvec(sigma(observed, observed)) - arma::sum(arma::square(model.H), 1);
  return model;
}

}  // namespace idfa
