// A criterion as a function of the rotation matrix U, for a pattern A U.
#ifndef IDFA_CORE_ROTATED_CRITERION_H
#define IDFA_CORE_ROTATED_CRITERION_H

#include "core/rotation/criteria.h"

namespace idfa {

class RotatedCriterion {
 public:
  struct Value {
    double value;
    arma::mat balance;  // the pattern, transposed, times the criterion's gradient in it
    arma::vec sizes;    // the sums of squares of the pattern's columns
  };

  virtual ~RotatedCriterion() = default;
  // It may be called from several threads at once.
  virtual Value evaluate(const arma::mat& rotmat) const = 0;
  // Multiplications in one evaluate(), roughly.
  virtual double cost() const = 0;
};

// Borrows its arguments. For many variables, a quartic criterion is computed from the fourth
// moments of the rows of A, so that a step takes no time in p.
std::unique_ptr<RotatedCriterion> rotated_criterion(const arma::mat& loadings,
                                                    const Criterion& criterion);

}  // namespace idfa

#endif
