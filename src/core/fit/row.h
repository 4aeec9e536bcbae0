// The normal likelihood of one row of standardised data under a model, from its observed values.
#ifndef IDFA_CORE_ROW_H
#define IDFA_CORE_ROW_H

#include "core/fit/model.h"

namespace idfa {

class Row {
 public:
  // NaN in `data` marks a missing value. The model must have means, and be non-singular.
  Row(const View& data, std::size_t row, const Model& model);

  // These are the squared Mahalanobis distance and log det Sigma over the row's observed variables.
  // Both are NaN for a row without values.
  double distance() const { return distance_; }
  double log_det() const { return log_det_; }
  // Returns the gradient of the row's negative log-likelihood, (distance() + log_det()) / 2.
  Model gradient() const;

 private:
  arma::uword variables_;
  std::vector<arma::uword> seen_;
  double distance_ = arma::datum::nan;
  double log_det_ = arma::datum::nan;
  // These cover only the observed variables, which `seen_` lists.
  arma::vec residual_;  // Sigma^-1 (x - mean)
  arma::vec diagonal_;  // the diagonal of Sigma^-1
  arma::mat weights_;   // Sigma^-1 H
  arma::vec scores_;    // H' residual
};

}  // namespace idfa

#endif
