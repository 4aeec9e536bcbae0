// Incomplete data, grouped by the variables that each row has.
#ifndef IDFA_CORE_PATTERNS_H
#define IDFA_CORE_PATTERNS_H

#include "core/algebra/linalg.h"

namespace idfa {

struct Pattern {
  std::vector<arma::uword> observed;
  arma::mat rows;    // one in each column, with the observed values only
  arma::vec shares;  // of the total weight
};

// NaN in `data` is missing, and every row has a value. Many rows of one pattern are replaced by a
// few with the same mean and covariance, which is all that a normal likelihood sees of them.
std::vector<Pattern> find_patterns(const View& data, const arma::vec& weights);

}  // namespace idfa

#endif
