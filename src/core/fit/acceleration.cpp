#include "core/fit/acceleration.h"

namespace idfa {
namespace {

constexpr int kMostAcceleratedTrials = 10;

// Each remembered step takes twice the memory of a model, so large models remember fewer.
arma::uword memory(const Model& model) { return model.H.n_elem > 50000 ? 4 : 10; }

// Returns the active set: the uniquenesses that a Fisher scoring step would take below the floor.
std::vector<arma::uword> held_at_floor(const Point& point, double floor) {
  std::vector<arma::uword> held;
  for (arma::uword i = 0; i < point.model.d.n_elem; ++i) {
    if ((point.model.d[i] - floor) * point.at.information[i] < point.at.gradient.d[i]) {
      held.push_back(i);
    }
  }
  return held;
}

}  // namespace

Acceleration::Acceleration(const Objective& objective, const Model& start, double floor)
    : objective_(objective), floor_(floor), lbfgs_(memory(start)) {}

arma::vec Acceleration::direction(const Point& point, const std::vector<arma::uword>& held) const {
  arma::vec v = flattened(point.at.gradient);
  double* const in_d = v.memptr() + point.model.H.n_elem;
  for (const arma::uword i : held) in_d[i] = 0.0;
  lbfgs_.solve(v, [&](arma::mat& flat) {
    for (const arma::uword i : held) in_d[i] = 0.0;
    Model rest = shaped_like(point.model, flat.memptr());
    objective_.precondition(point, rest);
    flatten_into(flat.memptr(), rest);
  });
  for (const arma::uword i : held) in_d[i] = point.at.gradient.d[i] / point.at.information[i];
  return v;
}

bool Acceleration::step(Point& point) {
  const std::vector<arma::uword> held = held_at_floor(point, floor_);
  const arma::vec uphill = direction(point, held);
  double length = 1.0;
  for (int trial = 0; trial < kMostAcceleratedTrials; ++trial) {
    Model model = point.model;
    add_scaled(model, -length, uphill);
    model.d.clamp(floor_, arma::datum::inf);
    Evaluation at = objective_.evaluate(model);
    if (!std::isfinite(at.value)) {
      length *= 0.3;
      continue;
    }
    const arma::vec step = flattened_difference(model, point.model);
    const double first_slope = inner(point.at.gradient, step);
    const double rise = at.value - point.at.value;
    if (sufficient_decrease(rise, point.at.rounding, first_slope, inner(at.gradient, step))) {
      arma::vec change = flattened_difference(at.gradient, point.at.gradient);
      for (const arma::uword i : held) change[model.H.n_elem + i] = 0.0;
      lbfgs_.remember(step, change);
      point.model = std::move(model);
      point.at = std::move(at);
      return true;
    }
    length *= shrinkage(rise, first_slope);
  }
  lbfgs_.forget();
  return false;
}

}  // namespace idfa
