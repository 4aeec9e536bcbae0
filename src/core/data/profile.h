// The distinct values at both ends of each column, from which R judges its scale and its faults.
#ifndef IDFA_CORE_PROFILE_H
#define IDFA_CORE_PROFILE_H

#include "core/algebra/linalg.h"

namespace idfa {

constexpr std::size_t kProfileValues = 16;

struct Profile {
  // Each column of `values` holds a data column's distinct values in rising order, then NaN. If
  // there are more than kProfileValues, it holds the lowest and the highest, in equal numbers.
  arma::mat values;
  arma::mat counts;
  arma::vec distinct;  // the number of distinct values, capped at kProfileValues + 1
  arma::vec whole;     // 1 if all values are whole numbers
  arma::vec gap;       // the widest gap between consecutive values, among those kept
  arma::vec range;
  arma::vec sum;
  arma::vec observed;
};

Profile profile_columns(const View& data, int threads);

}  // namespace idfa

#endif
