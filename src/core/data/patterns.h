// Incomplete data, grouped by their patterns of missing values.
#ifndef IDFA_CORE_PATTERNS_H
#define IDFA_CORE_PATTERNS_H

#include "core/algebra/linalg.h"

namespace idfa {

struct Pattern {
  std::vector<arma::uword> observed;
  arma::mat rows;    // each column is one row of the data, with its observed values only
  arma::vec shares;  // each row's share of the total weight
};

// Returns the patterns of `data`, in which NaN is missing and every row has a value. Many rows of
// one pattern are replaced by a few with the same mean and covariance, which are the sufficient
// statistics of a normal likelihood.
std::vector<Pattern> find_patterns(const View& data, const arma::vec& weights);

}  // namespace idfa

#endif
