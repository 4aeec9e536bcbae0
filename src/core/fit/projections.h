// The paper's lifted problem, on (p + k) x (p + k) covariances of the variables and the factors.
// Arguments are symmetric and positive definite.
#ifndef IDFA_CORE_PROJECTIONS_H
#define IDFA_CORE_PROJECTIONS_H

#include "core/algebra/arma.h"

namespace idfa {

struct LiftedModel {
  arma::mat H;
  arma::vec d;
  arma::mat Q;
};

// D(sigma1 || sigma2)
double i_divergence(const arma::mat& sigma1, const arma::mat& sigma2);

arma::mat lift(const LiftedModel& model);

// Minimises D(. || sigma) over lifted covariances whose leading block is sigma0.
arma::mat project_observed(const arma::mat& sigma, const arma::mat& sigma0);

// Minimises D(sigma || .) over lifted factor models. Q is the upper triangular square root.
LiftedModel project_model(const arma::mat& sigma, arma::uword factors);

}  // namespace idfa

#endif
