// An approximate search for nearly parallel vectors among many, without comparing every pair.
#ifndef IDFA_CORE_NEIGHBOURS_H
#define IDFA_CORE_NEIGHBOURS_H

#include "core/algebra/linalg.h"

namespace idfa {

// The number of entries in a sketch, which is a random projection of a longer vector.
constexpr arma::uword kSketchSize = 24;

// Returns each row's greatest absolute cosine with another row, or a lower bound on it. This is
// locality-sensitive hashing: rows are sorted by the signs of their entries, which nearly parallel
// rows mostly share, and each is compared with its neighbours in that order.
arma::vec closest_cosines(const arma::mat& sketches);

}  // namespace idfa

#endif
