#include "core/fit/solver.h"

#include "core/fit/acceleration.h"
#include "core/fit/alternating_minimisation.h"
#include "core/fit/few_rows.h"
#include "core/fit/newton.h"

namespace idfa {
namespace {

// Unless its steps are profiled, a run begins with this many of the paper's steps. They gain most
// early, and need no line search.
constexpr int kPlainSteps = 4;
// Newton's method needs about this many steps to finish.
constexpr double kNewtonSteps = 8.0;

// A profiled step iterates until its changes are this share of the stationarity at its start, or
// three times the tolerance: the error that is left is about a third of the last change.
constexpr double kProfiledGain = 0.06;

// A Stepper chooses and takes the next step.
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
    if (options.method == Method::Auto && objective.complete() &&
        has_few_rows(objective.covariance(), start.H.n_cols)) {
      profiled_.emplace(objective.covariance(), start.H.n_cols, options.floor);
    }
  }

  // Moves `point` and returns the kind of step taken, or nothing if no step lowers the objective.
  std::optional<Step> advance(Point& point, int iteration, const std::function<void()>& poll) {
    if (square_root_free_) {
      auto next = square_root_free_->step(objective_.covariance(), options_.floor);
      return move_to(point, std::move(next)) ? std::optional(Step::SquareRootFree) : std::nullopt;
    }
    if (profiled_) {
      const double enough =
          std::max(kProfiledGain * stationarity(point, options_.floor), 3.0 * options_.tolerance);
      if (move_to(point, profiled_->step(point.model, enough, poll))) return Step::Profiled;
      profiled_.reset();
    }
    if (options_.method == Method::Auto && iteration >= kPlainSteps) {
      if (iteration >= newton_from_) {
        if (newton_.step(point)) return Step::Newton;
        newton_from_ = 2.0 * iteration;
      }
      if (acceleration_.step(point)) return Step::Accelerated;
    }
    // This is the paper's step: aml_step() in alternating_minimisation.cpp, or its form for groups.
    if (move_to(point, objective_.step(point, options_.floor))) return Step::Aml;
    // Where groups have variables without an identified scale, such as binary items, the paper's
    // step is only an approximate minimisation and can fail, so an accelerated step is tried if it
    // has not been.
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
  std::optional<ProfiledSteps> profiled_;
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
      step = stepper.advance(point, iteration, [&] { observer(solution); });
    }
    return Status::Stalled;
  };
  solution.status = run();
  return solution;
}

}  // namespace idfa
