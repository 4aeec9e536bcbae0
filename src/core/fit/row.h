// One row of standardised data under a model, from the values that it has.
#ifndef IDFA_CORE_ROW_H
#define IDFA_CORE_ROW_H

#include "core/fit/model.h"

namespace idfa {

class Row {
 public:
  // NaN in `data` is missing. The model has means, and is non-singular.
  Row(const View& data, std::size_t row, const Model& model);

  // Both are NaN for a row without values.
  double distance() const { return distance_; }  // Mahalanobis's, squared
  double log_det() const { return log_det_; }
  // Of half their sum, in the model's parameters.
  Model gradient() const;

 private:
  arma::uword variables_;
  std::vector<arma::uword> seen_;
  double distance_ = arma::datum::nan;
  double log_det_ = arma::datum::nan;
  // For the variables seen:
  arma::vec residual_;  // Sigma^-1 (x - mean)
  arma::vec diagonal_;  // of Sigma^-1
  arma::mat weights_;   // Sigma^-1 H
  arma::vec scores_;    // H' residual
};

}  // namespace idfa

#endif
