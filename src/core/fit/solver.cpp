#include "core/fit/solver.h"

#include "core/fit/acceleration.h"
#include "core/fit/newton.h"
#include "core/fit/updates.h"

namespace idfa {
namespace {

// Far from an optimum the paper's step gains most, and needs no line search.
constexpr int kPlainSteps = 4;
// About what Newton's method takes to finish.
constexpr double kNewtonSteps = 8.0;

// Chooses and takes the next step.
class Stepper {
 public:
  Stepper(const Objective& objective, const Model& start, const SolverOptions& options)
      : objective_(objective),
        options_(options),
        acceleration_(objective, start, options.floor),
        newton_(objective, options.floor) {
    if (options.method == Method::SquareRootFree) square_root_free_.emplace(start);
    // Newton's method takes over once the cheap steps have cost as much as it would, which bounds
    // the loss whichever of the two would have been the better choice.
    if (objective.complete() && objective.covariance().matrix() != nullptr) {
      newton_from_ = kPlainSteps +
                     kNewtonSteps * Newton::cost(start.H.n_rows) / objective.cost(start.H.n_cols);
    }
  }

  // The kind of step taken, or nothing if no step lowers the objective.
  std::optional<Step> advance(Point& point, int iteration) {
    if (square_root_free_) {
      auto next = square_root_free_->step(objective_.covariance(), options_.floor);
      return move_to(point, std::move(next)) ? std::optional(Step::SquareRootFree) : std::nullopt;
    }
    if (options_.method == Method::Auto && iteration >= kPlainSteps) {
      if (iteration >= newton_from_) {
        if (newton_.step(point)) return Step::Newton;
        newton_from_ = 2.0 * iteration;
      }
      if (acceleration_.step(point)) return Step::Accelerated;
    }
    if (move_to(point, objective_.step(point, options_.floor))) return Step::Aml;
    // For groups that are standardised, the paper's step is only close to a projection.
    const bool untried = options_.method == Method::Auto && iteration < kPlainSteps;
    return untried && acceleration_.step(point) ? std::optional(Step::Accelerated) : std::nullopt;
  }

 private:
  bool move_to(Point& point, std::optional<Model> model) const {
    if (!model) return false;
    Evaluation at = objective_.evaluate(*model);
    if (!(at.value <= point.at.value + point.at.rounding)) return false;
    point = {std::move(*model), std::move(at)};
    return true;
  }

  const Objective& objective_;
  const SolverOptions& options_;
  Acceleration acceleration_;
  Newton newton_;
  std::optional<SquareRootFree> square_root_free_;
  double newton_from_ = arma::datum::inf;
};

}  // namespace

Solution solve(const Objective& objective, Model start, const SolverOptions& options,
               const Observer& observer) {
  start.d.clamp(options.floor, arma::datum::inf);
  Stepper stepper(objective, start, options);
  Solution solution{{std::move(start), {}}, Status::SingularStart, {}};
  Point& point = solution.point;
  point.at = objective.evaluate(point.model);
  if (!std::isfinite(point.at.value)) return solution;

  const auto run = [&]() -> Status {
    std::optional<Step> step = Step::Start;
    for (int iteration = 0; step; ++iteration) {
      solution.trace.push_back({point.at.value, stationarity(point, options.floor), *step});
      if (solution.trace.back().stationarity < options.tolerance) return Status::Converged;
      if (iteration >= options.max_iterations) return Status::IterationLimit;
      if (!observer(solution)) return Status::Abandoned;
      step = stepper.advance(point, iteration);
    }
    return Status::Stalled;
  };
  solution.status = run();
  return solution;
}

}  // namespace idfa
