// Limited-memory BFGS and its line search.
#ifndef IDFA_CORE_QUASI_NEWTON_H
#define IDFA_CORE_QUASI_NEWTON_H

#include "core/algebra/linalg.h"

namespace idfa {

// Whether a step lowered a function by enough. The slopes are the derivatives along the step at its
// two ends; they decide once the change in value is lost in `rounding`.
inline bool sufficient_decrease(double change, double rounding, double first_slope,
                                double last_slope) {
  if (!(first_slope < 0.0) || !(change <= rounding)) return false;
  return (change < -rounding ? change : 0.5 * (first_slope + last_slope)) <= 1e-4 * first_slope;
}

// The share of a refused step to try next: the minimum of a parabola, within safe limits.
inline double shrinkage(double change, double first_slope) {
  const double share = -0.5 * first_slope / (change - first_slope);
  return share > 0.0 ? std::clamp(share, 0.1, 0.5) : 0.3;
}

// The last few steps, and how each changed the gradient. Any matrix is taken as one long vector.
//
// They are held as the columns of two matrices, as in the compact form of Byrd, Nocedal and
// Schnabel. So solve() is four products, where the usual two loops make four passes for each step.
class Secants {
 public:
  explicit Secants(arma::uword memory) : memory_(memory) {}

  // Returns false, and remembers nothing, if the function did not curve upwards.
  bool remember(const arma::mat& step, const arma::mat& change);
  void forget() { seen_ = 0; }

  // Multiplies v by the estimated inverse Hessian. `precondition(v)` applies a first guess at that.
  void solve(arma::mat& v, const std::function<void(arma::mat&)>& precondition) const;

 private:
  arma::uword count() const { return std::min(seen_, memory_); }
  View filled(const arma::mat& columns) const { return view(columns).column_block(0, count()); }

  arma::uword memory_;
  arma::uword seen_ = 0;  // step i of these is in column i % memory_
  arma::mat steps_;
  arma::mat changes_;
  arma::mat curvatures_;  // of each step with its own change and with the later ones
};

// Descent without bounds. A Space has a type Point with `value` (not finite where undefined),
// `rounding` and the matrix `gradient`, and two functions:
//
//   Point moved(const Point&, const arma::mat& step)
//   void precondition(const Point&, arma::mat&)      right in shape; its scale is learnt here
template <typename Space>
class QuasiNewton {
 public:
  using Point = typename Space::Point;
  // No entry of a step exceeds `longest`.
  QuasiNewton(const Space& space, arma::uword memory, double longest)
      : space_(space), longest_(longest), secants_(memory) {}

  // Moves `point` downhill, or leaves it alone and returns false.
  bool step(Point& point) {
    if (search(point)) return true;
    secants_.forget();
    scale_ = 1.0;
    return search(point);
  }

 private:
  bool search(Point& point) {
    arma::mat step = point.gradient;
    secants_.solve(step, [&](arma::mat& v) {
      space_.precondition(point, v);
      v *= scale_;
    });
    step *= -std::min(1.0, longest_ / largest(step));
    for (int trial = 0; trial < 12; ++trial) {
      Point next = space_.moved(point, step);
      const double change = next.value - point.value;
      const double first_slope = inner(point.gradient, step);
      if (std::isfinite(change) &&
          sufficient_decrease(change, point.rounding, first_slope, inner(next.gradient, step))) {
        learn(next, step, next.gradient - point.gradient);
        point = std::move(next);
        return true;
      }
      step *= shrinkage(change, first_slope);
    }
    return false;
  }

  void learn(const Point& at, const arma::mat& step, const arma::mat& change) {
    arma::mat guess = change;
    space_.precondition(at, guess);
    const double ratio = inner(step, change) / inner(guess, change);
    if (secants_.remember(step, change)) {
      scale_ = ratio;
    } else {  // on a slope that steepens, the past only holds the steps back
      scale_ *= 3.0;
      secants_.forget();
    }
  }

  const Space& space_;
  double longest_;
  double scale_ = 1.0;
  Secants secants_;
};

}  // namespace idfa

#endif
