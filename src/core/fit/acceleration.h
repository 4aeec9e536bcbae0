// The paper's step, accelerated by limited-memory BFGS (L-BFGS).
//
// To first order, the paper's step is minus the gradient times a positive definite matrix. L-BFGS
// takes that matrix as its initial inverse Hessian, and corrects it with the curvature seen over
// the last few steps. The part for d is replaced: the paper moves d_i in proportion to d_i^2, and
// so approaches zero very slowly, whereas Fisher scoring reaches the floor in finitely many steps.
#ifndef IDFA_CORE_ACCELERATION_H
#define IDFA_CORE_ACCELERATION_H

#include "core/algebra/quasi_newton.h"
#include "core/fit/objective.h"

namespace idfa {

class Acceleration {
 public:
  Acceleration(const Objective& objective, const Model& start, double floor);

  // Moves `point` downhill, or leaves it alone, clears the L-BFGS memory and returns false.
  bool step(Point& point);

 private:
  // Returns minus the search direction, laid out as by flattened(). The uniquenesses in `held` take
  // no part in L-BFGS, and move by Fisher scoring alone.
  arma::vec direction(const Point& point, const std::vector<arma::uword>& held) const;

  const Objective& objective_;
  double floor_;
  LbfgsMemory lbfgs_;
};

}  // namespace idfa

#endif
