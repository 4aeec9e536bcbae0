// The search over starts for the best of a criterion's local minima.
#ifndef IDFA_CORE_ROTATE_H
#define IDFA_CORE_ROTATE_H

#include "core/rotation/descent.h"

namespace idfa {

struct RotationOptions {
  arma::mat first;            // the first start
  std::optional<int> starts;  // if unset, cost and disagreement between the runs decide
  double tolerance;
  int most_steps;
  int threads;
};

struct RotationMinimum {
  arma::mat rotmat;
  double value;
  bool converged;
};

struct RotationResult {
  // Converged minima come first, by rising value, and only the best is refined to the tolerance.
  // The list is empty if factors came to coincide in every run.
  std::vector<RotationMinimum> minima;
  int runs;
};

// Calls `poll`, which may throw, between rounds of runs.
RotationResult rotate(const Rotations& rotations, const RotationOptions& options,
                      const std::function<void()>& poll);

}  // namespace idfa

#endif
