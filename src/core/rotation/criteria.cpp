#include "core/rotation/criteria.h"

namespace idfa {

double Quartic::evaluate(arma::mat& pattern) const {
  const arma::uword p = pattern.n_rows;
  std::fill_n(pattern.memptr(), p * general_, 0.0);
  const arma::vec rows = row_products(pattern, pattern);
  const double total = arma::accu(rows);
  double value = weights_.rows * inner(rows, rows) + weights_.total * total * total;
  const Kernels& kernels = fastest_kernels();
  arma::vec squares(p, arma::fill::none);
  arma::vec slopes(p, arma::fill::none);
  for (arma::uword j = general_; j < pattern.n_cols; ++j) {
    double* column = pattern.colptr(j);
    const double size = kernels.dot(column, column, p);
    kernels.multiply_elementwise(column, column, squares.memptr(), p);
    value += weights_.entries * inner(squares, squares) + weights_.columns * size * size;
    slopes.fill(weights_.total * total + weights_.columns * size);
    add_scaled(slopes, weights_.rows, rows);
    add_scaled(slopes, weights_.entries, squares);
    kernels.multiply_elementwise(column, slopes.memptr(), column, p);
  }
  return 0.25 * value;
}

double Geomin::evaluate(arma::mat& pattern) const {
  const arma::uword p = pattern.n_rows;
  const auto k = static_cast<double>(pattern.n_cols - general_);
  // One logarithm serves as many factors as cannot underflow.
  const auto run = static_cast<arma::uword>(-250.0 / std::log10(std::clamp(delta_, 1e-30, 0.01)));
  arma::vec means(p, arma::fill::zeros);
  arma::vec products(p, arma::fill::none);
  for (arma::uword first = general_; first < pattern.n_cols; first += run) {
    products.ones();
    for (arma::uword j = first; j < std::min(first + run, pattern.n_cols); ++j) {
      fastest_kernels().damp_loadings(pattern.colptr(j), delta_, products.memptr(), p);
    }
    for (arma::uword i = 0; i < p; ++i) means[i] += std::log(products[i]);
  }
  for (double& mean : means) mean = std::exp(mean / k);
  const double value = arma::accu(means);
  means *= 2.0 / k;
  std::fill_n(pattern.memptr(), p * general_, 0.0);
  pattern = scale_rows(std::move(pattern), means);
  return value;
}

double Target::evaluate(arma::mat& pattern) const {
  double value = 0.0;
  for (arma::uword i = 0; i < pattern.n_elem; ++i) {
    const double gap = pattern[i] - target_[i];
    value += weights_[i] * gap * gap;
    pattern[i] = 2.0 * weights_[i] * gap;
  }
  return value;
}

double Simplimax::evaluate(arma::mat& pattern) const {
  std::vector<double> squares(pattern.begin(), pattern.end());
  for (double& x : squares) x *= x;
  const auto last = squares.begin() + static_cast<std::ptrdiff_t>(zeros_ - 1);
  std::nth_element(squares.begin(), last, squares.end());
  for (double& x : pattern) x = x * x <= *last ? 2.0 * x : 0.0;
  return std::accumulate(squares.begin(), last + 1, 0.0);
}

}  // namespace idfa
