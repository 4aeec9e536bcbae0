// Newton's method on the uniquenesses, with H eliminated. Needs Sigma0 as a matrix.
#ifndef IDFA_CORE_NEWTON_H
#define IDFA_CORE_NEWTON_H

#include "core/fit/objective.h"

namespace idfa {

// The solutions of D x = share (Sigma0 + D) x, which give the best H for this D. Unlike the usual
// D^-1/2 Sigma0 D^-1/2, this pencil is non-singular both at d_i = 0 and for singular Sigma0.
class Spectrum {
 public:
  Spectrum(const arma::mat& sigma0, const arma::vec& d, arma::uword factors);

  // False if no non-singular model has these uniquenesses; then nothing else may be called.
  bool exists() const { return !shares_.is_empty(); }
  // The best H. A factor that would not lower the objective has a column of zeros.
  arma::mat loadings(const arma::mat& sigma0) const;
  // The second derivatives of the objective in d, with H kept at its best.
  arma::mat hessian() const;

 private:
  arma::vec shares_;   // ascending, in [0, 1]
  arma::mat vectors_;  // orthonormal in Sigma0 + D
  arma::uword factors_;
  arma::uword useful_ = 0;  // factors with a share below 1/2
};

class Newton {
 public:
  Newton(const Objective& objective, double floor) : objective_(objective), floor_(floor) {}

  // Moves `point` downhill, or leaves it alone and returns false. The first call, and the
  // first after a failure, only replace H by its best value. In between, nothing else may move
  // `point`.
  bool step(Point& point);

  // Multiplications in one step, at the slower pace of LAPACK's eigensolver.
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
