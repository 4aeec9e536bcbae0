#include "core/rotation/criteria.h"

namespace idfa {

double Quartic::evaluate(arma::mat& pattern) const {
  const auto multiply = fastest_kernels().multiply_elementwise;
  std::fill_n(pattern.memptr(), pattern.n_rows * general_, 0.0);
  arma::mat squares(arma::size(pattern), arma::fill::none);
  multiply(pattern.memptr(), pattern.memptr(), squares.memptr(), pattern.n_elem);
  const arma::vec rows = row_products(pattern, pattern);
  const arma::vec columns = column_squares(pattern);
  const double total = arma::accu(columns);

  arma::mat slopes(arma::size(pattern), arma::fill::none);  // twice the gradient in `squares`
  for (arma::uword j = 0; j < pattern.n_cols; ++j) {
    const double shared = weights_.total * total + weights_.columns * columns[j];
    std::transform(rows.begin(), rows.end(), slopes.colptr(j),
                   [&](double row) { return shared + weights_.rows * row; });
  }
  add_scaled(slopes, weights_.entries, squares);
  multiply(pattern.memptr(), slopes.memptr(), pattern.memptr(), pattern.n_elem);
  return 0.25 * inner(squares, slopes);
}

double Geomin::evaluate(arma::mat& pattern) const {
  const arma::uword p = pattern.n_rows;
  const auto k = static_cast<double>(pattern.n_cols - general_);
  // To save logarithms, `run` columns are multiplied first: as many as cannot underflow.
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
