// Descent to a local minimum of a rotation criterion: Jennrich's (2001, 2002) gradient projection,
// with L-BFGS steps in place of steepest descent.
#ifndef IDFA_CORE_DESCENT_H
#define IDFA_CORE_DESCENT_H

#include "core/algebra/random.h"
#include "core/rotation/rotated_criterion.h"

namespace idfa {

// The admissible rotation matrices U, as a Space for QuasiNewton. They are the orthogonal matrices
// or, if `oblique`, all for which the factor correlations Phi = (U'U)^-1 have a unit diagonal. A
// step X has a zero diagonal and leads to U (I + X), which at() makes admissible again.
class Rotations {
 public:
  struct Point {
    arma::mat rotmat;
    double value = arma::datum::inf;  // infinite where factors coincide
    double rounding = 0.0;
    arma::mat gradient;           // the projected gradient, in X
    double gradient_scale = 0.0;  // the size of the gradient before projection
    arma::vec sizes;              // the sums of squares of the pattern's columns
  };

  Rotations(const arma::mat& loadings, const Criterion& criterion, bool oblique);

  Point at(arma::mat rotmat) const;
  Point moved(const Point& from, const arma::mat& step) const;
  void precondition(const Point& point, arma::mat& v) const;

  // Returns the largest entry of the gradient relative to the criterion's own scale, so that it
  // depends neither on p nor on the units of the loadings.
  double stationarity(const Point& point) const;
  // Returns the rough number of multiplications in one step.
  double cost() const;

 private:
  std::unique_ptr<RotatedCriterion> criterion_;
  arma::uword factors_;
  bool oblique_;
  double scale_ = 1e-300;
};

// Returns the gradient in the step X, which is 0 at a minimum. With L the pattern, G the
// criterion's gradient in L, and M = L'G the `relative_gradient`, it is
//
//   (M - M') / 2       for an orthogonal rotation, which an empty `phi` marks,
//   M - diag(M) Phi    for an oblique rotation.
arma::mat projected_gradient(arma::mat relative_gradient, const arma::mat& phi);

arma::mat random_matrix(arma::uword k, Random& random);
arma::mat random_orthogonal(arma::uword k, Random& random);

struct DescentRun {
  Rotations::Point point;
  bool converged;
  int steps;
  bool known = false;  // whether `is_known` ended the run
};

// Descends from `start` until stationarity() is within `tolerance`, for at most `most_steps`. The
// run ends early once `is_known` says that it is heading for a minimum that was already found.
DescentRun descend_rotation(const Rotations& rotations, const arma::mat& start, double tolerance,
                            int most_steps,
                            const std::function<bool(const Rotations::Point&)>& is_known = nullptr);

}  // namespace idfa

#endif
