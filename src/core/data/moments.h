// Weighted means, sums of squares and cross-products of data, read in place.
#ifndef IDFA_CORE_MOMENTS_H
#define IDFA_CORE_MOMENTS_H

#include "core/data/covariance.h"

namespace idfa {

// The moments of each column's observed values. If it has none, or an Inf, the mean is not finite.
struct ColumnMoments {
  arma::vec mean;
  arma::vec mean_remainder;  // what rounding `mean` to a double left out
  arma::vec squares;         // the weighted sum of squares about `mean`
  arma::vec weight;          // the total weight of the observed values
};

ColumnMoments column_moments(const View& data, const arma::vec& weights, int threads);
ColumnMoments column_moments(const SparseView& data, const arma::vec& weights);

// Returns X' diag(weights) X for the centred data X, and calls `poll` between blocks of rows.
arma::mat cross_products(const View& data, const arma::vec& weights, int threads,
                         const std::function<void()>& poll);

// Writes the data to `out` with each column permuted at random, independently of the others.
void shuffle_columns(const View& data, double* out, std::uint64_t seed, int threads);

// Returns a correlation matrix's log det, or -Inf unless it is numerically positive definite.
double correlation_log_det(const arma::mat& correlation, void (*poll)());

}  // namespace idfa

#endif
