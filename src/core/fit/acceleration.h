// The paper's step, accelerated.
//
// To first order that step is the gradient times a positive definite matrix. Limited-memory BFGS
// starts from that matrix and corrects it with the curvature seen over the last few steps. One part
// is changed: the paper moves d_i in proportion to d_i^2, and so crawls towards zero; here it moves
// by its Fisher information, and reaches the floor in finitely many steps.
#ifndef IDFA_CORE_ACCELERATION_H
#define IDFA_CORE_ACCELERATION_H

#include "core/algebra/quasi_newton.h"
#include "core/fit/objective.h"

namespace idfa {

class Acceleration {
 public:
  Acceleration(const Objective& objective, const Model& start, double floor);

  // Moves `point` downhill. If it cannot, leaves it alone, forgets the past and returns false.
  bool step(Point& point);

 private:
  // As flattened() has a model.
  arma::vec direction(const Point& point, const std::vector<arma::uword>& held) const;

  const Objective& objective_;
  double floor_;
  Secants secants_;
};

}  // namespace idfa

#endif
