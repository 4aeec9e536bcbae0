// Promax's step beyond varimax, and Kaiser's normalisation.
#ifndef IDFA_CORE_PROMAX_H
#define IDFA_CORE_PROMAX_H

#include "core/algebra/linalg.h"

namespace idfa {

// Returns the lengths of the rows. A variable without communality has no direction, and gets 1.
arma::vec kaiser_weights(const arma::mat& loadings);
// Returns the loadings with each row divided by its Kaiser weight.
arma::mat kaiser_normalised(const arma::mat& loadings);

// Programs differ in whether Kaiser's normalisation applies to the target and to the regression.
struct Promax {
  double power;
  bool normalised_target;
  bool normalised_fit;
};

// Returns the promax transformation (Hendrickson and White, 1964) of the varimax loadings `simple`:
// the least-squares regression of their signed power on them, scaled to give factors of unit
// variance. The result is not finite if factors coincide.
arma::mat promax_step(const arma::mat& simple, const Promax& promax);

}  // namespace idfa

#endif
