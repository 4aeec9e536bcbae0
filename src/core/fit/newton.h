// Newton's method on the profile likelihood of the uniquenesses. It needs Sigma0 as a matrix.
#ifndef IDFA_CORE_NEWTON_H
#define IDFA_CORE_NEWTON_H

#include "core/fit/objective.h"

namespace idfa {

// The generalised eigenproblem D x = theta (Sigma0 + D) x, whose solutions give the best H for this
// D. Each theta is 1 / (1 + lambda) for an eigenvalue lambda of the usual D^-1/2 Sigma0 D^-1/2.
// Unlike that matrix, this pencil is non-singular both at d_i = 0 and for singular Sigma0.
class Spectrum {
 public:
  Spectrum(const arma::mat& sigma0, const arma::vec& d, arma::uword factors);

  // Returns false if every model with these uniquenesses is singular; then call nothing else.
  bool exists() const { return !eigenvalues_.is_empty(); }
  // Returns the best H. A factor that would not lower the objective has a column of zeros.
  arma::mat loadings(const arma::mat& sigma0) const;
  // Returns the Hessian in d of the profiled objective, in which H is kept at its best.
  arma::mat hessian() const;

 private:
  arma::vec eigenvalues_;  // theta, ascending, in [0, 1]
  arma::mat vectors_;      // orthonormal in the metric Sigma0 + D
  arma::uword factors_;
  arma::uword useful_ = 0;  // the number of factors with theta < 1/2, that is lambda > 1
};

class Newton {
 public:
  Newton(const Objective& objective, double floor) : objective_(objective), floor_(floor) {}

  // Moves `point` downhill, or leaves it alone and returns false. The first call, and the first
  // after a failure, only replace H by its best value. Between calls that succeed, the caller must
  // leave `point` unchanged.
  bool step(Point& point);

  // Returns one step's cost in multiplications, allowing for the slow pace of LAPACK's eigensolver.
  static double cost(arma::uword variables);

 private:
  Point profile(const arma::vec& d, arma::uword factors);
  bool descend(Point& point);

  const Objective& objective_;
  double floor_;
  std::optional<Spectrum> spectrum_;
};

}  // namespace idfa

#endif
