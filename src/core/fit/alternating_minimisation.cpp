#include "core/fit/alternating_minimisation.h"

namespace idfa {

// Algorithm 4.1 needs Sigma0 only through the objective's gradient, which `point` already holds.
// Let V = Sigma^-1 (Sigma - Sigma0) G be the gradient in H, and g the gradient in d. Then
// Sigma0 G = H R - D V, and with the Cholesky factor U as the square root of R the updates become
//
//   R  = I - H'V = U'U,
//   H <- H U' - S,   where S = D V U^-1,
//   d <- d - 2 d^2 g - diag(S S').
//
// So a step needs no further product with Sigma0, and never forms the expected covariance of
// incomplete data. Another square root of R would only rotate the new H.
std::optional<Model> aml_step(const Point& point, double floor) {
  const Model& model = point.model;
  Model gradient = point.at.gradient;
  Model next;
  // Returns the EM update of the mean or the slopes, and corrects V and g for a Sigma0 that is
  // centred at the updated values.
  const auto centered = [&](const arma::mat& from, const arma::mat& derivative) -> arma::mat {
    add_product(gradient.H, derivative, crossprod(derivative, model.H));
    add_scaled(gradient.d, 0.5, row_products(derivative, derivative));
    return from - model_times(model, derivative);
  };
  if (!model.mean.is_empty()) next.mean = centered(model.mean, gradient.mean);
  if (!model.slopes.is_empty()) next.slopes = centered(model.slopes, gradient.slopes);

  arma::mat root = -crossprod(model.H, gradient.H);
  root.diag() += 1.0;
  if (!cholesky(root)) return std::nullopt;
  const arma::mat shift = product(scale_rows(std::move(gradient.H), model.d), invert_upper(root));
  next.H = -shift;
  add_product(next.H, model.H, root.t());
  next.d =
      arma::clamp(model.d - 2.0 * arma::square(model.d) % gradient.d - row_products(shift, shift),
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

  // The paper prints the update of P with K P^-1 K' - Sigma0 in the middle. That omits D: the
  // factor must be Sigma - Sigma0, as in Algorithm 4.1.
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
