// How an optimum moves with Sigma0, from p x p matrices only.
//
// Take the basis X = [X1, X2] with X' Sigma X = I and X' Sigma0 X diagonal, in which X1 spans
// Sigma^-1 H. There the Hessian in H is diagonal, so H can be eliminated entry by entry, and a
// system of p equations in d remains.
#ifndef IDFA_CORE_SENSITIVITY_H
#define IDFA_CORE_SENSITIVITY_H

#include "core/fit/model.h"

namespace idfa {

// What matters to the optimum of a change S in Sigma0.
struct Disturbance {
  arma::mat among;   // X1' S X1
  arma::mat across;  // X2' S X1
  arma::vec unique;  // diag(P S P) / 2, where P = X2 X2'
};

// The three in one vector. Sensitivity::unflattened() is the way back.
arma::vec flattened(const Disturbance& disturbance);

class Sensitivity {
 public:
  // `model` is an optimum for `sigma0`, in canonical form. Uniquenesses move where `free` is 1.
  Sensitivity(const Model& model, const arma::mat& sigma0, const arma::vec& free);

  // False if the Hessian is singular; then nothing else may be called.
  bool exists() const { return !inverse_.is_empty(); }
  Disturbance disturbance(const arma::mat& change) const;
  Disturbance unflattened(const double* flat) const;
  Model response(const Disturbance& disturbance) const;

  // Independent disturbances with the covariance that one normal row gives. These two, and the
  // next, need `sigma0` to be the model's own matrix.
  std::size_t normal_count() const;
  Disturbance normal(std::size_t index) const;
  // The square of what the model cannot follow of a change: its part in the test statistic.
  double misfit(const arma::mat& change) const;
  // A vector whose square that is. It costs p^3.
  arma::vec residual(arma::mat change) const;

 private:
  double unit_variance() const;  // 1, or more under a ridge, which shrinks all information
  bool choose_basis(const Model& model, const arma::mat& sigma0);
  void invert_hessian(const arma::vec& free);
  arma::vec unique_part(const arma::mat& change, const arma::mat& image) const;

  arma::vec strength_;  // the root of diag(H' Sigma^-1 H)
  arma::mat X1_;
  arma::mat X2_;
  arma::mat lifted_;   // Sigma X
  arma::vec ratios_;   // diag(X2' Sigma0 X2)
  arma::mat damping_;  // the inverse Hessian in H, by column of X2 and factor
  arma::mat root_;     // of the Hessian in d, lower triangular
  arma::mat inverse_;  // both have zeros where d is held
  // P = diag(diagonal_) - Y N Y', which makes a product with it cost p^2 k.
  arma::vec diagonal_;
  arma::mat Y_;
  arma::mat N_;
  arma::mat YN_;
};

}  // namespace idfa

#endif
