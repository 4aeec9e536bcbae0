// The distinct values at both ends of each column, from which R judges its scale and its faults.
#ifndef IDFA_CORE_PROFILE_H
#define IDFA_CORE_PROFILE_H

#include "core/algebra/linalg.h"

namespace idfa {

constexpr std::size_t kProfileValues = 16;

struct Profile {
  // A column's distinct values in rising order, then NaN. If they are too many, the lowest half and
  // the highest half of as many as fit.
  arma::mat values;
  arma::mat counts;
  arma::vec distinct;  // at most kProfileValues + 1
  arma::vec whole;     // 1 if all values are whole numbers
  arma::vec gap;       // the widest between neighbours among `values`
  arma::vec range;
  arma::vec sum;
  arma::vec observed;
};

Profile profile_columns(const View& data, int threads);

}  // namespace idfa

#endif
