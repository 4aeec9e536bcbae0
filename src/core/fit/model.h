// A factor model Sigma = H H' + D, and its inverse without a p x p matrix.
#ifndef IDFA_CORE_MODEL_H
#define IDFA_CORE_MODEL_H

#include "core/algebra/linalg.h"

namespace idfa {

// A point in parameter space. Gradients and steps have the same shape.
struct Model {
  arma::mat H;         // p x k
  arma::vec d;         // the diagonal of D
  arma::vec mean;      // empty unless the means are estimated too
  arma::mat groups{};  // empty unless several groups share H: see groups.h
  arma::mat slopes{};  // p x q, on the covariates of incomplete data: see incomplete.h
};

// These give all the parameters as one vector, which begins with H and then d.
arma::vec flattened(const Model& model);
arma::vec flattened_difference(const Model& a, const Model& b);
void flatten_into(double* flat, const Model& model);
// Inverts flattened(): returns the parameters in `flat` with the shapes of those in `model`.
Model shaped_like(const Model& model, const double* flat);

double inner(const Model& a, const arma::vec& flat);
// y += scale flat
void add_scaled(Model& y, double scale, const arma::vec& flat);

// Returns Sigma v.
arma::mat model_times(const Model& model, const arma::mat& v);

// Sigma^-1 in Woodbury form, valid at and near d_i = 0.
//
// The usual form divides by d. So each d_i that is small beside its variable's variance given the
// others is raised to that variance, and a column of F takes the difference away again:
//
//   Sigma = diag(raised) + F J F',   F = [H, those columns],   J = diag(I_k, -I),
//   Sigma^-1 = diag(raised)^-1 (I - F Y'),   and the first k columns of Y are Sigma^-1 H.
//
// The class expects variances near 1, and borrows H.
class Precision {
 public:
  Precision(const arma::mat& H, const arma::vec& d);

  // Returns false if Sigma is singular; then nothing else may be called.
  bool exists() const { return std::isfinite(log_det_); }
  double log_det() const { return log_det_; }  // of Sigma
  const arma::vec& inverse_raised() const { return inverse_raised_; }
  const arma::mat& F() const { return extended_.is_empty() ? H_ : extended_; }
  const arma::mat& Y() const { return Y_; }
  const arma::vec& diagonal() const { return diagonal_; }
  arma::mat times(const arma::mat& v) const;

 private:
  void factorise(const arma::vec& raised);

  const arma::mat& H_;
  arma::mat extended_;
  arma::mat Y_;
  arma::vec inverse_raised_;
  arma::vec diagonal_;
  double log_det_ = arma::datum::nan;
};

// Returns H rotated so that H' Sigma^-1 H, and with it H' D^-1 H, is diagonal. Columns come in
// order of falling sums of squares, each with a positive sum.
arma::mat canonical_loadings(const Model& model);

}  // namespace idfa

#endif
