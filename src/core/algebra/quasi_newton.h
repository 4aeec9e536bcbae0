// Limited-memory BFGS and its line search, for any kind of point.
#ifndef IDFA_CORE_QUASI_NEWTON_H
#define IDFA_CORE_QUASI_NEWTON_H

#include <deque>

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

// The last few steps, and how each changed the gradient. A Vector has inner() and add_scaled().
template <typename Vector>
class Secants {
 public:
  // Returns false, and remembers nothing, if the function did not curve upwards.
  bool remember(Vector step, Vector change) {
    const double curvature = inner(step, change);
    if (curvature > 0.0) history_.push_back({std::move(step), std::move(change), curvature});
    return curvature > 0.0;
  }
  void keep_last(std::size_t count) {
    while (history_.size() > count) history_.pop_front();
  }

  // The estimated inverse Hessian times v. `precondition(v)` applies a first guess at it, in place.
  template <typename Precondition>
  Vector solve(Vector v, const Precondition& precondition) const {
    std::vector<double> shares(history_.size());
    for (std::size_t j = history_.size(); j-- > 0;) {
      shares[j] = inner(history_[j].step, v) / history_[j].curvature;
      add_scaled(v, -shares[j], history_[j].change);
    }
    precondition(v);
    for (std::size_t j = 0; j < history_.size(); ++j) {
      const Secant& past = history_[j];
      add_scaled(v, shares[j] - inner(past.change, v) / past.curvature, past.step);
    }
    return v;
  }

 private:
  struct Secant {
    Vector step;
    Vector change;
    double curvature;
  };
  std::deque<Secant> history_;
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
  QuasiNewton(const Space& space, std::size_t memory, double longest)
      : space_(space), memory_(memory), longest_(longest) {}

  // Moves `point` downhill, or leaves it alone and returns false.
  bool step(Point& point) {
    if (search(point)) return true;
    secants_.keep_last(0);
    scale_ = 1.0;
    return search(point);
  }

 private:
  bool search(Point& point) {
    arma::mat step = secants_.solve(point.gradient, [&](arma::mat& v) {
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
        learn(next, std::move(step), next.gradient - point.gradient);
        point = std::move(next);
        return true;
      }
      step *= shrinkage(change, first_slope);
    }
    return false;
  }

  void learn(const Point& at, arma::mat step, arma::mat change) {
    arma::mat guess = change;
    space_.precondition(at, guess);
    const double ratio = inner(step, change) / inner(guess, change);
    if (secants_.remember(std::move(step), std::move(change))) {
      scale_ = ratio;
      secants_.keep_last(memory_);
    } else {  // on a slope that steepens, the past only holds the steps back
      scale_ *= 3.0;
      secants_.keep_last(0);
    }
  }

  const Space& space_;
  std::size_t memory_;
  double longest_;
  double scale_ = 1.0;
  Secants<arma::mat> secants_;
};

}  // namespace idfa

#endif
