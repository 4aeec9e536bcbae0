// The saturated model of incomplete data: the maximum likelihood estimates of an unrestricted mean
// and covariance, against which the factor model is tested.
#ifndef IDFA_CORE_SATURATED_H
#define IDFA_CORE_SATURATED_H

#include "core/algebra/threads.h"
#include "core/data/patterns.h"

namespace idfa {

// The saturated model's objective in the parameters [covariance, mean], as a Space for QuasiNewton.
class Unrestricted {
 public:
  struct Point {
    arma::mat parameters;
    double value = arma::datum::inf;
    double rounding = 0.0;
    arma::mat gradient;
    bool singular = true;
  };

  // The object borrows `patterns`, which must outlive it.
  Unrestricted(const std::vector<Pattern>& patterns, arma::uword variables, int threads);
  Point at(arma::mat parameters) const;
  Point moved(const Point& from, const arma::mat& step) const;
  // Turns a gradient into minus the EM step.
  void precondition(const Point& point, arma::mat& v) const;

 private:
  const std::vector<Pattern>& patterns_;
  arma::vec observed_;
  int threads_;
};

// Returns [scale m X m, m x] for v = [X, x], which has the shape of [covariance, mean].
arma::mat on_both_sides(const arma::mat& m, const arma::mat& v, double scale);

struct Saturated {
  enum class Outcome { Found, Singular, Slow };
  Outcome outcome;
  // These mean something only if a maximum was found.
  arma::vec mean;
  arma::mat covariance;
  double objective;
};

// Fits the saturated model to standardised data by EM, accelerated by L-BFGS as in acceleration.h.
Saturated fit_saturated(const std::vector<Pattern>& patterns, arma::uword variables, int threads,
                        const Poll& poll);

}  // namespace idfa

#endif
