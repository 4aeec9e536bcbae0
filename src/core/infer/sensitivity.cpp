#include "core/infer/sensitivity.h"

namespace idfa {
namespace {

// A parameter with less information than this in one row is taken as not identified.
constexpr double kLeastInformation = 1e-7;
// A factor with less squared determinacy is empty. The divergence is quartic in the loadings of
// such a factor, so a converged fit leaves them near the cube root of its tolerance, not at 0.
constexpr double kLeastDeterminacy = 1e-4;

// Returns x diag(weights) x'.
arma::mat outer_sum(const arma::mat& x, const arma::vec& weights) {
  return product(x, scale_rows(x.t(), weights));
}

void divide_columns(arma::mat& x, const arma::vec& divisors) {
  for (arma::uword j = 0; j < divisors.n_elem; ++j) {
    const double reciprocal = 1.0 / divisors[j];
    for (arma::uword i = 0; i < x.n_rows; ++i) x.at(i, j) *= reciprocal;
  }
}

}  // namespace

arma::vec flattened(const Disturbance& disturbance) {
  const auto& [among, across, unique] = disturbance;
  arma::vec flat(among.n_elem + across.n_elem + unique.n_elem, arma::fill::none);
  double* to = std::copy(among.begin(), among.end(), flat.begin());
  std::copy(unique.begin(), unique.end(), std::copy(across.begin(), across.end(), to));
  return flat;
}

Disturbance Sensitivity::unflattened(const double* flat) const {
  const arma::uword p = X1_.n_rows;
  const arma::uword k = X1_.n_cols;
  return {arma::mat(flat, k, k), arma::mat(flat + k * k, p - k, k), arma::vec(flat + p * k, p)};
}

Sensitivity::Sensitivity(const Model& model, const arma::mat& sigma0, const arma::vec& free) {
  if (choose_basis(model, sigma0)) invert_hessian(free);
}

double Sensitivity::unit_variance() const { return std::max(1.0, 1.0 / largest(diagonal_)); }

bool Sensitivity::choose_basis(const Model& model, const arma::mat& sigma0) {
  const arma::uword p = model.H.n_rows;
  const arma::uword k = model.H.n_cols;
  const Precision precision(model.H, model.d);
  arma::mat root = model_times(model, arma::mat(p, p, arma::fill::eye));
  if (!precision.exists() || !cholesky(root)) return false;

  diagonal_ = precision.inverse_raised();
  Y_ = precision.Y();
  N_ = crossprod(precision.F(), scale_rows(precision.F(), diagonal_));
  determinacy_.set_size(k);
  for (arma::uword j = 0; j < N_.n_cols; ++j) {
    if (j < k) {
      const double squared = fastest_kernels().dot(model.H.colptr(j), Y_.colptr(j), p);
      if (!(squared * unit_variance() > kLeastDeterminacy)) return false;
      determinacy_[j] = std::sqrt(squared);
    }
    N_.at(j, j) += j < k ? 1.0 + 1.0 / (determinacy_[j] * determinacy_[j]) : -1.0;
  }
  YN_ = product(Y_, N_);
  X1_ = Y_.head_cols(k);
  divide_columns(X1_, determinacy_);

  // The factors' directions have the eigenvalue 1. Moving that to -1 sorts them first.
  const arma::mat whitener = invert_upper(root);
  arma::mat pencil = crossprod(whitener, product(sigma0, whitener));
  add_scaled(pencil, -2.0, outer_sum(product(root, X1_), arma::vec(k, arma::fill::ones)));
  arma::vec values;
  arma::mat vectors;
  if (!arma::eig_sym(values, vectors, arma::mat(arma::symmatu(pencil)))) return false;
  eigenvalues_ = values.tail(p - k);
  X2_ = product(whitener, vectors.tail_cols(p - k));
  sigma_X_ = model_times(model, arma::join_rows(X1_, X2_));
  return true;
}

void Sensitivity::invert_hessian(const arma::vec& free) {
  const arma::uword p = X1_.n_rows;
  arma::vec weights(eigenvalues_.n_elem, arma::fill::ones);
  arma::mat hessian = outer_sum(X2_, weights);
  for (arma::uword i = 0; i < weights.n_elem; ++i) weights[i] = eigenvalues_[i] - 0.5;
  hessian %= outer_sum(X2_, weights);

  inverse_in_H_.set_size(eigenvalues_.n_elem, X1_.n_cols);
  for (arma::uword j = 0; j < X1_.n_cols; ++j) {
    for (arma::uword i = 0; i < weights.n_elem; ++i) {
      const double curvature =
          eigenvalues_[i] + (1.0 - eigenvalues_[i]) / (determinacy_[j] * determinacy_[j]);
      if (!(curvature > kLeastInformation)) return;
      inverse_in_H_.at(i, j) = 1.0 / curvature;
      weights[i] = eigenvalues_[i] * (1.0 - eigenvalues_[i] / curvature);
    }
    if (largest(weights) < 1e-11) continue;  // they vanish if Sigma0 is the model's own matrix
    add_scaled(hessian, 1.0, outer_sum(scale_rows(X2_, X1_.col(j)), weights));
  }

  for (arma::uword j = 0; j < p; ++j) {
    for (arma::uword i = 0; i < p; ++i) {
      if (free[i] * free[j] == 0.0) hessian.at(i, j) = i == j ? 1.0 : 0.0;
    }
  }
  if (!cholesky(hessian)) return;
  root_ = scale_rows(hessian.t(), free);
  const arma::mat inverse = outer_sum(invert_upper(hessian), free);
  const double variance = unit_variance();
  if (largest(inverse) * kLeastInformation < variance * variance) inverse_in_d_ = inverse;
}

// Returns diag(P S P) / 2 for the change S, given `image` = S Y.
arma::vec Sensitivity::unique_part(const arma::mat& change, const arma::mat& image) const {
  arma::mat mixed = scale_rows(image, diagonal_);
  mixed *= -2.0;
  add_product(mixed, YN_, crossprod(Y_, image));
  arma::vec out = row_products(mixed, YN_);
  for (arma::uword i = 0; i < out.n_elem; ++i) {
    out[i] = 0.5 * (out[i] + diagonal_[i] * diagonal_[i] * change.at(i, i));
  }
  return out;
}

Disturbance Sensitivity::disturbance(const arma::mat& change) const {
  const arma::mat image = product(change, Y_);
  arma::mat along = image.head_cols(X1_.n_cols);
  divide_columns(along, determinacy_);
  return {crossprod(X1_, along), crossprod(X2_, along), unique_part(change, image)};
}

Model Sensitivity::response(const Disturbance& disturbance) const {
  const arma::uword k = X1_.n_cols;
  arma::mat passed = disturbance.across;  // the part that a change in H cannot absorb
  for (arma::uword j = 0; j < k; ++j) {
    for (arma::uword i = 0; i < eigenvalues_.n_elem; ++i) {
      passed.at(i, j) *= 1.0 - eigenvalues_[i] * inverse_in_H_.at(i, j);
    }
  }
  arma::vec push = row_products(X1_, product(X2_, passed));
  add_scaled(push, 1.0, disturbance.unique);
  const arma::vec d = product(inverse_in_d_, push);

  const arma::mat moved = scale_rows(X1_, d);
  arma::mat among = disturbance.among;
  add_scaled(among, -1.0, crossprod(X1_, moved));
  among *= 0.5;
  arma::mat across = disturbance.across;
  add_scaled(across, -1.0, scale_rows(crossprod(X2_, moved), eigenvalues_));
  across %= inverse_in_H_;
  arma::mat H = product(sigma_X_, arma::join_cols(among, across));
  divide_columns(H, determinacy_);
  return {std::move(H), d, {}};
}

std::size_t Sensitivity::normal_count() const { return X1_.n_elem + X1_.n_rows; }

// Under normality the entries of X' S X are independent, with variance 2 on the diagonal and 1 off
// it. An entry off the diagonal of `among` has two indices, and each gives half of its variance.
Disturbance Sensitivity::normal(std::size_t index) const {
  const arma::uword p = X1_.n_rows;
  const arma::uword k = X1_.n_cols;
  Disturbance out{arma::mat(k, k, arma::fill::zeros), arma::mat(p - k, k, arma::fill::zeros),
                  arma::vec(p, arma::fill::zeros)};
  const arma::uword i = index % p;
  const arma::uword j = index / p;
  if (j == k) {
    out.unique = root_.col(i);
  } else if (i >= k) {
    out.across.at(i - k, j) = 1.0;
  } else {
    out.among.at(i, j) += std::sqrt(0.5);
    out.among.at(j, i) += std::sqrt(0.5);
  }
  return out;
}

double Sensitivity::quadratic_form(const arma::mat& change) const {
  const arma::mat image = product(change, Y_);
  const arma::mat inside = crossprod(YN_, image);
  arma::mat squares(arma::size(change), arma::fill::none);
  fastest_kernels().multiply_elementwise(change.memptr(), change.memptr(), squares.memptr(),
                                         change.n_elem);
  const double trace = inner(diagonal_, product(squares, diagonal_)) -
                       2.0 * inner(N_, crossprod(image, scale_rows(image, diagonal_))) +
                       inner(inside, inside.t());  // tr(P S P S)
  const arma::vec unique = unique_part(change, image);
  return 0.5 * trace - inner(unique, absorbed(unique));
}

arma::mat Sensitivity::projected(const arma::mat& x) const {
  arma::mat along = crossprod(Y_, x);
  along *= -1.0;
  arma::mat out = scale_rows(x, diagonal_);
  add_product(out, YN_, along);
  return out;
}

arma::vec Sensitivity::residual(arma::mat change) const {
  const arma::vec d = absorbed(unique_part(change, product(change, Y_)));
  for (arma::uword i = 0; i < d.n_elem; ++i) change.at(i, i) -= d[i];
  const arma::mat left = crossprod(X2_, product(change, X2_));
  arma::vec out(left.n_rows * (left.n_rows + 1) / 2, arma::fill::none);
  for (arma::uword j = 0, at = 0; j < left.n_cols; ++j) {
    for (arma::uword i = 0; i <= j; ++i)
      out[at++] = left.at(i, j) * (i == j ? std::sqrt(0.5) : 1.0);
  }
  return out;
}

}  // namespace idfa
