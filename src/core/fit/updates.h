// The paper's two algorithms, one step at a time. Neither forms a p x p matrix.
#ifndef IDFA_CORE_UPDATES_H
#define IDFA_CORE_UPDATES_H

#include "core/fit/objective.h"

namespace idfa {

// The first algorithm: with G = Sigma^-1 H and R = I - G'(Sigma - Sigma0) G,
//
//   H <- Sigma0 G R^-1/2,   D <- diag(Sigma0 - H H').
//
// With missing data, Sigma0 is the covariance completed by the first projection, pattern by
// pattern, and the means move too. Returns nothing if rounding has made R singular.
std::optional<Model> aml_step(const Point& point, double floor);

// The second algorithm, on K = H Q and P = Q'Q.
class SquareRootFree {
 public:
  explicit SquareRootFree(const Model& start);
  // The square root of P is taken only to report the new model.
  std::optional<Model> step(const Covariance& sigma0, double floor);

 private:
  arma::mat K_;
  arma::mat P_;
  arma::vec d_;
};

}  // namespace idfa

#endif
