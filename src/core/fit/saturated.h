// The unrestricted mean and covariance of incomplete data, which the factor model is tested
// against.
#ifndef IDFA_CORE_SATURATED_H
#define IDFA_CORE_SATURATED_H

#include "core/algebra/threads.h"
#include "core/data/patterns.h"

namespace idfa {

// Its objective, in the parameters [covariance, mean]. A Space for QuasiNewton.
class Unrestricted {
 public:
  struct Point {
    arma::mat parameters;
    double value = arma::datum::inf;
    double rounding = 0.0;
    arma::mat gradient;
    bool singular = true;
  };

  // Borrows the patterns.
  Unrestricted(const std::vector<Pattern>& patterns, arma::uword variables, int threads);
  Point at(arma::mat parameters) const;
  Point moved(const Point& from, const arma::mat& step) const;
  // Turns a gradient into minus the step of EM.
  void precondition(const Point& point, arma::mat& v) const;

 private:
  const std::vector<Pattern>& patterns_;
  arma::vec observed_;
  int threads_;
};

// [scale m X m, m x] for v = [X, x], which is shaped as those parameters are.
arma::mat on_both_sides(const arma::mat& m, const arma::mat& v, double scale);

struct Saturated {
  enum class Outcome { Found, Singular, Slow };
  Outcome outcome;
  // These mean something only if a maximum was found.
  arma::vec mean;
  arma::mat covariance;
  double objective;
};

// EM on standardised data, accelerated as the fit is.
Saturated fit_saturated(const std::vector<Pattern>& patterns, arma::uword variables, int threads,
                        const Poll& poll);

}  // namespace idfa

#endif
