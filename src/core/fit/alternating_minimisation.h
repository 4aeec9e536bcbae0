// The alternating minimisation of Finesso and Spreij (2007), which other comments call "the paper's
// step". It minimises the I-divergence D(Sigma0 || Sigma) over the models Sigma = H H' + D.
//
// The paper lifts that problem to joint covariances of the variables and the factors, in which the
// factors have the covariance Q'Q. One step composes the two partial minimisations of the lifted
// problem (Propositions 3.6 and 3.7, in projections.h), and eliminates Q. By Proposition 4.3(f), no
// step raises the divergence. By Proposition 4.3(g), a limit satisfies the fixed-point equations
//
//   H = (Sigma0 - H H') D^-1 H,   D = diag(Sigma0 - H H'),
//
// and stationarity() in objective.h measures how far a point is from doing so. Both algorithms
// below keep each d_i at or above `floor`, and neither forms a p x p matrix.
#ifndef IDFA_CORE_ALTERNATING_MINIMISATION_H
#define IDFA_CORE_ALTERNATING_MINIMISATION_H

#include "core/fit/objective.h"

namespace idfa {

// Returns the model after one step of Algorithm 4.1, or nothing if rounding has made R singular.
// With G = Sigma^-1 H, the updates are, in this order,
//
//   R  = I - G'(Sigma - Sigma0) G,
//   H <- Sigma0 G R^-1/2,
//   D <- diag(Sigma0 - H H').
//
// With missing data this is an EM step: Sigma0 is the expected covariance of the complete data,
// given the observed values, and the means and any slopes on covariates are updated too.
std::optional<Model> aml_step(const Point& point, double floor);

// Algorithm 4.2, which avoids the square root of R by updating K = H Q and P = Q'Q. With
// Sigma = K P^-1 K' + D and G = Sigma^-1 K at the old values, the updates are, in this order,
//
//   K <- Sigma0 G,
//   P <- P - G'(Sigma - Sigma0) G,
//   D <- diag(Sigma0 - K P^-1 K').
class SquareRootFree {
 public:
  explicit SquareRootFree(const Model& start);
  // Takes one step and returns the new model, or nothing if rounding has made P singular. The
  // square root Q of P is taken only to report H = K Q^-1.
  std::optional<Model> step(const Covariance& sigma0, double floor);

 private:
  arma::mat K_;
  arma::mat P_;
  arma::vec d_;
};

}  // namespace idfa

#endif
