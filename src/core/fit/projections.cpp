// The two partial minimisations of Problem 3.2 in Finesso and Spreij (2007), written out in full.
// The solver does not call them: its step is aml_step() in alternating_minimisation.cpp.
#include "core/fit/projections.h"

namespace idfa {
namespace {

arma::mat from_blocks(const arma::mat& observed, const arma::mat& cross, const arma::mat& latent) {
  return arma::symmatu(
      arma::join_cols(arma::join_rows(observed, cross), arma::join_rows(cross.t(), latent)));
}

// Returns (U')^-1 b. It skips the condition estimate, which badly scaled variables would fail.
arma::mat whiten(const arma::mat& upper, const arma::mat& b) {
  return arma::solve(arma::trimatl(upper.t()), b, arma::solve_opts::fast);
}

}  // namespace

double i_divergence(const arma::mat& sigma1, const arma::mat& sigma2) {
  const arma::mat ratio = whiten(arma::chol(sigma2), arma::chol(sigma1, "lower"));
  // Every term of this sum is at least 0, so nothing cancels between them.
  arma::mat terms = arma::square(ratio);
  terms.diag() -= 1.0 + arma::log(terms.diag());
  return 0.5 * arma::accu(terms);
}

arma::mat lift(const LiftedModel& model) {
  return from_blocks(model.H * model.H.t() + arma::diagmat(model.d), model.H * model.Q,
                     model.Q.t() * model.Q);
}

// Proposition 3.6 keeps the factors' distribution given the variables. With B = S11^-1 S12,
//   S11 <- Sigma0,   S12 <- Sigma0 B,   S22 <- S22 + B'(Sigma0 - S11) B.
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

// Proposition 3.7, with the upper triangular Cholesky factor as the square root Q:
//   Q'Q = S22,   H = S12 Q^-1,   D = diag(S11 - H H').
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
