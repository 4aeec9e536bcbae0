#include "core/fit/updates.h"

namespace idfa {

// The step needs Sigma0 only through the gradient V = Sigma^-1 (Sigma - Sigma0) G, since
// R = I - H'V and Sigma0 G = H R - D V. So it costs no further product, and never has to form the
// completed covariance of incomplete data.
std::optional<Model> aml_step(const Point& point, double floor) {
  const Model& model = point.model;
  Model slope = point.at.gradient;
  Model next;
  // Moves to the completed mean or slopes, and centres Sigma0 there.
  const auto centered = [&](const arma::mat& from, const arma::mat& gradient) -> arma::mat {
    add_product(slope.H, gradient, crossprod(gradient, model.H));
    add_scaled(slope.d, 0.5, row_products(gradient, gradient));
    return from - model_times(model, gradient);
  };
  if (!model.mean.is_empty()) next.mean = centered(model.mean, slope.mean);
  if (!model.slopes.is_empty()) next.slopes = centered(model.slopes, slope.slopes);

  arma::mat root = -crossprod(model.H, slope.H);
  root.diag() += 1.0;
  if (!cholesky(root)) return std::nullopt;
  const arma::mat shift = product(scale_rows(std::move(slope.H), model.d), invert_upper(root));
  next.H = -shift;
  add_product(next.H, model.H, root.t());
  next.d = arma::clamp(model.d - 2.0 * arma::square(model.d) % slope.d - row_products(shift, shift),
                       floor, arma::datum::inf);
  return next;
}

SquareRootFree::SquareRootFree(const Model& start)
    : K_(start.H), P_(arma::eye(start.H.n_cols, start.H.n_cols)), d_(start.d) {}

std::optional<Model> SquareRootFree::step(const Covariance& sigma0, double floor) {
  const arma::uword k = P_.n_cols;
  const arma::mat scaled = scale_rows(K_, 1.0 / d_);
  arma::mat core = P_ + crossprod(K_, scaled);
  if (!std::isfinite(invert_quasidefinite(core, k))) return std::nullopt;
  const arma::mat G = product(scaled, core * P_);  // (K P^-1 K' + D)^-1 K

  // The middle factor of the update is K P^-1 K' + D - Sigma0; the paper prints it without D.
  const arma::mat next_K = sigma0.times(G);
  P_ -= crossprod(G, K_ - next_K);
  P_ = 0.5 * (P_ + P_.t());  // without this, rounding errors grow until P is singular
  K_ = next_K;

  arma::mat inverse = P_;
  arma::mat root = P_;
  if (!std::isfinite(invert_quasidefinite(inverse, k)) || !cholesky(root)) return std::nullopt;
  d_ = arma::clamp(sigma0.diagonal() - row_products(product(K_, inverse), K_), floor,
                   arma::datum::inf);
  return Model{product(K_, invert_upper(root)), d_, {}};
}

}  // namespace idfa
