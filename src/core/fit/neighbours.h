// Finding nearly parallel vectors among many, without comparing every pair.
#ifndef IDFA_CORE_NEIGHBOURS_H
#define IDFA_CORE_NEIGHBOURS_H

#include "core/algebra/linalg.h"

namespace idfa {

// The length of the vectors, which are random projections.
constexpr arma::uword kSketchSize = 24;

// For each row of `sketches`, about its greatest absolute cosine with another. Rows are hashed by
// the signs of their entries, which close ones mostly share, and compared with those that sort
// nearby.
arma::vec closest_cosines(const arma::mat& sketches);

}  // namespace idfa

#endif
