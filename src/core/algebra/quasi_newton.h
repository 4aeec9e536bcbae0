// Limited-memory BFGS and its line search.
#ifndef IDFA_CORE_QUASI_NEWTON_H
#define IDFA_CORE_QUASI_NEWTON_H

#include "core/algebra/linalg.h"

namespace idfa {

// Returns whether a step meets the Armijo condition. The slopes are the derivatives along the step
// at its two ends. Their mean stands in for the `change` in value once that is lost in `rounding`.
inline bool sufficient_decrease(double change, double rounding, double first_slope,
                                double last_slope) {
  if (!(first_slope < 0.0) || !(change <= rounding)) return false;
  return (change < -rounding ? change : 0.5 * (first_slope + last_slope)) <= 1e-4 * first_slope;
}

// Returns the fraction of a rejected step to try next, by safeguarded quadratic interpolation.
inline double shrinkage(double change, double first_slope) {
  const double share = -0.5 * first_slope / (change - first_slope);
  return share > 0.0 ? std::clamp(share, 0.1, 0.5) : 0.3;
}

// The L-BFGS memory: the last few steps, and the change in the gradient over each. Any matrix is
// taken as one long vector.
//
// The steps and the changes are the columns of two matrices, as in the compact form of Byrd,
// Nocedal and Schnabel (1994). So solve() takes four matrix products, where the usual two-loop
// recursion makes four passes for each step.
class LbfgsMemory {
 public:
  explicit LbfgsMemory(arma::uword memory) : memory_(memory) {}

  // Stores a step and returns true, unless the curvature along it is not positive.
  bool remember(const arma::mat& step, const arma::mat& change);
  void forget() { seen_ = 0; }

  // Multiplies v by the estimated inverse Hessian. `precondition(v)` applies the initial estimate.
  void solve(arma::mat& v, const std::function<void(arma::mat&)>& precondition) const;

 private:
  arma::uword count() const { return std::min(seen_, memory_); }
  View filled(const arma::mat& columns) const { return view(columns).column_block(0, count()); }

  arma::uword memory_;
  arma::uword seen_ = 0;  // the number of steps so far; step i is in column i % memory_
  arma::mat steps_;
  arma::mat changes_;
  arma::mat curvatures_;  // (i, j) is step i times change j, for j no older than i
};

// Unconstrained minimisation by L-BFGS with backtracking. A Space has a type Point with `value`
// (not finite where undefined), `rounding` and the matrix `gradient`, and two functions:
//
//   Point moved(const Point&, const arma::mat& step)
//   void precondition(const Point&, arma::mat&)
//
// The second applies an initial inverse Hessian, up to a scale factor that this class estimates.
template <typename Space>
class QuasiNewton {
 public:
  using Point = typename Space::Point;
  // No entry of a step exceeds `longest`.
  QuasiNewton(const Space& space, arma::uword memory, double longest)
      : space_(space), longest_(longest), lbfgs_(memory) {}

  // Moves `point` downhill, or leaves it alone and returns false.
  bool step(Point& point) {
    if (search(point)) return true;
    forget();
    return search(point);
  }

  void forget() {
    lbfgs_.forget();
    scale_ = 1.0;
  }

 private:
  bool search(Point& point) {
    arma::mat step = point.gradient;
    lbfgs_.solve(step, [&](arma::mat& v) {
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
    if (lbfgs_.remember(step, change)) {
      scale_ = ratio;
    } else {  // the curvature is not positive, so the memory would only shorten the steps
      scale_ *= 3.0;
      lbfgs_.forget();
    }
  }

  const Space& space_;
  double longest_;
  double scale_ = 1.0;
  LbfgsMemory lbfgs_;
};

}  // namespace idfa

#endif
