// The observed-data likelihood of data with missing values.
#ifndef IDFA_CORE_INCOMPLETE_H
#define IDFA_CORE_INCOMPLETE_H

#include "core/data/patterns.h"
#include "core/fit/objective.h"

namespace idfa {

// Some rows, with zeros where `mask` says that a value is missing.
struct RowBlock {
  arma::mat values;
  arma::mat mask;
  arma::vec shares;
  arma::mat covariates;
};

// The complete-data objective of each row's own variables, averaged over the rows. By Fisher's
// identity its gradient is that of the covariance completed by the first projection.
//
// The Woodbury form of Precision holds for any subset of the variables, with a small matrix of its
// own. For a block of rows, all of those matrices are one product with the mask.
class IncompleteData final : public Objective {
 public:
  // The rows are standardised. `rough` serves for starting values only. The last `covariates`
  // columns are complete, centred and orthonormal in the shares, and the variables' means are
  // linear in them.
  IncompleteData(const std::vector<Pattern>& patterns, std::unique_ptr<Covariance> rough,
                 arma::uword covariates, int threads);
  Evaluation evaluate(const Model& model) const override;
  void precondition(const Point& point, Model& v) const override;
  Model adopt(Model start) const override;
  const Covariance& covariance() const override { return *rough_; }
  bool complete() const override { return false; }
  double cost(arma::uword factors) const override;

 private:
  std::unique_ptr<Covariance> rough_;
  std::vector<RowBlock> blocks_;
  arma::vec observed_;  // the share of the rows that have each variable
  std::size_t rows_ = 0;
  arma::uword covariates_;
  int threads_;
};

}  // namespace idfa

#endif
