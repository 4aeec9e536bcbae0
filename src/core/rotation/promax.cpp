#include "core/rotation/promax.h"

namespace idfa {

arma::vec kaiser_weights(const arma::mat& loadings) {
  arma::vec lengths = row_products(loadings, loadings);
  for (double& x : lengths) x = x < 1e-12 ? 1.0 : std::sqrt(x);
  return lengths;
}

arma::mat kaiser_normalised(const arma::mat& loadings) {
  return scale_rows(loadings, 1.0 / kaiser_weights(loadings));
}

arma::mat promax_step(const arma::mat& simple, const Promax& promax) {
  const arma::mat normalised = kaiser_normalised(simple);
  arma::mat target = promax.normalised_target ? normalised : simple;
  for (double& x : target) x = std::copysign(std::pow(std::abs(x), promax.power), x);
  const arma::mat& fitted = promax.normalised_fit ? normalised : simple;
  arma::mat inverse = crossprod(fitted, fitted);
  double log_det = invert_definite(inverse);
  arma::mat step = product(inverse, crossprod(fitted, target));
  arma::mat phi = crossprod(step, step);
  log_det += invert_definite(phi);
  for (arma::uword j = 0; j < step.n_cols; ++j) {
    const double spread = std::isfinite(log_det) ? std::sqrt(phi.at(j, j)) : arma::datum::nan;
    for (arma::uword i = 0; i < step.n_rows; ++i) step.at(i, j) *= spread;
  }
  return step;
}

}  // namespace idfa
