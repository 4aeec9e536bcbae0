// Equal thresholds of one ordinal item in several groups, as in Wu and Estabrook (2016).
#ifndef IDFA_CORE_THRESHOLDS_H
#define IDFA_CORE_THRESHOLDS_H

#include "core/algebra/arma.h"

namespace idfa {

// Each vector has one entry per group: the mean and the standard deviation of the group's latent
// response, and the group's contribution to the chi-square.
struct ThresholdLink {
  arma::vec center;
  arma::vec scale;
  arma::vec chi_squares;
};

// Fits cuts(t, g) = (common[t] - center[g]) / scale[g] by minimum chi-square, for groups of these
// `sizes`. There must be at least two thresholds.
ThresholdLink link_thresholds(const arma::mat& cuts, const arma::vec& sizes);

}  // namespace idfa

#endif
