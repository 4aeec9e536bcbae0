#include "core/fit/objective.h"

#include "core/fit/alternating_minimisation.h"

namespace idfa {

Evaluation evaluate(const Covariance& sigma0, const Model& model, const Precision& precision) {
  Evaluation at;
  if (!precision.exists()) return at;
  const arma::uword k = model.H.n_cols;
  const arma::vec& inverse_raised = precision.inverse_raised();

  // For y with covariance Sigma0, Y'y are the regression scores of the factors and y - F Y'y are
  // the residuals. tr(Sigma^-1 Sigma0) is computed from the variances of both, since that form is
  // insensitive to rounding errors in Y.
  arma::mat cross = sigma0.times(precision.Y());
  const arma::mat predicted = crossprod(precision.Y(), cross);
  arma::mat fixed_point_residual = model.H;
  add_scaled(fixed_point_residual, -1.0, cross);
  add_product(cross, precision.F(), -0.5 * predicted);
  const arma::vec residual_variances = sigma0.diagonal() - 2.0 * row_products(precision.F(), cross);
  cross.reset();

  double trace = inner(residual_variances, inverse_raised);
  for (arma::uword j = 0; j < predicted.n_cols; ++j) {
    trace += j < k ? predicted.at(j, j) : -predicted.at(j, j);
  }
  if (!std::isfinite(trace)) return at;

  at.value = 0.5 * (precision.log_det() + trace);
  at.rounding = kRoundingUnit * (inner(sigma0.diagonal(), inverse_raised) + std::abs(at.value));
  at.gradient.H = precision.times(fixed_point_residual);
  at.gradient.d = 0.5 * (precision.diagonal() - residual_variances % arma::square(inverse_raised));
  at.gradient_rounding = kRoundingUnit * sigma0.diagonal() % arma::square(inverse_raised);
  at.information = 0.5 * arma::square(precision.diagonal());
  at.fixed_point_residual = largest(fixed_point_residual);
  return at;
}

double stationarity(const Point& point, double floor) {
  const Evaluation& at = point.at;
  double worst = 0.0;  // squared
  for (arma::uword i = 0; i < point.model.d.n_elem; ++i) {
    const double slope = at.gradient.d[i];
    const double excess =
        (point.model.d[i] <= floor ? -slope : std::abs(slope)) - at.gradient_rounding[i];
    if (excess > 0.0) worst = std::max(worst, 2.0 * excess * excess / at.information[i]);
  }
  return std::max(at.fixed_point_residual, std::sqrt(worst));
}

double step_cost(arma::uword variables, arma::uword factors) {
  const auto p = static_cast<double>(variables);
  const auto k = static_cast<double>(factors);
  return 3e4 + p * k * (10.0 * k + 300.0);
}

std::optional<Model> Objective::step(const Point& point, double floor) const {
  return aml_step(point, floor);
}

void Objective::precondition(const Point& point, Model& v) const {
  const arma::mat along = 0.5 * crossprod(point.model.H, v.H);
  v.H = scale_rows(std::move(v.H), point.model.d);
  add_product(v.H, point.model.H, along);
  v.d /= point.at.information;
}

double CompleteData::cost(arma::uword factors) const {
  return sigma0_->cost() * static_cast<double>(factors) + step_cost(sigma0_->size(), factors);
}

Evaluation MomentData::evaluate(const Model& model) const {
  const arma::vec gap = model.mean - mean_;
  arma::mat products = *sigma0_.matrix();
  add_product(products, gap, gap.t());
  const Precision precision(model.H, model.d);
  Evaluation at = idfa::evaluate(DenseCovariance(std::move(products), 1), model, precision);
  if (std::isfinite(at.value)) at.gradient.mean = precision.times(gap);
  return at;
}

double MomentData::cost(arma::uword factors) const {
  return sigma0_.cost() * static_cast<double>(factors + 2) + step_cost(sigma0_.size(), factors);
}

}  // namespace idfa
