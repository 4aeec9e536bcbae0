// A criterion as a function of the rotation matrix U, for the pattern L = A U of loadings A.
#ifndef IDFA_CORE_ROTATED_CRITERION_H
#define IDFA_CORE_ROTATED_CRITERION_H

#include "core/rotation/criteria.h"

namespace idfa {

class RotatedCriterion {
 public:
  struct Value {
    double value;
    arma::mat relative_gradient;  // L'G, where G is the criterion's gradient in L
    arma::vec sizes;              // the sums of squares of the pattern's columns
  };

  virtual ~RotatedCriterion() = default;
  // Several threads may call evaluate() at once.
  virtual Value evaluate(const arma::mat& rotmat) const = 0;
  // Returns the rough number of multiplications in one evaluate().
  virtual double cost() const = 0;
};

// The result borrows both arguments. For many variables, a quartic criterion is computed from the
// fourth moments of the rows of A, so that the cost of a step does not depend on p.
std::unique_ptr<RotatedCriterion> rotated_criterion(const arma::mat& loadings,
                                                    const Criterion& criterion);

}  // namespace idfa

#endif
