// Promax's step beyond varimax, and Kaiser's normalisation.
#ifndef IDFA_CORE_PROMAX_H
#define IDFA_CORE_PROMAX_H

#include "core/algebra/linalg.h"

namespace idfa {

// The lengths of the rows. A variable without communality has no direction, and gets 1.
arma::vec kaiser_weights(const arma::mat& loadings);
// The rows divided by those.
arma::mat kaiser_normalised(const arma::mat& loadings);

// Programs differ in where they normalise.
struct Promax {
  double power;
  bool normalised_target;
  bool normalised_fit;
};

// The matrix that takes `simple` by least squares towards a power of itself, scaled to factors of
// unit variance. It is not finite if the factors coincide.
arma::mat promax_step(const arma::mat& simple, const Promax& promax);

}  // namespace idfa

#endif
