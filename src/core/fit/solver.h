// The one loop: from a start to a stationary point.
#ifndef IDFA_CORE_SOLVER_H
#define IDFA_CORE_SOLVER_H

#include "core/fit/objective.h"

namespace idfa {

enum class Method { Auto, Aml, SquareRootFree };
enum class Step { Start, Aml, SquareRootFree, Accelerated, Newton };
enum class Status { Converged, IterationLimit, Stalled, Abandoned, SingularStart };

struct SolverOptions {
  Method method;
  double tolerance;
  int max_iterations;
  double floor;
};

struct TraceRow {
  double objective;
  double stationarity;
  Step step;
};

struct Solution {
  Point point;
  Status status;
  std::vector<TraceRow> trace;  // the start, then one row for each iteration
};

// Sees the solution so far before each step. It may throw, or return false to abandon the run.
using Observer = std::function<bool(const Solution&)>;

// The objective never rises beyond rounding, so the last point is the best.
Solution solve(const Objective& objective, Model start, const SolverOptions& options,
               const Observer& observer);

}  // namespace idfa

#endif
