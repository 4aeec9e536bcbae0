// The unrestricted mean and covariance of incomplete data, which the factor model is tested
// against.
#ifndef IDFA_CORE_SATURATED_H
#define IDFA_CORE_SATURATED_H

#include "core/fit/incomplete.h"

namespace idfa {

struct Saturated {
  arma::vec mean;
  arma::mat covariance;
  double objective;
};

// EM on standardised data. Returns nothing if the likelihood has no regular maximum within reach.
std::optional<Saturated> fit_saturated(const std::vector<Pattern>& patterns, arma::uword variables,
                                       const std::function<void()>& poll);

}  // namespace idfa

#endif
