// The solver's loop, which takes steps from one start to a stationary point.
#ifndef IDFA_CORE_SOLVER_H
#define IDFA_CORE_SOLVER_H

#include "core/fit/objective.h"

namespace idfa {

enum class Method { Auto, Aml, SquareRootFree };
enum class Step { Start, Aml, SquareRootFree, Accelerated, Profiled, Newton };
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

// An Observer sees the solution before each step, and again during a long one. It may throw, or
// return false before a step to abandon the run.
using Observer = std::function<bool(const Solution&)>;

// Returns the last point, which is also the best, since the objective never rises beyond rounding.
Solution solve(const Objective& objective, Model start, const SolverOptions& options,
               const Observer& observer);

}  // namespace idfa

#endif
