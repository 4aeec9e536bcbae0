// The observed-data likelihood of data with missing values.
#ifndef IDFA_CORE_INCOMPLETE_H
#define IDFA_CORE_INCOMPLETE_H

#include "core/fit/objective.h"

namespace idfa {

// The rows that share one set of observed variables.
struct Pattern {
  arma::uvec observed;
  double share;      // of the total weight
  arma::vec mean;    // of these rows
  arma::mat spread;  // spread spread' is their covariance about `mean`; no wider than it is tall
};

// Groups the rows of `data`, in which NaN is missing. Every row has an observed value.
std::vector<Pattern> find_patterns(const arma::mat& data, const arma::vec& weights);

// The complete-data objective of each pattern's own variables, averaged over the patterns. By
// Fisher's identity its gradient is that of the covariance completed by the first projection.
class IncompleteData final : public Objective {
 public:
  // `data` is standardised. `rough` serves for starting values only.
  IncompleteData(const arma::mat& data, const arma::vec& weights, std::unique_ptr<Covariance> rough)
      : patterns_(find_patterns(data, weights)), rough_(std::move(rough)) {}
  Evaluation evaluate(const Model& model) const override;
  const Covariance& covariance() const override { return *rough_; }
  bool complete() const override { return false; }
  double cost(arma::uword factors) const override;

 private:
  std::vector<Pattern> patterns_;
  std::unique_ptr<Covariance> rough_;
};

}  // namespace idfa

#endif
