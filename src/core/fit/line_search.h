// The safeguard that keeps accelerated and Newton steps from raising the objective.
#ifndef IDFA_CORE_LINE_SEARCH_H
#define IDFA_CORE_LINE_SEARCH_H

#include "core/fit/objective.h"

namespace idfa {

// Whether a step lowered the objective by enough. The slopes are the derivatives along the step at
// its two ends; they decide once the change in value is lost in rounding.
inline bool sufficient_decrease(const Evaluation& from, const Evaluation& to, double first_slope,
                                double last_slope) {
  const double change = to.value - from.value;
  const double wanted = 1e-4 * first_slope;
  if (!(first_slope < 0.0) || !(change <= from.rounding)) return false;
  return (change < -from.rounding ? change : 0.5 * (first_slope + last_slope)) <= wanted;
}

// The share of a refused step to try next: the minimum of a parabola, within safe limits.
inline double shrinkage(const Evaluation& from, const Evaluation& to, double first_slope) {
  const double share = -0.5 * first_slope / (to.value - from.value - first_slope);
  return share > 0.0 ? std::clamp(share, 0.1, 0.5) : 0.3;
}

}  // namespace idfa

#endif
