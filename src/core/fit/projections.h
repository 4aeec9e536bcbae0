// The lifted problem of Finesso and Spreij (2007, Problem 3.2) and its two partial minimisations.
// The solver does not call these functions, which serve R/paper.R. Its step composes the two
// minimisations in closed form: see aml_step() in alternating_minimisation.h.
//
// A lifted covariance is the (p + k) x (p + k) covariance of the variables and then the factors,
// with blocks S11, S12, S21 and S22. Problem 3.2 minimises D(S || M) over all S whose block S11 is
// Sigma0 and all lifted factor models M. Covariance arguments must be positive definite.
#ifndef IDFA_CORE_PROJECTIONS_H
#define IDFA_CORE_PROJECTIONS_H

#include "core/algebra/arma.h"

namespace idfa {

struct LiftedModel {
  arma::mat H;
  arma::vec d;
  arma::mat Q;
};

// Returns the I-divergence (Kullback-Leibler divergence) between two centred normal distributions,
//   D(sigma1 || sigma2) = (log det sigma2 - log det sigma1 + tr(sigma2^-1 sigma1) - size) / 2.
double i_divergence(const arma::mat& sigma1, const arma::mat& sigma2);

// Returns the model's lifted covariance: S11 = H H' + D, S12 = H Q and S22 = Q'Q.
arma::mat lift(const LiftedModel& model);

// The first partial minimisation (Proposition 3.6). Returns the lifted covariance S that minimises
// D(S || sigma) subject to S11 = sigma0.
arma::mat project_observed(const arma::mat& sigma, const arma::mat& sigma0);

// The second partial minimisation (Proposition 3.7). Returns the lifted factor model M that
// minimises D(sigma || M).
LiftedModel project_model(const arma::mat& sigma, arma::uword factors);

}  // namespace idfa

#endif
