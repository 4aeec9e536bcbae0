#include "core/fit/acceleration.h"

namespace idfa {
namespace {

constexpr int kMostAcceleratedTrials = 10;

// Each remembered step takes twice the memory of a model, so large models remember fewer.
std::size_t memory(const Model& model) { return model.H.n_elem > 50000 ? 4 : 10; }

// Uniquenesses that the gradient presses against the floor, or is about to.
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

Model Acceleration::direction(const Point& point, const std::vector<arma::uword>& held) const {
  Model slope = point.at.gradient;
  for (const arma::uword i : held) slope.d[i] = 0.0;
  Model v = secants_.solve(std::move(slope), [&](Model& rest) {
    for (const arma::uword i : held) rest.d[i] = 0.0;
    objective_.precondition(point, rest);
  });
  for (const arma::uword i : held) v.d[i] = point.at.gradient.d[i] / point.at.information[i];
  return v;
}

bool Acceleration::step(Point& point) {
  const std::vector<arma::uword> held = held_at_floor(point, floor_);
  const Model uphill = direction(point, held);
  secants_.keep_last(memory(point.model) - 1);

  double length = 1.0;
  for (int trial = 0; trial < kMostAcceleratedTrials; ++trial) {
    Point next{point.model, {}};
    add_scaled(next.model, -length, uphill);
    next.model.d.clamp(floor_, arma::datum::inf);
    next.at = objective_.evaluate(next.model);
    if (!std::isfinite(next.at.value)) {
      length *= 0.3;
      continue;
    }
    Model step = next.model;
    add_scaled(step, -1.0, point.model);
    const double first_slope = inner(point.at.gradient, step);
    const double last_slope = inner(next.at.gradient, step);
    const double rise = next.at.value - point.at.value;
    if (sufficient_decrease(rise, point.at.rounding, first_slope, last_slope)) {
      Model change = next.at.gradient;
      add_scaled(change, -1.0, point.at.gradient);
      for (const arma::uword i : held) change.d[i] = 0.0;
      secants_.remember(std::move(step), std::move(change));
      point = std::move(next);
      return true;
    }
    length *= shrinkage(rise, first_slope);
  }
  secants_.keep_last(0);
  return false;
}

}  // namespace idfa
