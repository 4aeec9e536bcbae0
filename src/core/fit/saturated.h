// The unrestricted mean and covariance of incomplete data, which the factor model is tested
// against.
#ifndef IDFA_CORE_SATURATED_H
#define IDFA_CORE_SATURATED_H

#include "core/algebra/threads.h"
#include "core/data/patterns.h"

namespace idfa {

struct Saturated {
  enum class Outcome { Found, Singular, Slow };
  Outcome outcome;
  // These mean something only if a maximum was found.
  arma::vec mean;
  arma::mat covariance;
  double objective;
};

// EM on standardised data, accelerated as the fit is.
Saturated fit_saturated(const std::vector<Pattern>& patterns, arma::uword variables, int threads,
                        const Poll& poll);

}  // namespace idfa

#endif
