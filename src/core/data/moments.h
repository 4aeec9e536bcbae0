// Weighted means, sums of squares and cross-products of data, read in place.
#ifndef IDFA_CORE_MOMENTS_H
#define IDFA_CORE_MOMENTS_H

#include "core/data/covariance.h"

namespace idfa {

// Of the values that each column has. With none, or with an infinite one, the mean is not finite.
struct ColumnMoments {
  arma::vec mean;
  arma::vec mean_remainder;  // what rounding `mean` to a double left out
  arma::vec squares;         // about `mean`
  arma::vec weight;          // of those values
};

ColumnMoments column_moments(const View& data, const arma::vec& weights, int threads);
ColumnMoments column_moments(const SparseView& data, const arma::vec& weights);

// X' diag(weights) X, for X less its centres. Calls `poll` between blocks of rows.
arma::mat cross_products(const View& data, const arma::vec& weights, int threads,
                         const std::function<void()>& poll);

// Each column in an order of its own, written to `out`.
void shuffle_columns(const View& data, double* out, std::uint64_t seed, int threads);

// log det of a correlation matrix: -Inf unless it is positive definite to working precision.
double correlation_log_det(const arma::mat& correlation, void (*poll)());

}  // namespace idfa

#endif
