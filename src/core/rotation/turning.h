// Descent from one rotation matrix to a local minimum of a criterion.
#ifndef IDFA_CORE_TURNING_H
#define IDFA_CORE_TURNING_H

#include "core/algebra/random.h"
#include "core/rotation/rotated_criterion.h"

namespace idfa {

// The rotation matrices U that are allowed: orthogonal ones, or all that give factors of unit
// variance. A step X, with a zero diagonal, leads to the allowed matrix next to U (I + X).
class Rotations {
 public:
  struct Point {
    arma::mat rotmat;
    double value = arma::datum::inf;  // infinite where factors coincide
    double rounding = 0.0;
    arma::mat gradient;  // in X
    double terms = 0.0;  // the size of those that cancel in the gradient at a minimum
    arma::vec sizes;     // of the factors
  };

  Rotations(const arma::mat& loadings, const Criterion& criterion, bool oblique);

  Point at(arma::mat rotmat) const;
  Point moved(const Point& from, const arma::mat& step) const;
  void precondition(const Point& point, arma::mat& v) const;

  // The gradient beside the criterion's own scale, so that neither p nor the units matter.
  double stationarity(const Point& point) const;
  // Multiplications in one step, roughly.
  double cost() const;

 private:
  std::unique_ptr<RotatedCriterion> criterion_;
  arma::uword factors_;
  bool oblique_;
  double scale_ = 1e-300;
};

// The slope of a criterion in X, from L' (its gradient in the pattern L) and the factors'
// correlations, which are empty for an orthogonal rotation. It is 0 at a minimum.
arma::mat turning_slope(arma::mat balance, const arma::mat& phi);

arma::mat random_matrix(arma::uword k, Random& random);
arma::mat random_orthogonal(arma::uword k, Random& random);

struct Turned {
  Rotations::Point point;
  bool converged;
  int steps;
  bool known = false;
};

// A run also ends, as `known`, once `is_known` says where it leads.
Turned turn(const Rotations& rotations, const arma::mat& start, double tolerance, int most_steps,
            const std::function<bool(const Rotations::Point&)>& is_known = nullptr);

}  // namespace idfa

#endif
